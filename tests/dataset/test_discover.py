"""Finding recordings and the files that describe them, and matching the configuration with them."""

import json

import mne_bids
import pytest
from edf_files import write_edf
from support import shared_data

from ccepflow.cli import main
from ccepflow.config.keyed import own_section
from ccepflow.core.errors import InputError, UserError
from ccepflow.dataset.bids import merged_json
from ccepflow.dataset.discover import discover
from ccepflow.plan import make_plan


def touch(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text("{}")
    return root


def listed(root):
    return sorted((source.subject, source.recording) for source in discover(root))


def test_a_folder_of_exports(tmp_path):
    touch(
        tmp_path,
        "P1/a.EDF",
        "P1/day 2/b.bdf",
        "P1/._a.EDF",
        "sub-02/a.edf",
        "NA/c.vhdr",
        "NA/c.eeg",
        "NA/d.EEG",
    )
    touch(
        tmp_path,
        "P3/e.mefd/x.timd/y",
        "P3/f_raw.fif",
        "P3/f_raw-1.fif",
        "P3/g-epo.fif",
        "P3/h.ns3",
        "alone.edf",
    )
    touch(tmp_path, "derivatives/x.edf", "sourcedata/x.edf", ".git/x.edf", "curves/tests.tsv", "curves/x.edf")
    touch(tmp_path, "scalp/derivatives/epochs/x.npy", "scalp/x.edf")
    (tmp_path / "P1" / "loop").symlink_to(tmp_path)
    assert listed(tmp_path) == [
        ("02", "a"), ("NA", "c"), ("NA", "d"), ("P1", "a"), ("P1", "b"), ("P3", "e"),
        ("P3", "f_raw"), ("P3", "h"), ("alone", "alone"),
    ]  # fmt: skip
    assert listed(tmp_path / "P3" / "e.mefd") == [("e", "e")]
    assert listed(tmp_path / "curves") == listed(tmp_path / "scalp") == []
    assert "counts as a patient" in discover(tmp_path / "NA")[0].notes[0]


def test_recordings_tsv(tmp_path):
    touch(tmp_path, "x/a.edf", "b.edf", "c.edf", "log2.xlsx")
    table = tmp_path / "recordings.csv"
    table.write_text("File;Subject;recording;log\nx\\a.edf;01;;log2.xlsx\nb.edf;NA;b2\n")
    assert listed(tmp_path) == [("01", "a"), ("NA", "b2")]
    assert discover(tmp_path)[0].sidecar("named_log") == tmp_path / "log2.xlsx"
    with pytest.raises(InputError, match="no subject '1'"):
        discover(tmp_path, ["1"])


def test_inheritance_equals_mne_bids(tmp_path):
    folder = "sub-01/ses-a/ieeg/sub-01_ses-a"
    touch(
        tmp_path, "dataset_description.json", "task-ccep_events.json", "task-rest_events.json", "code/x.edf"
    )
    touch(
        tmp_path, *(f"{folder}_task-ccep_run-{run}_ieeg.edf" for run in (1, 2, 10)), "sub-01/ses-a/eeg/x.edf"
    )
    touch(tmp_path, f"{folder}_task-ccep_channels.tsv", f"{folder}_task-ccep_run-1_channels.tsv")
    touch(tmp_path, f"{folder}_space-ACPC_electrodes.tsv", f"{folder}_task-ccep_run-2_events.json")
    touch(tmp_path, "sub-02/ieeg/sub-02_task-ccep_ieeg.nwb", "sub-02/ieeg/sub-02_task-ccep_channels.tsv")
    (tmp_path / "task-ccep_ieeg.json").write_text('{"a": 1, "b": 1}')
    (tmp_path / f"{folder}_task-ccep_run-1_ieeg.json").write_text('{"b": 2}')
    sources = discover(tmp_path)
    assert len(sources) == 4
    for source in sources:
        path = mne_bids.get_bids_path_from_fname(source.path)
        for kind in ("channels.tsv", "events.json", "electrodes.tsv", "ieeg.json"):
            suffix, extension = kind.split(".")
            expected = path.find_matching_sidecar(suffix, f".{extension}", on_error="ignore")
            assert source.sidecar(kind) == expected, (source.recording, kind)
    first = next(source for source in sources if source.recording.endswith("run-1"))
    assert merged_json(first.sidecars["ieeg.json"]) == {"a": 1, "b": 2}
    assert discover(first.path) == [first]
    assert len(discover(tmp_path / "sub-01")) == 3


def check(capsys, *arguments):
    code = main(["check", *map(str, arguments), "--json"])
    return code, json.loads(capsys.readouterr().out)["recordings"]


def test_check_reads_the_openneuro_sidecars(capsys):
    root = shared_data("openneuro-sidecars")
    results = {}
    for dataset in ("ds003708", "ds004080", "ds004696"):
        code, results[dataset] = check(capsys, root / dataset)
        assert code == 0
        for row in results[dataset]:
            events = next((root / dataset).rglob(f"{row['recording']}_events.tsv")).read_text()
            assert row["n_pulses"] == events.count("\telectrical_stimulation\t")
            assert "Only its sidecars were checked" in row["problems"][0]
    assert {current for row in results["ds004080"] for current in row["currents_ma"]} == {6, 7, 8}
    assert results["ds003708"][0]["groups"].items() >= {"LTG": "6x8", "LAG": "2x8", "LAS": "1x4"}.items()
    assert results["ds004080"][0]["groups"].items() >= {"PT": "6x8", "F": "2x8", "vT": "1x8"}.items()
    code, together = check(capsys, root)
    assert (code, len(together)) == (0, sum(map(len, results.values())))
    assert {"ds003708-01", "ds004696-01"} < {row["subject"] for row in together}


def test_check_reports_every_problem_at_once(tmp_path, capsys):
    for name in ("late", "site"):
        write_edf(tmp_path / name / f"{name}.edf", ["LA1", "LA2"])
    (tmp_path / "late" / "log.csv").write_text("time,site\n1,LA1-2\n5,LA1-2\n6,LA1-2\n")
    (tmp_path / "site" / "log.csv").write_text("time,site\n1,LA1-LA3\n")
    (tmp_path / "site" / "electrodes.csv").write_text("name,soz\nLA1,perhaps\n")
    (tmp_path / "empty.edf").touch()
    code, rows = check(capsys, tmp_path)
    errors = [error for row in rows for error in row["problems"]]
    expected = [
        "file is empty",
        "2 of its 3 events lie past the end",
        "line 2: soz is",
        "'LA3' names no channel",
    ]
    assert (code, [sum(text in error for error in errors) for text in expected]) == (1, [1] * 4)
    with pytest.raises(UserError, match="on_bad_recording: skip"):
        make_plan({"input": tmp_path}).stop_on_bad_recordings()


@pytest.fixture
def two_runs(tmp_path):
    write_edf(tmp_path / "in" / "01" / "a.edf", ["LA1", "LA2", "LB1"])
    write_edf(tmp_path / "in" / "01" / "b.edf", ["LA1", "LA2"])
    return {"input": tmp_path / "in", "output": tmp_path / "out"}


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"channels": {"bad": {1: ["LA1"]}}}, "channels.bad: .* '1'. Write '01' in quotation marks"),
        (
            {"rereference": {"whitematter": {"contacts": {1: ["LA1"]}}}},
            "whitematter.contacts: there is no subject",
        ),
        ({"pulses": {"logs": {"c": "x.csv"}}}, "no subject or recording 'c'"),
        ({"pulses": {"logs": {"a": "x.csv"}}}, "x.csv does not exist"),
        ({"pulses": {"bad": {"01": [{"site": "LA1-2"}]}}}, "no recording '01'"),
        (
            {"channels": {"bad": {"01": ["LX1"]}}, "on_bad_recording": "skip"},
            "LX1 names no channel of subject 01",
        ),
        ({"channels": {"bad": {"b": ["LB1"]}}}, "'LB1' names no channel"),
        ({"contacts": {"grids": {"LX": [2, 2]}}}, "no recording has a group 'LX'"),
        ({"pulses": {"patterns": ["Reiz"]}}, "needs the group"),
    ],
)
def test_settings_that_match_nothing_are_refused(two_runs, values, message):
    with pytest.raises(UserError, match=message):
        make_plan(two_runs | values).stop_on_bad_recordings()


def test_settings_reach_only_their_own_recording(two_runs):
    plan = make_plan(two_runs | {"channels": {"bad": {"01": ["LB1"], "a": ["LA1"]}}})
    plan.stop_on_bad_recordings()
    assert [list(own_section(plan.config, "channels", s)["bad"]) for s in plan.sources] == [
        ["01", "a"],
        ["01"],
    ]


def test_a_log_of_several_recordings_must_say_whose_rows_they_are(two_runs):
    (log := two_runs["input"] / "01" / "log.csv").write_text("time,site\n1,LA1-2\n2,LA1-2\n")
    assert "serves several recordings" in make_plan(two_runs).check()[0].errors[0]
    log.write_text("file,time,site\na.edf,1,LA1-2\na.edf,2,LA1-2\na.edf,3,LA1-2\nb,1,LA1-2\nb,2,LA1-2\n")
    assert [checked.n_pulses for checked in make_plan(two_runs).check()] == [3, 2]
