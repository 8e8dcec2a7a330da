"""Write a simulated BIDS cohort, with its truth under derivatives/truth."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("output", type=Path, help="a new or empty folder")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--hospital", action="store_true", help="one patient as an EDF with notes, for the tutorial"
    )


def run(options: argparse.Namespace) -> int:
    from ccepflow.simulate.cohort import write_cohort
    from ccepflow.simulate.hospital import write_hospital

    (write_hospital if options.hospital else write_cohort)(options.output, seed=options.seed)
    print(f"Wrote a simulated {'patient' if options.hospital else 'cohort'} to {options.output}")
    return 0
