"""The product's own tables and files."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from ccepflow.core.errors import InputError
from ccepflow.core.files import atomic_path
from ccepflow.core.naming import path_safe
from ccepflow.core.random import stream
from ccepflow.core.records import Pulse
from ccepflow.core.stats import benjamini_hochberg
from ccepflow.core.tables import read_records, read_table, write_records, write_table

names = st.text(st.characters(codec="utf-8", exclude_characters="\0\ufeff"), min_size=1).filter(
    lambda t: t != "n/a"
)


@given(
    st.lists(
        names | st.sampled_from(["01", "NA", "=1+1", "'=x", "-3", '"a"', "true"]), min_size=1, max_size=5
    )
)
def test_any_text_comes_back_unchanged(tmp_path_factory, texts):
    path = tmp_path_factory.getbasetemp() / "texts.tsv"
    write_table(path, {"subject": texts, "block": list(range(len(texts)))})
    assert read_table(path)["subject"].tolist() == texts


def test_cells_are_written_as_the_format_says(tmp_path):
    table = pd.DataFrame(
        {
            "channel": ["=cmd()", "@a", None],
            "p_value": [-0.5, np.nan, 1e-20],
            "detected": pd.array([True, False, None], dtype="boolean"),
        }
    )
    write_table(tmp_path / "t.tsv", table, {"detected": "A flag"}, {"level": 3})
    lines = (tmp_path / "t.tsv").read_text().splitlines()
    assert lines[1:] == ["'=cmd()\t-0.5\ttrue", "'@a\tn/a\tfalse", "n/a\t1e-20\tn/a"]
    sidecar = json.loads((tmp_path / "t.json").read_text())
    assert sidecar["detected"]["Description"] == "A flag"
    assert sidecar["ccepflow"]["Parameters"] == {"level": 3}
    pd.testing.assert_frame_equal(read_table(tmp_path / "t.tsv"), table)


def test_a_column_must_be_described(tmp_path):
    with pytest.raises(ValueError, match="mystery"):
        write_table(tmp_path / "t.tsv", {"mystery": [1]})


def test_records_keep_the_sample_of_a_late_onset(tmp_path):
    pulses = [Pulse(7199.99951171875, "A1-A2", None, polarity=-1)]
    write_records(tmp_path / "p.tsv", Pulse, pulses)
    [read] = read_records(tmp_path / "p.tsv", Pulse)
    assert read.onset == pytest.approx(pulses[0].onset, abs=1e-8)
    assert (read.stim_site, read.current_ma, read.polarity) == ("A1-A2", None, -1)


def test_a_table_of_a_later_format_is_refused(tmp_path):
    write_table(tmp_path / "t.tsv", {"block": [1]})
    sidecar = tmp_path / "t.json"
    sidecar.write_text(sidecar.read_text().replace('"FormatVersion": 1', '"FormatVersion": 2'))
    with pytest.raises(InputError, match="Upgrade"):
        read_table(tmp_path / "t.tsv")


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "result.txt"
    path.write_text("old")
    (tmp_path / ".partial-1-result.txt").write_text("from a killed job")
    with pytest.raises(OSError, match="full"), atomic_path(path) as partial:
        partial.write_text("half")
        raise OSError("full")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("result.txt", "old")]


@given(names)
def test_path_safe_names_are_reversible(name):
    from urllib.parse import unquote

    assert unquote(path_safe(name)) == name
    assert not set(path_safe(name)) & set("/{}\n")


@given(st.lists(st.floats(0, 1), min_size=1, max_size=30))
def test_q_values_match_scipy_and_ignore_missing(p):
    q = benjamini_hochberg([np.nan, *p])
    assert np.isnan(q[0])
    np.testing.assert_allclose(q[1:], false_discovery_control(p), atol=1e-12)


def test_streams_depend_on_seed_and_names():
    draws = [stream(*key).random() for key in [(0, "a", "b"), (0, "a", "b"), (1, "a", "b"), (0, "ab", "")]]
    assert draws[0] == draws[1]
    assert len(set(draws)) == 3
