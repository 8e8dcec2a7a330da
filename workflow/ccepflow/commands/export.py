"""Write results as MNE FIF, MATLAB or GraphML files."""

import argparse
import importlib
from pathlib import Path

from ccepflow.core.errors import InputError

FORMATS = ("fif", "mat", "graphml")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("results", type=Path, help="the output folder of a run")
    parser.add_argument("destination", type=Path, nargs="?", help="where to write (default: RESULTS/export)")
    parser.add_argument("--format", nargs="+", choices=FORMATS, required=True)
    parser.add_argument("--montage", nargs="+", metavar="ID", help="only these montages")
    parser.add_argument("--method", nargs="+", metavar="ID", help="only these methods")
    parser.add_argument("--participant-label", nargs="+", metavar="LABEL", help="only these subjects")


def run(options: argparse.Namespace) -> int:
    from ccepflow.interop.export import Export
    from ccepflow.results.folder import Results, require_known

    results = Results(options.results)
    folder = options.destination or options.results / "export"
    montages = require_known("montage", options.montage, results.montages)
    methods = require_known("method", options.method, results.methods)
    writers = [importlib.import_module(f"ccepflow.interop.{name}").write for name in options.format]
    n_files = 0
    for recording in results.select(options.participant_label):
        for montage in montages:
            if not recording.path("measures.tsv", montage).exists():
                print(f"Left out {recording.recording} under {montage}: it was not analysed.")
            elif reason := recording.skipped(montage):
                print(f"Left out {recording.recording} under {montage}: {reason.rstrip('.')}.")
            else:
                export = Export(recording, montage, folder, methods)
                n_files += sum(len(write(export)) for write in writers)
    if not n_files:
        raise InputError(options.results, "it holds nothing to export", "Finish `ccepflow run` first")
    print(f"Wrote {n_files} files to {folder}")
    return 0
