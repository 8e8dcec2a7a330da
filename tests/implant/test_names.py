"""Primes, code pages and odd rows of the channel list."""

import numpy as np
import pytest
from edf_files import inventory_of, write_edf

from ccepflow.core.names import ContactMatcher
from ccepflow.dataset.discover import discover
from ccepflow.implant.contacts import list_contacts
from ccepflow.implant.settings import ContactSettings


@pytest.mark.parametrize(
    ("names", "text", "expected"),
    [
        (["A'1", "A1"], "Ap01", "A'1"),
        (["POL Ap1", "A1"], "A’1", "POL Ap1"),
        (["TPp1", "TP1"], "TP'1", "TPp1"),
        (["T'1", "TP1"], "Tp1", "TP1"),
        (["O'9", "OP1"], "OP9", None),
        (["A1"], "Ap1", None),
        (["A\x921"], "A'1", "A\x921"),
    ],
)
def test_p_is_a_prime_only_where_nothing_else_fits(names, text, expected):
    assert ContactMatcher(names).find(text) == expected


def test_a_site_with_p_for_a_prime():
    assert ContactMatcher(["A'1", "A'2"]).site("Ap2-1") == ("A'1", "A'2", -1)


SHAFTS = {
    "cp1251": ("ГП", "МТ'"), "cp1250": ("ŁH", "Čš"), "cp1253": ("ΙΠ", "Αμ"), "cp1254": ("Ş", "Ğ"),
    "cp1252": ("Ä", "Œ"), "shift_jis": ("左海馬", "右側頭"), "gbk": ("左海马", "前"),
    "cp949": ("해마", "편도"), "utf-8": ("ГП", "左海馬"),
}  # fmt: skip


@pytest.mark.parametrize("page", SHAFTS)
@pytest.mark.parametrize("same_in_table", [False, True])
def test_labels_in_a_code_page_match_the_table(tmp_path, page, same_in_table):
    names = [f"{shaft}{n}" for shaft in SHAFTS[page] for n in (1, 2)]
    table = "name,spike_rate\n" + "".join(f"{name},{rate}\n" for rate, name in enumerate(names))
    (tmp_path / "electrodes.csv").write_text(table, encoding=page if same_in_table else "utf-8")
    path = write_edf(tmp_path / "a.edf", names, encoding=page)
    for settings in ({}, {"code_page": page}):
        channels = inventory_of(path, **settings).channels
        contacts, warnings = list_contacts(discover(path)[0], channels, ContactSettings())
        assert [contact.spike_rate for contact in contacts] == [0, 1, 2, 3]
        if page == "cp1251" and not same_in_table:
            assert any("code_page: cp1251" in text for text in warnings) == (not settings)
    assert [contact.contact for contact in contacts] == names


def test_other_letters_do_not_match_through_a_code_page():
    matcher = ContactMatcher([name.encode("cp1251").decode("latin-1") for name in ("В1", "ГП1")])
    assert [matcher.find(text) for text in ("Б1", "B1", "гп 01")] == [None, None, "ÃÏ1"]


def test_odd_rows_of_a_channel_list_cost_only_themselves(tmp_path):
    labels = ["C01", "C02", "C03", "C04", "C05", "C05", ".....", "....."]
    rows = [f"{label}\t{'ECOG' if label[0] == 'C' else 'OTHER'}\tgood" for label in labels]
    rows[0] = "C01\tECOG\tnoisy"
    path = write_edf(tmp_path / "a.edf", labels)
    (tmp_path / "channels.tsv").write_text("\n".join(["name\ttype\tstatus", *rows]))
    inventory = inventory_of(path)
    assert [c.channel for c in inventory.channels if c.is_intracranial and c.status == "good"] == labels[1:4]
    assert inventory.picks == [0, 1, 2, 3, 4]
    assert "status of C01" in inventory.warnings[0]


def test_a_scalp_channel_and_a_contact_never_take_each_others_signal(tmp_path):
    (tmp_path / "channels.tsv").write_text("name\ttype\nC3\tEEG\nC02\tECOG\nC03\tECOG\n")
    channels = inventory_of(write_edf(tmp_path / "a.edf", ["C02", "C03"])).channels
    assert [channel.file_index for channel in channels] == [None, 0, 1]
    inventory = inventory_of(write_edf(tmp_path / "a.edf", ["C02", "C3"]))
    assert [channel.file_index for channel in inventory.channels] == [None, 0, None]
    assert "both match the label 'C3'" in inventory.warnings[0]


def test_a_nihon_kohden_shaft_with_an_x(tmp_path):
    labels, version = ["RX1", "RX2", "NA1", "Z1", "DC01"], b"EEG-1100C V01.00"
    codes = range(78, 78 + len(labels))
    head = bytearray(0x1825 + 10 * len(labels))
    fields = {0: version, 0x81: version, 0x91: b"\1\0\4", 0x411: b"\1\xfe\x17", 0x17FE: b"\1"}
    fields |= {0x1818: b"\xf4\1\x14", 0x1824: bytes([len(labels)])}  # 500 Hz, 2 s
    for at, value in (fields | {0x1825 + 10 * n: bytes([code]) for n, code in enumerate(codes)}).items():
        head[at : at + len(value)] = value
    counts = np.random.default_rng(0).normal(32768, 500, (1000, len(labels) + 1))
    (path := tmp_path / "a.EEG").write_bytes(bytes(head) + counts.astype("<u2").tobytes())
    names = "".join(f"{code:04d}={label}\n" for code, label in zip(codes, labels, strict=True))
    path.with_suffix(".21E").write_text(f"[ELECTRODE]\n{names}")
    assert [channel.type for channel in inventory_of(path).channels] == ["seeg"] * 4 + ["trigger"]
