"""`make run`: the simulated cohort through every analysis, which must write what each release wrote."""

import json

from support import ROOT, snakemake
from tools import offer


def test_every_released_file_and_column_is_written(tmp_path):
    snakemake(None, tmp_path / "results")
    written = set(offer.files([tmp_path / "results"]))
    releases = list(ROOT.glob("tests/releases/*/offer.json"))
    assert releases
    for release in releases:
        assert set(json.loads(release.read_text())["cohort_files"]) - written == set()
