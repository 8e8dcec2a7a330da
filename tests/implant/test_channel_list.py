"""References, and channels that the list and the signal file disagree on."""

import pytest
from bids_files import checked, write_bids
from edf_files import inventory_of, pulses_of, write_edf

from ccepflow.core.errors import InputError
from ccepflow.dataset.discover import discover
from ccepflow.formats.opening import open_signal
from ccepflow.implant.channels import list_channels
from ccepflow.implant.contacts import list_contacts
from ccepflow.implant.settings import ChannelSettings, ContactSettings
from ccepflow.montages.layout import define_layout
from ccepflow.montages.settings import MontageSettings

NAMES = ["LA01", "LA02", "LA03", "LB01", "LB02", "LB03"]
PAIRS = ["LA01-LA02", "LA02-LA03", "LA03-LA04", "LB01-LB02", "LB02-LB03", "LB03-LB04"]
SECONDS = [pair[5:] for pair in PAIRS]


def layout_of(root, montage):
    channels = inventory_of(root).channels
    contacts, _ = list_contacts(discover(root)[0], channels, ContactSettings())
    return define_layout(montage, channels, contacts, MontageSettings())


@pytest.mark.parametrize("labels", [NAMES, PAIRS])
@pytest.mark.parametrize("cells", [SECONDS, PAIRS, [name.replace("0", " ").lower() for name in SECONDS]])
def test_the_reference_column_makes_a_bipolar_recording(tmp_path, cells, labels):
    events = {"onset": [2, 4], "electrical_stimulation_site": "LA3-LA4"}
    write_bids(tmp_path, NAMES, labels, events=events, reference=cells)
    layout = layout_of(tmp_path, "bipolar")
    assert (layout.channels, layout.terms) == (PAIRS, [[n] for n in range(6)])
    assert inventory_of(tmp_path).picks == list(range(6))
    assert (checked(tmp_path).n_sites, checked(tmp_path).groups) == (1, {"LA": "1x4", "LB": "1x4"})


def test_pairs_keep_their_direction_and_may_be_numbers(tmp_path):
    write_bids(tmp_path, ["2", "3", "4"], reference=[1, 2, 3])
    assert layout_of(tmp_path, "bipolar").contacts == [["2", "1"], ["3", "2"], ["4", "3"]]


@pytest.mark.parametrize("cell", ["G2", "LA02", "LA4", "intracranial", "n/a"])
def test_a_common_reference_makes_no_pairs(tmp_path, cell):
    write_bids(tmp_path, NAMES, reference=cell)
    assert layout_of(tmp_path, "referential").channels == NAMES
    assert inventory_of(tmp_path).warnings == []


def test_channels_with_other_references_are_kept_apart(tmp_path):
    write_bids(tmp_path, NAMES, reference=["LA02", "mastoid", "mastoid", "Cz", "mastoid", "Cz"])
    assert [c.channel for c in inventory_of(tmp_path).channels if c.status == "bad"] == ["LA01", "LB02"]
    assert layout_of(tmp_path, "car").reference_of == [0, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("said", [{"reference": "bipolar"}, {"sidecar": {"iEEGReference": "Bipolar"}}])
def test_bipolar_without_pairs_is_refused(tmp_path, said):
    write_bids(tmp_path, NAMES, **said)
    with pytest.raises(InputError, match="against which contact"):
        inventory_of(tmp_path)


def test_a_listed_contact_without_a_signal_is_still_a_site(tmp_path):
    events = {"onset": [2, 4], "electrical_stimulation_site": "LA02-LB01"}
    write_bids(tmp_path, NAMES, [name for name in NAMES if name != "LA02"], events=events)
    layout = layout_of(tmp_path, "bipolar")
    assert (layout.channels, layout.terms) == (["LB01-LB02", "LB02-LB03"], [[2, 3], [3, 4]])
    assert "these are left out: LA02" in inventory_of(tmp_path).warnings[0]
    assert [(p.stim_site, p.status) for p in pulses_of(tmp_path).pulses] == [("LA02-LB01", "good")] * 2
    write_bids(tmp_path, NAMES, NAMES[:2])
    with pytest.raises(InputError, match="'LA03' names no channel"):
        inventory_of(tmp_path)


def test_a_sorted_list_does_not_tell_the_scalp_from_the_shaft(tmp_path):
    labels = ["C1", "C2", "C3", "C3", "C4", "C4", "C5", "C6", "C7", "C8", "Cz"]
    channels = inventory_of(write_edf(tmp_path / "a.edf", labels)).channels
    assert [c.file_index for c in channels if c.status == "bad"] == [2, 3, 4, 5]


@pytest.mark.parametrize("listed", [False, True])
def test_channels_that_the_file_marks_bad(tmp_path, listed):
    write_bids(tmp_path, NAMES[::-1], NAMES) if listed else write_edf(tmp_path / "a.edf", NAMES)
    (source,) = discover(tmp_path)
    signal = open_signal(source.path)
    signal.bad_channels = {1: "marked bad in the file"}
    channels = list_channels(source, signal, ChannelSettings()).channels
    assert {c.channel: c.reason for c in channels if c.status == "bad"} == {"LA02": "marked bad in the file"}
