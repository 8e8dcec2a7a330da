"""A scalp-only file among the exports."""

import pytest
from bids_files import write_tsv
from edf_files import write_edf

from ccepflow.analyses.scalp.inputs import find_inputs
from ccepflow.core.errors import UserError
from ccepflow.plan import make_plan

CAP = ["Fp1", "Fp2", "F3", "F4", "C3", "C4", "P3", "P4", "O1", "O2", "Fz", "Cz", "Pz", "LOC1", "TRIG"]
SHAFT = [f"C{n}" for n in range(1, 6)]


@pytest.fixture
def scalp(tmp_path):
    write_edf(tmp_path / "P01" / "ccep.edf", SHAFT)
    return write_edf(tmp_path / "P01" / "hd.edf", CAP)


@pytest.mark.parametrize("with_table", [False, True])
def test_it_is_reported_and_stops_nothing(tmp_path, scalp, with_table):
    if with_table:
        write_tsv(scalp.with_name("channels.tsv"), {"name": SHAFT, "type": "SEEG"})
    plan = make_plan({"input": tmp_path})
    (checked,) = plan.check()
    assert checked.recording == "ccep"
    assert "hd.edf: it holds only scalp EEG" in checked.warnings[-1]
    plan.stop_on_bad_recordings()


def test_it_serves_the_scalp_analysis_and_shares_no_log(tmp_path, scalp):
    scalp.with_name("log.csv").write_text("time,site\n1,C1-2\n")
    plan = make_plan({"input": tmp_path, "scalp": {"source": {"files": {"ccep": scalp}}}})
    assert [(checked.recording, checked.errors) for checked in plan.check()] == [("ccep", [])]
    (patient,) = find_inputs(tmp_path, plan.sources, [], plan.config.scalp)
    assert patient.scalp == {"ccep": {"signal": str(scalp)}}


def test_alone_it_is_refused(scalp):
    with pytest.raises(UserError, match="only scalp EEG"):
        make_plan({"input": scalp}).stop_on_bad_recordings()
