"""Installed outside the checkout, the tutorial and the manual's plugin run."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from ccepflow import load
from ccepflow.tracking import code_fingerprint

UV = shutil.which("uv", path=f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.S)


def follow_tutorial(work, prefix):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["PATH"] = f"{prefix / 'bin'}{os.pathsep}{environment['PATH']}"

    def shell(commands):
        done = subprocess.run(
            ["bash", "-ec", commands], cwd=work, env=environment, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stdout + done.stderr

    (work / "quick.yaml").write_text(blocks("tutorial.md", "yaml")[0])
    shell("".join(blocks("tutorial.md", "sh")))
    return shell


@pytest.mark.parametrize("origin", ["wheel", "git"])
def test_an_installed_copy_runs_the_tutorial(tmp_path, origin):
    work, prefix = tmp_path / "my work", tmp_path / "my env"
    work.mkdir()
    package = f"git+{ROOT.as_uri()}"
    if origin == "wheel":
        subprocess.run(
            [sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT], check=True
        )
        [package] = tmp_path.glob("*.whl")
    subprocess.run([UV, "venv", "--quiet", "--python", sys.executable, prefix], check=True)
    install = [
        UV,
        "pip",
        "install",
        "--quiet",
        "--python",
        prefix,
        "--constraints",
        "requirements.lock",
        package,
    ]
    subprocess.run(install, check=True, cwd=ROOT)
    shell = follow_tutorial(work, prefix)
    table = load(work / "out").connections()
    assert set(table["verdict"].dropna()) == {"response", "artifact", "reference", "spread", "none"}
    assert table.loc[table["overruled"], ["verdict", "rater"]].to_numpy().tolist() == [["none", "AB"]]
    assert table.loc[table["status"] == "ok", "n_trials"].iloc[0] == 9
    assert "MNI152" in (work / "out/report/connections/sub-P01/patient.js").read_text()
    assert (work / "out/export/sub-P01/sub-P01_connections.graphml").exists()
    if origin == "git":
        return
    assert code_fingerprint() in (work / "out/record/run.json").read_text(), "the wheel lacks some file"
    (work / "line_length.py").write_text(blocks("guides/own-detector.md", "python")[0])
    (work / "own.yaml").write_text(
        blocks("guides/own-detector.md", "yaml")[0]
        + "montages: [referential]\nanalyses: [agreement, calibration]\n"
    )
    shell("ccepflow run exports out --config own.yaml")
    results = load(work / "out")
    assert results.detections(method="line_length")["detected"].any()
    assert "line_length" in set(results.table("calibration_rates")["method"])
    assert "line_length" in (work / "out/report/pages/methods.html").read_text()
    (work / "line_length.py").write_text(
        (work / "line_length.py").read_text().replace("ratio >", "ratio < 0 *")
    )
    shell("ccepflow run exports out --config own.yaml -- detections")
    with pytest.warns(UserWarning, match="only some targets"):
        assert not load(work / "out").detections(method="line_length")["detected"].any()
