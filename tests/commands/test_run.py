"""What `ccepflow run` says when it does not simply finish. test_report.py has a whole run."""

import io

import pytest
from support import ccepflow

from ccepflow.commands._progress import Progress
from ccepflow.simulate.cohort import write_cohort
from ccepflow.simulate.model import Patient

pytestmark = pytest.mark.xdist_group("run_command")


@pytest.fixture
def folder(tmp_path):
    write_cohort(tmp_path / "in", [Patient("01", n_groups=1, n_sites=1, n_pulses=3, bad_channels=False)])
    return tmp_path


def test_a_dry_run_lists_the_jobs_and_runs_none(folder):
    done = ccepflow("run", "in", "out", "--", "--dry-run", cwd=folder)
    assert done.returncode == 0
    assert "cut_epochs" in done.stdout
    assert not (folder / "out" / "sub-01").exists()
    assert sorted(path.name for path in folder.iterdir()) == ["in", "out"]


def test_a_failing_step_gives_its_one_message(folder):
    (sidecar,) = folder.glob("in/**/*_ieeg.json")
    sidecar.write_text(
        sidecar.read_text().replace('"PowerLineFrequency": 60.0', '"PowerLineFrequency": "n/a"')
    )
    (folder / "hum.yaml").write_text("epoch: {remove_line_noise: true}")
    done = ccepflow("run", "in", "out", "--config", "hum.yaml", "--", "epochs", cwd=folder)
    said = [line for line in done.stderr.splitlines() if not line.startswith("[")]
    assert done.returncode == 1
    assert len(said) == 2
    assert said[0].startswith("Error: ")
    assert "epoch.line_hz" in said[0]


def test_bad_input_gives_one_message_before_any_step(folder):
    (events,) = folder.glob("in/**/*_events.tsv")
    events.write_text(events.read_text().replace("LA", "XY"))
    done = ccepflow("run", "in", "out", cwd=folder)
    assert done.returncode == 1
    assert done.stderr.startswith(f"Error: {events}")
    assert done.stderr.count("\n") == 1


def test_a_path_that_snakemake_would_take_for_a_pattern_is_refused(folder):
    (folder / "in").rename(folder / "{subject}")
    done = ccepflow("run", "{subject}", "out", cwd=folder)
    assert done.returncode == 1
    assert done.stderr.endswith("cannot follow a path with {subject}. Remove the braces.\n")


def test_a_mistyped_snakemake_option_is_named(folder):
    done = ccepflow("run", "in", "out", "--", "--dry-runn", cwd=folder)
    assert done.returncode != 0
    assert "unrecognized arguments: --dry-runn" in done.stderr.splitlines()[0]


@pytest.mark.parametrize(("is_terminal", "n_lines"), [(True, 0), (False, 11)])
def test_progress_redraws_a_terminal_and_spares_a_log(is_terminal, n_lines):
    console = io.StringIO()
    console.isatty = lambda: is_terminal
    with Progress(console) as progress:
        for done in range(1, 201):
            progress.advance(done, 200)
    assert console.getvalue().count("\n") == n_lines
    assert "200 of 200 steps" in console.getvalue()
