"""`make run`: the simulated cohort through every analysis, which must write what each release wrote."""

import json

from support import ROOT, ccepflow
from tools import offer

from ccepflow import load


def test_every_released_file_and_column_is_written(tmp_path):
    done = ccepflow("run", "-", tmp_path / "results")
    assert (done.returncode, len((done.stdout + done.stderr).splitlines()) < 40) == (0, True), done.stderr
    assert "did not allow" not in done.stdout
    assert load(tmp_path / "results").connections()["verdict"].nunique() == 5
    written = set(offer.files([tmp_path / "results"]))
    releases = list(ROOT.glob("tests/releases/*/offer.json"))
    assert releases
    for release in releases:
        assert set(json.loads(release.read_text())["cohort_files"]) - written == set()
