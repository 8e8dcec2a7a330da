"""Tables as spreadsheets save them."""

import csv
import datetime
import io

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ccepflow.core.errors import InputError
from ccepflow.sheets.rows import read_rows

CLEAN = "name\tx\tsoz\tnote\nNA\t-1.5\tyes\t5 µA é\n01\t1234.25\tno\tn/a\n"
EXPECTED = [("NA", -1.5, True, "5 µA é"), ("01", 1234.25, False, None)]
GERMAN = CLEAN.replace("\t", ";").replace(".", ",")


def values(path):
    rows = read_rows(path, ["name", "x"])
    return [(row.text("name"), row.number("x"), row.flag("soz"), row.text("note")) for row in rows]


def saved(tmp_path, content):
    path = tmp_path / "table.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


FORMS = {
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")},
    "stray byte": CLEAN.replace("note", "note\t?").encode().replace(b"?", b"\xff"),
    "commas": CLEAN.replace("\t", ","),
    "semicolons and decimal commas": GERMAN,
    "thousands": GERMAN.replace("1234", "1.234"),
    "quoted decimal commas": 'name,x,soz,note\nNA,"-1,5",1,5 µA é\n01,"1234,25",0,\n',
    "delimiter hint": "sep=;\n" + GERMAN,
    "title": "Implant 2, left; final;;;\n;;;\n" + GERMAN,
    "empty rows": "\n\n" + CLEAN.replace("\n", "\n\t\t\t\n"),
    "stray spaces": CLEAN.replace("\t", " \t\u00a0"),
    "old Mac": CLEAN.replace("\n", "\r"),
    "Windows": CLEAN.replace("\n", "\r\n"),
    "capitals": CLEAN.replace("name", "Name").replace("yes", "TRUE").replace("-", "−"),
    "empty columns": "".join(f"\t{line}\t\t\n" for line in CLEAN.splitlines()),
    "full-width digits": CLEAN.replace("1.5", "１．５"),
    "short row": CLEAN.replace("\tn/a", ""),
    "guarded": CLEAN.replace("01", '="01"').replace("-1.5", "'-1.5"),
    "header twice": CLEAN + CLEAN.splitlines()[0],
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_values(tmp_path, form):
    assert values(saved(tmp_path, FORMS[form])) == EXPECTED


def test_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    sheet = book.create_sheet()
    for row in [["Title"], [], ["name", "x", "soz", "note"], ["NA", -1.5, True, "5 µA é"], [1, 1234.25, 0]]:
        sheet.append(row)
    sheet["A5"].number_format = "00"
    sheet["ZZ100000"].number_format = "0.0"
    book.save(path := tmp_path / "table.xlsx")
    assert values(path) == EXPECTED

    sheet["B4"], sheet["D4"] = "=1+1", datetime.time(0, 1, 2, 500000)
    sheet.merge_cells("A4:A5")
    book.save(path)
    first, second = read_rows(path, ["name"])
    assert (first.text("note"), second.text("name")) == ("00:01:02.500000", "NA")
    with pytest.raises(InputError, match="line 4: x is a formula that was never calculated"):
        first.number("x")
    book.copy_worksheet(sheet)
    book.save(path)
    with pytest.raises(InputError, match="several of its sheets"):
        values(path)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "it is empty"),
        ("name\ty\nA\t1\n", "no column 'x'"),
        ("name,x\nA,1,5\n", "line 2: it has 3 cells"),
        ('name,x\nA,"1\nB,2\n', "line 2: a quotation mark is not closed"),
        ("name\tx\nA\t1,234\n", "line 2: .* decimals or thousands"),
        ("name;x\nA;1.234\nB;0,5\n", "line 2: .* decimals or thousands"),
        ("name,x,X\nA,1,2\n", "two different columns"),
        ("name,x\nA,inf\n", "not a number"),
        ("name,x\nA,1_0\n", "not a number"),
        ("name,x\nA,ask Jane Doe\n", "x is free text"),
        ("name,x,soz\nA,1,maybe\n", "Write yes or no"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00\x00", "neither a text table nor"),
        (b"PK\x03\x04 torn", "damaged"),
    ],
)
def test_doubtful_tables_are_refused(tmp_path, content, message):
    with pytest.raises(InputError, match=message):
        values(saved(tmp_path, content))


def test_other_cells_settle_a_doubtful_number(tmp_path):
    assert values(saved(tmp_path, "name\tx\nA\t1,234\nB\t0,5\n"))[0][1] == 1.234
    assert values(saved(tmp_path, "name\tx\nA\t1,234\nB\t0.5\n"))[0][1] == 1234


def test_a_stray_quotation_mark_in_a_tsv_swallows_no_row(tmp_path):
    assert [row[0] for row in values(saved(tmp_path, 'name\tx\n"A\t1\nB\t2\n'))] == ['"A', "B"]


def test_a_huge_table_is_refused_unread(tmp_path):
    with (path := tmp_path / "huge.tsv").open("wb") as file:
        file.truncate(101_000_000)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_rows(path)


@settings(max_examples=40, deadline=None, derandomize=True)
@given(
    st.lists(
        st.tuples(st.from_regex(r"[A-Zé][a-z',;\t\" ]{0,4}[0-9]", fullmatch=True), st.floats(-1e6, 1e6))
    ),
    st.sampled_from("\t,;"),
    st.sampled_from(["utf-8", "utf-16", "cp1252"]),
)
def test_what_the_csv_module_writes_comes_back(tmp_path_factory, rows, delimiter, encoding):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows([("name", "x"), *rows])
    path = saved(tmp_path_factory.getbasetemp(), text.getvalue().encode(encoding))
    assert [row[:2] for row in values(path)] == rows
