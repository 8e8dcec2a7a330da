"""Channel lists, electrode tables and grids."""

import json

import pytest
from edf_files import inventory_of, write_edf

from ccepflow.core.errors import InputError, UnsupportedMontage
from ccepflow.core.records import Contact
from ccepflow.dataset.discover import discover, with_tables
from ccepflow.implant.contacts import list_contacts
from ccepflow.implant.electrodes import electrode_rows
from ccepflow.implant.grids import place_groups
from ccepflow.implant.settings import ContactSettings
from ccepflow.montages.layout import define_layout
from ccepflow.montages.settings import MontageSettings


def contacts_of(path, **settings):
    (source,) = discover(path)
    contacts, warnings = list_contacts(source, inventory_of(path).channels, ContactSettings(**settings))
    return {contact.contact: contact for contact in contacts}, warnings


def test_scalp_and_trigger_channels_keep_their_place(tmp_path):
    labels = [
        "POL C1",
        "POL C2",
        "EEG C3-Ref",
        "POL C4",
        "EEG Fp1-Ref",
        "EEG C3-Ref",
        "EEG Cz-Ref",
        "POL DC01",
        "-",
        "-",
    ]
    channels = inventory_of(write_edf(tmp_path / "a.edf", labels)).channels
    assert [channel.file_index for channel in channels] == list(range(10))
    assert [(channel.channel, channel.type) for channel in channels[2:]] == [
        ("C3", "seeg"), ("C4", "seeg"), ("Fp1", "eeg"), ("EEG C3", "eeg"), ("Cz", "eeg"), ("DC01", "trigger"),
        ("-", "other"), ("-#2", "other"),
    ]  # fmt: skip


def test_duplicate_contacts_are_left_out_until_renamed(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["LA1", "LA2", "LA2", "X1", "X2"])
    inventory = inventory_of(path)
    assert [c.channel for c in inventory.channels if c.status == "bad"] == ["LA2", "LA2#2"]
    assert "'LA2#2'" in inventory.warnings[0]
    with pytest.raises(InputError, match=r"same contact.*'LA2#2'"):
        inventory_of(write_edf(tmp_path / "b.edf", ["LA1", "LA2", "LA2"]))
    channels = inventory_of(
        path, rename={"a": {"LA2#2": "LA3"}}, types={"a": {"X": "other"}}, bad={"a": ["la03"]}
    ).channels
    assert [(c.channel, c.type, c.status) for c in channels[2:4]] == [
        ("LA3", "seeg", "bad"),
        ("X1", "other", "good"),
    ]
    (tmp_path / "channels.tsv").write_text("name\ttype\nLA1\tSEEG\nLA2\tSEEG\n")
    inventory = inventory_of(path)
    assert inventory.picks == [0]
    assert "2 channels have the label 'LA2'" in inventory.warnings[0]


def test_a_channel_list_in_another_order_and_spelling(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["EEG LA 01-Ref", "EEG LA 02-Ref", "Cz"])
    (tmp_path / "channels.tsv").write_text("name\ttype\tstatus\nCZ\tEEG\nLA2\tSEEG\tbad\nLA1\tseeg\n")
    assert [(c.file_index, c.status) for c in inventory_of(path).channels] == [
        (2, "good"),
        (1, "bad"),
        (0, "good"),
    ]


def test_a_bipolar_export(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["LA1-LA2", "LA2-LA3", "LA3-LA4", "EKG1-EKG2"])
    channels = inventory_of(path, bad={"a": ["LA2"]}).channels
    assert [channel.status for channel in channels] == ["bad", "bad", "good", "good"]
    contacts = list(contacts_of(path)[0].values())
    assert define_layout("bipolar", channels, contacts, MontageSettings()).channels == [
        "LA1-LA2",
        "LA2-LA3",
        "LA3-LA4",
    ]
    with pytest.raises(UnsupportedMontage, match="already bipolar"):
        define_layout("car", channels, contacts, MontageSettings())


