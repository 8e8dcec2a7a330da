"""Calibration's time over the detection's and, for a simulated cohort, its calls against the truth.

python -m benchmarks.calibration_cost OUTPUT [KEY=VALUE ...]

Without `input=...` the default cohort is simulated.
"""

import argparse
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd

from ccepflow.core.locations import WORKFLOW_ROOT
from ccepflow.core.summary import Summary
from ccepflow.core.tables import read_table
from ccepflow.simulate.cohort import TRUTH


def seconds(target: str, config: list[str]) -> float:
    """By the clock, on one core: jobs are not this process's children, so its CPU counters miss them."""
    before = time.perf_counter()
    command = [sys.executable, "-m", "snakemake", target, "--cores", "1", "--scheduler", "greedy", "--config"]
    done = subprocess.run([*command, *config], cwd=WORKFLOW_ROOT, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr[-3000:])
    return time.perf_counter() - before


def against_truth(output: Path, truth: Path) -> pd.DataFrame:
    """Percent of the silent and of the responding pairs that are called, under the referential montage."""
    calls = pd.concat(map(read_table, output.glob("sub-*/*_montage-referential_calibrated.tsv")))
    pairs = calls[calls["status"] == "ok"].merge(read_table(truth))
    return 100 * pairs.pivot_table(["detected", "calibrated_detected"], "method", "responds").astype(float)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("output", type=Path, help="a new folder")
    parser.add_argument("config", nargs="*")
    given = parser.parse_args()
    output = given.output.resolve()
    config = [f"output={output}", "analyses=calibration", *given.config]
    seconds("montage", config)
    detection, calibration = (seconds(target, config) for target in ("detections", "calibration"))
    print(
        f"Detection {detection:.0f} s, calibration {calibration:.0f} s: {calibration / detection:.2f} times"
    )
    print(*Summary.read(output / "group" / "calibration_summary.json").findings, sep="\n")
    for truth in output.glob(f"sourcedata/simulated/{TRUTH}"):
        print(against_truth(output, truth).round(1).to_string())


if __name__ == "__main__":
    main()
