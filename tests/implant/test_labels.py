"""Which labels are contacts, in the company that vendors give them."""

import re

import pandas as pd
import pytest
from support import shared_data

from ccepflow.implant.labels import guess_types, split_labels

CAP = "Fp1 Fp2 F3 F4 C3 C4 P3 P4 O1 O2 F7 F8 T3 T4 T5 T6 Fz Cz Pz"


def expanded(text):
    """`LA1..3` is LA1, LA2 and LA3; `~` is a space."""
    labels = []
    for word in text.split():
        stem, first, last = re.fullmatch(r"(.*?)(?:(\d+)\.\.(\d+))?", word.replace("~", " ")).groups()
        labels += [f"{stem}{n:0{len(first)}d}" for n in range(int(first), int(last) + 1)] if first else [stem]
    return labels


def kinds(labels):
    return guess_types([first for first, _ in split_labels(labels)])


@pytest.mark.parametrize(
    "text",
    [
        "+T01..32 +C33..64 MKR1+ el094 MKR2+",
        "+T1..32 +C33..64 EKG",
        "+G1..32 C33..128 TRIG OSAT",
        "+G1..32 C33..64 DC1..16 TRIG OSAT PR Pleth",
        "+LA1..12 C13..20 +LB1..12",
        "+C1..20 EKG +C22..64",
        "+C1..64 MKR1+ +C65..96",
        "el049 el050 +DC1..6 el057 +DF1..6 MKR1+",
        "+DA1..8 +DB1..10 +DC1..12 +DD1..8 EKG",
        "+DA1..8 +DB1..8 +DC1..8 EKG DC1..16 TRIG",
        "+POL~DA1..8 POL~DC01..08 +POL~DB1..8",
        "+LA1..8 DC1..7 +LB1..8",
        "+LA1..6 xx1..2 xxx1..2 POL~PG1..2 POL~BN1..2 POL~BP3..4 SaO2~X9..10 X12/BP1",
        "+POL~LA1..12 +POL~LH1..12 POL~X1..31",
        "+POL~LA1..12 POL~X16..47",
        "+POL~LA1..12 POL~E POL~PG1..2 POL~X1..7 POL~BP1..4 POL~$A1",
        "+POL~V1..12 +POL~X1..12 +POL~Y1..12 POL~BN1..2",
        "+PG1..8 +BP1..4 +BN1..10 +NA1..8 +X1..64",
        "+SPO1..10 +STI1..8 SpO2 STI~001..008 EGK2",
        "+TP1..8 el63..64 elA22..24 x1..32 X121..128 MKR+",
        "+LA1..8 CSC9..32",
        "+CSC1..16",
        "+LA1..8 9..16",
        "+1..32 EKG1..2",
        "+C1..8 +LA1..4 C3 C4",
        "+C1 +C10..12 +C2..9 Cz",
        f"{CAP} LOC1 ROC2 X1..7 EXG1..8",
        "Fp1..2 F1..8 Fz FC1..6 FCz C1..6 Cz CP1..6 CPz AFp1..2 Pz",
        "E1..128 Cz",
        f"+A1..8 +C1..8 +F1..8 {CAP} Oz",
    ],
)
def test_contacts_and_spare_inputs(text):
    marked = [(label, word[0] == "+") for word in text.split() for label in expanded(word.removeprefix("+"))]
    found = kinds([label for label, _ in marked])
    assert [
        (label, kind in ("seeg", "ecog")) for (label, _), kind in zip(marked, found, strict=True)
    ] == marked


@pytest.mark.parametrize(
    ("text", "on_grid"),
    [
        ("LA1..12 LH1..12 RA1..12 POL~X1..31", []),
        ("LA1..12 LH1..12 RA1..12 G1..32", ["G"]),
        ("G1..16 ST1..4", ["G", "ST"]),
        ("F1..16 G1..16 H1..16", []),
    ],
)
def test_what_makes_a_grid(text, on_grid):
    labels = expanded(text)
    found = {
        label.rstrip("0123456789")
        for label, kind in zip(labels, kinds(labels), strict=True)
        if kind == "ecog"
    }
    assert sorted(found) == on_grid


@pytest.mark.parametrize("folder", ["openneuro-sidecars", "openneuro-awkward"])
def test_labels_alone_give_the_published_contacts(folder):
    wrong = set()
    for path in shared_data(folder).rglob("*_channels.tsv"):
        table = pd.read_csv(path, sep="\t", keep_default_na=False)
        guessed = pd.Series(kinds(table.name.tolist())).isin(["seeg", "ecog"])
        wrong |= set(table.name[guessed != table.type.isin(["SEEG", "ECOG"])])
    assert wrong <= {"AH1", "AH2", "orb1", "orb2"}  # sensors that no label tells from a strip