def test_a_patient_table(tmp_path):
    path = write_edf(tmp_path / "a.edf", ["NA1", "NA2", "NA3"])
    table = "Implant\n\nContact;x;y;z;DK_label_text;tissue;seizure_zone;spike_rate;Own Score\n"
    table += "na01;0;0;1,5;wm-lh-precentral;;n/a;0;7\nNA 2;3,5;0;1,5;Left-Hippocampus;;IZ, SOZ;2,5\n"
    table += "NA3;;;;;Grey matter;IZ\n"
    (tmp_path / "electrodes.csv").write_text(table, encoding="utf-16")
    contacts = contacts_of(path)[0].values()
    assert [(c.x_mm, c.tissue, c.soz, c.spike_rate) for c in contacts] == [
        (0, "white", False, 0), (3.5, "gray", True, 2.5), (None, "gray", False, None),
    ]  # fmt: skip
    (extra := tmp_path / "cohort.csv").write_text("subject,name,soz\na,NA1,yes\n01,NA1,no\n")
    (source,) = with_tables(discover(path), {}, {"a": extra})
    row = electrode_rows(source, ["NA1", "NA2"])["NA1"]
    assert (row.flag("soz"), row.number("own_score")) == (True, 7)
    first = list_contacts(source, inventory_of(path).channels, ContactSettings())[0][0]
    assert (first.soz, first.z_mm, first.tissue) == (True, 1.5, "white")


@pytest.mark.parametrize(("unit", "step"), [("m", 0.005), ("cm", 0.5), ("mm", 5)])
def test_spaces_and_units(tmp_path, unit, step):
    path = write_edf(tmp_path / "sub-1" / "ieeg" / "sub-1_task-ccep_ieeg.edf", ["LA1", "LA2"])
    for space, scale in (("ACPC", 1), ("MNI305", 2)):
        stem = path.parent / f"sub-1_space-{space}"
        stem.with_name(f"{stem.name}_electrodes.tsv").write_text(
            f"name\tx\ty\tz\nLA1\t0\t0\t0\nLA2\t{step * scale}\t0\t0\n"
        )
        stem.with_name(f"{stem.name}_coordsystem.json").write_text(json.dumps({"iEEGCoordinateUnits": unit}))
    assert [contacts_of(tmp_path, space=space)[0]["LA2"].x_mm for space in (None, "MNI305")] == [5, 10]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("name,x,y,z\nLA1,0.01,0,0\nLA2,0.015,0,0\n", "states no unit"),
        ("name,soz\nLA1,1\nla01,0\n", "also on line 2"),
        ("name,soz\nRB1,1\n", "no row names a contact"),
    ],
)
def test_doubtful_tables(tmp_path, table, message):
    (tmp_path / "electrodes.csv").write_text(table)
    with pytest.raises(InputError, match=message):
        contacts_of(write_edf(tmp_path / "a.edf", ["LA1", "LA2"]))


def row_length(contacts):
    return sum(contact.grid_row == 0 for contact in contacts)


def test_grid_shapes(tmp_path):
    path = write_edf(tmp_path / "a.edf", names := [f"G{n}" for n in range(1, 21)])
    contacts, warnings = contacts_of(path)
    assert row_length(contacts.values()) == 0
    assert "unknown shape" in warnings[0]
    assert row_length(contacts_of(path, grids={"g": (5, 4)})[0].values()) == 4
    assert "more contacts than its shape" in contacts_of(path, grids={"G": (4, 4)})[1][0]
    (tmp_path / "ieeg.json").write_text('{"iEEGElectrodeGroups": "ECoG;G[2x10]"}')
    assert row_length(contacts_of(path)[0].values()) == 10
    (tmp_path / "electrodes.csv").write_text(
        "name,dimension\n" + "".join(f"{name},[4x5]\n" for name in names)
    )
    assert row_length(contacts_of(path)[0].values()) == 5


@pytest.mark.parametrize("stated", [{}, {"G": (4, 5)}])
def test_coordinates_tell_which_way_a_grid_is_numbered(stated):
    contacts = [Contact(f"G{n + 1}", x_mm=10.0 * (n % 4), y_mm=10.0 * (n // 4), z_mm=0.0) for n in range(20)]
    assert place_groups(contacts, {}, stated) == {}
    assert [(c.grid_row, c.grid_column) for c in contacts] == [divmod(n, 4) for n in range(20)]
