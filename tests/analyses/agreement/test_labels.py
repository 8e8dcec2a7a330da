"""Ratings and truth tables, through the workflow."""

import pandas as pd
import pytest
from sklearn.metrics import cohen_kappa_score, recall_score
from support import read_all, snakemake

from ccepflow.analyses.agreement.labels import read_labels
from ccepflow.analyses.agreement.patient import patient_tables
from ccepflow.analyses.agreement.settings import Settings
from ccepflow.core.errors import InputError
from ccepflow.core.tables import read_table
from ccepflow.results import find_recordings
from ccepflow.simulate.cohort import TRUTH, write_cohort
from ccepflow.simulate.model import Patient

pytestmark = pytest.mark.xdist_group("agreement")


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    source = write_cohort(tmp_path_factory.mktemp("labels") / "in", [Patient("01", n_groups=3)])
    settings = {"montages": ["referential", "bipolar"], "methods": ["zscore", "peak_sd"], "figures": False}
    snakemake(source, source.with_name("out"), analyses=["agreement"], **settings)
    return source.with_name("out")


def calls_of(output, montage):
    return read_all(output, f"*-{montage}_*detections.tsv").query("method == 'zscore' and status == 'ok'")


def cohort_row(output, table, query):
    [row] = (
        read_table(output / "group" / f"agreement_{table}.tsv")
        .query(f"subject.isna() and {query}")
        .itertuples()
    )
    return row


def test_a_bipolar_channel_truly_responds_if_either_contact_does(output):
    responds = read_table(output.with_name("in") / TRUTH).set_index(["stim_site", "channel"])["responds"]
    calls = calls_of(output, "bipolar")
    expected = [any(responds[c.stim_site, name] for name in c.channel.split("-")) for c in calls.itertuples()]
    row = cohort_row(output, "reference", "montage == 'bipolar' and method == 'zscore'")
    assert row.sensitivity == pytest.approx(recall_score(expected, calls["detected"].astype(bool)))
    assert row.n_positive + row.n_negative == len(calls)


def test_between_montages_a_bipolar_channel_stands_at_its_first_contact(output):
    bipolar = calls_of(output, "bipolar").assign(channel=lambda t: t["channel"].str.split("-").str[0])
    both = bipolar.merge(calls_of(output, "referential"), on=["block", "channel"])
    row = cohort_row(output, "montages", "method == 'zscore'")
    assert row.n_pairs == len(both)
    assert row.kappa == pytest.approx(
        cohen_kappa_score(both["detected_x"].astype(bool), both["detected_y"].astype(bool))
    )


def tables_with(output, ratings):
    settings = Settings(ratings=[ratings], n_bootstraps=20)
    return patient_tables(find_recordings(output), ["bipolar"], ["threshold"], settings, None, ["01"], 0)


def test_a_rater_becomes_a_method_whatever_the_spelling(output, tmp_path):
    rated = calls_of(output, "bipolar").head(40)
    sheet = pd.DataFrame(
        {"Subject": "sub-01", "stim_site": rated["stim_site"].str.lower(), "channel": rated["channel"]}
    )
    sheet.assign(responds=rated["detected"].map({True: "yes", False: "no"})).to_csv(
        tmp_path / "A.csv", sep=";"
    )
    tables, left_out = tables_with(output, tmp_path / "A.csv")
    [row] = tables["methods"].query("first == 'zscore' and second == 'rater:A'").itertuples()
    assert (row.n_pairs, row.kappa, left_out) == (40, 1, [])


def test_wrong_ratings_are_refused(output, tmp_path):
    pair, path = calls_of(output, "bipolar").iloc[0], tmp_path / "ratings.csv"
    header, known = "subject,stim_site,channel,responds\n", f"{pair['stim_site']},{pair['channel']}"
    for rows, message in [
        (f"1,{known},yes", "none of its subjects"),
        (f"01,{pair['stim_site']},QQ1,yes", "line 2.*QQ1"),
    ]:
        path.write_text(header + rows)
        with pytest.raises(InputError, match=message):
            read_labels([path], find_recordings(output), ["01"])
    path.write_text(f"{header}01,{known},yes\n01,{known},no")
    with pytest.raises(InputError, match="contradicts line 2"):
        tables_with(output, path)
