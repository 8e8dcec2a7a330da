"""Options that several commands take."""

import argparse
from pathlib import Path
from typing import Any


def add_input_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", type=Path, help="a BIDS folder, a folder of exports, or one recording")
    parser.add_argument("--config", type=Path, metavar="FILE", help="a YAML file, or the name of a preset")
    parser.add_argument("--participant-label", nargs="+", metavar="LABEL", help="only these subjects")


def config_values(options: argparse.Namespace) -> dict[str, Any]:
    """The configuration file's values, overridden by the command line."""
    from ccepflow.config.load import read_config_file

    values = read_config_file(options.config) if options.config else {}
    if str(options.input) != "-":
        values["input"] = str(options.input)
    if options.participant_label:
        values["participant_label"] = options.participant_label
    return values
