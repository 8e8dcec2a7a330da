"""Rows of `_events.tsv` that are no plain pulse."""

import pytest
from bids_files import checked, write_bids
from edf_files import pulses_of

NAMES = ["LA1", "LA2", "LA3", "LA4"]


def pulses(root, onsets, **columns):
    """Keywords are columns, without `electrical_stimulation_`."""
    own = {"site": "LA1-LA2", "current": 0.005, "type": "biphasic"}
    events = {"onset": onsets, "duration": 0.001, "trial_type": "electrical_stimulation"}
    events |= {f"electrical_stimulation_{k}" if k in own else k: v for k, v in (own | columns).items()}
    write_bids(root, NAMES, events=events)
    return pulses_of(root).pulses


@pytest.mark.parametrize("duration", [1, 12, "n/a"])
def test_complex_stimulation_is_no_pulse(tmp_path, duration):
    found = pulses(
        tmp_path, [1, 3, 6], type=["biphasic", "biphasic", "Complex"], duration=[0.001, 0.001, duration]
    )
    assert [pulse.status for pulse in found] == ["good", "good", "complex_stimulation"]
    assert checked(tmp_path).left_out == {"complex_stimulation": [4]}
    assert "line 4: its stimulation is complex" in checked(tmp_path).warnings[0]


def test_complex_stimulation_spoils_the_trials_that_it_overlaps(tmp_path):
    found = pulses(
        tmp_path, [1, 5.5, 9], type=["complex", "biphasic", "biphasic"], duration=[4, 0.001, 0.001]
    )
    assert [pulse.status for pulse in found] == ["complex_stimulation", "artefact", "good"]


def test_a_long_row_among_brief_ones_is_no_pulse(tmp_path):
    assert pulses(tmp_path, [1, 3, 6], duration=[0.001, 0.001, 1])[2].status == "complex_stimulation"
    assert {pulse.status for pulse in pulses(tmp_path, [1, 3, 6], duration=1)} == {"good"}


def test_rows_at_one_onset(tmp_path):
    found = pulses(tmp_path, [1, 1, 4, 4, 7], site=["LA1-LA2", "LA3-LA4", "LA1-LA2", "LA1-LA2", "LA1-LA2"])
    assert [(pulse.onset, pulse.status) for pulse in found] == [
        (1, "uncertain_train"),
        (4, "good"),
        (7, "good"),
    ]
    assert (checked(tmp_path).n_pulses, checked(tmp_path).left_out) == (3, {"uncertain_train": [2, 3]})


def test_an_unknown_onset_costs_its_row(tmp_path):
    assert [pulse.onset for pulse in pulses(tmp_path, [1, "n/a", 5])] == [1, 5]
    assert "line 3: the onset is missing" in checked(tmp_path).warnings[0]


@pytest.mark.parametrize(("last", "expected"), [(3585, [1, 3, 5, 7]), (4000, [1, 5, 7])])
def test_a_sample_number_gives_an_unknown_onset_if_the_others_agree(tmp_path, last, expected):
    found = pulses(tmp_path, [1, "n/a", 5, 7], sample=[513, 1537, 2561, last])
    assert [pulse.onset for pulse in found] == pytest.approx(expected)


def test_a_seizure_without_a_duration_lasts_until_its_offset(tmp_path):
    kinds = ["seizure", *["electrical_stimulation"] * 2]
    found = pulses(tmp_path, [1, 5, 9], trial_type=kinds, duration="n/a", offset=[6, "n/a", "n/a"])
    assert [pulse.status for pulse in found] == ["seizure", "good"]


def test_a_current_below_the_requested_one_is_unknown(tmp_path):
    found = pulses(tmp_path, [1, 3], notes=["n/a", "Current is lower than requested"])
    assert [(pulse.current_ma, pulse.status) for pulse in found] == [(5, "good"), (None, "good")]
