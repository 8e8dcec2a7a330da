"""What the workflow promises about reruns, cores, interruptions and mistakes."""

import json
import os
import re
import resource
import shutil
import signal
import subprocess
import sys
import time

import pytest
from support import ROOT, result_tables, snakemake

from ccepflow.core.lock import OutputLock
from ccepflow.simulate.cohort import write_cohort
from ccepflow.simulate.model import Patient

pytestmark = pytest.mark.xdist_group("workflow")
QUICK = {"montages": ["lowvar"], "methods": ["zscore", "sign_permutation"], "analyses": [], "figures": False}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    return write_cohort(
        tmp_path_factory.mktemp("workflow") / "in", [Patient("01", n_groups=3, n_sites=12, rate_hz=1024)]
    )


@pytest.fixture(scope="module")
def finished(source):
    snakemake(source, source.with_name("out"), **QUICK)
    return source.with_name("out")


def rules_to_run(source, output, **changes):
    done = snakemake(source, output, "--dry-run", **QUICK | changes)
    return set(re.findall(r"(?m)^rule (\w+):", done.stdout + done.stderr)) - {"all", "record_run"}


def test_tables_have_the_public_columns_and_sidecars(finished):
    pair = "subject recording montage stim_site current_ma channel n_trials "
    for suffix, columns in {
        "_pulses": "onset stim_site current_ma source status",
        "_measures": pair + "n1_uv n1_ms n1_z n2_uv n2_ms n2_z rms_uv",
        "-threshold_detections": pair
        + "method status detected score p_value q_value amplitude_uv latency_ms",
    }.items():
        [path] = finished.glob(f"sub-01/*{suffix}.tsv")
        header = path.read_text().splitlines()[0].split("\t")
        assert " ".join(header).startswith(columns)
        assert list(json.loads(path.with_suffix(".json").read_text())) == [*header, "ccepflow"]
    assert json.loads((finished / "dataset_description.json").read_text())["DatasetType"] == "derivative"


def test_a_changed_key_reruns_only_the_rules_that_use_it(source, finished):
    assert rules_to_run(source, finished) == set()
    assert rules_to_run(source, finished, detectors={"zscore": {"threshold": 5}}) == {"detect_threshold"}
    assert "cut_epochs" in rules_to_run(source, finished, epoch={"reject_uv": 900})


def test_the_workflow_passes_snakemakes_lint(source, tmp_path):
    assert "good condition" in snakemake(source, tmp_path / "out", "--lint", "text").stderr


def wait_until_running(process, log):
    while not log.exists():
        assert process.poll() is None, f"{log.name} was never written"
        time.sleep(0.002)


def test_a_killed_run_leaves_no_partial_result_and_resumes_with_one_core(source, finished, tmp_path):
    output, expected = tmp_path / "out", result_tables(finished)
    (tmp_path / "config.json").write_text(json.dumps({"input": str(source), "output": str(output), **QUICK}))
    command = [sys.executable, "-m", "snakemake", "--cores", "1", "--configfile", tmp_path / "config.json"]
    for step in ("epochs", "montage-lowvar_statistical"):
        process = subprocess.Popen(command, cwd=ROOT, stderr=subprocess.DEVNULL, start_new_session=True)
        wait_until_running(process, output / "logs" / "sub-01" / f"sub-01_ses-01_task-ccep_run-01_{step}.log")
        while step == "epochs" and not list(output.glob("sub-01/*epochs.h5")):
            time.sleep(0.002)
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
        assert result_tables(output).items() < expected.items()
    subprocess.run(command, cwd=ROOT, check=True, capture_output=True)
    assert result_tables(output) == expected
    assert not list(output.rglob(".partial-*"))


def test_a_full_disk_leaves_no_partial_result_and_the_run_resumes(source, finished, tmp_path):
    output, limits = tmp_path / "out", resource.getrlimit(resource.RLIMIT_FSIZE)
    # A limit on file size fails a write midway, as a full disk does.
    resource.setrlimit(resource.RLIMIT_FSIZE, (4_000_000, limits[1]))
    try:
        done = snakemake(source, output, check=False, **QUICK)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert done.returncode
    assert re.search(r"Error: .*epochs.h5: it could not be written \(File too large\)", done.stderr)
    assert not list(output.rglob("*epochs.h5"))
    snakemake(source, output, **QUICK)
    assert result_tables(output) == result_tables(finished)


def test_a_second_run_on_one_folder_is_refused(source, tmp_path):
    first_run = OutputLock(tmp_path / "out")
    done = snakemake(source, tmp_path / "out", check=False, **QUICK)
    first_run.require()
    assert done.returncode
    assert "another run is using this folder" in done.stderr
    assert not result_tables(tmp_path / "out")


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        ("input", "does not exist"),
        ("key", "Did you mean 'methods'"),
        ("method", "Did you mean 'zscore'"),
        ("site", "'QQ1' names no channel"),
    ],
)
def test_a_mistake_gives_one_message_and_no_traceback(source, tmp_path, mistake, message):
    config = {"key": {"method": ["crp"]}, "method": {"methods": ["zscor"]}}.get(mistake, {})
    copy = tmp_path / "in"
    if mistake != "input":
        shutil.copytree(source, copy)
    if mistake == "site":
        [events] = copy.rglob("*_events.tsv")
        events.write_text(re.sub(r"\tL\w+-", "\tQQ1-", events.read_text()))
    done = snakemake(copy, tmp_path / "out", check=False, **config)
    assert done.returncode
    assert done.stderr.count(message) == 1
    assert "Traceback" not in done.stderr
    assert not result_tables(tmp_path / "out")
