"""The workflow on public patient data, against its authors' own numbers."""

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from support import read_all, shared_data, snakemake

from ccepflow.results import find_recordings

pytestmark = pytest.mark.xdist_group("real_data")


@pytest.fixture(scope="module")
def emory(tmp_path_factory):
    output = tmp_path_factory.mktemp("emory") / "out"
    carla = [
        f"sub-{subject}/sub-{subject}_ses-01_task-ccep_run-01_montage-carla_reference.tsv"
        for subject in ("02", "03")
    ]
    snakemake(
        shared_data("emory-averages"), output, "measures", *carla,
        montages=["referential", "bipolar", "laplacian"],
        epoch={"window_ms": [-500, 495], "reject_uv": None},
        rereference={"carla": {"notch": False}},
    )  # fmt: skip
    return output


@pytest.mark.parametrize(("montage", "auc"), [("referential", 0.51), ("bipolar", 0.79), ("laplacian", 0.87)])
def test_emory_rms_matches_the_authors(emory, montage, auc):
    expected = pd.read_csv(shared_data("expected/emory_rms.tsv"), sep="\t", dtype={"subject": str})
    pairs = pd.concat(r.table("measures", montage).merge(r.pairs(montage)) for r in find_recordings(emory))
    ours = pairs[~pairs["same_group"]].groupby(["subject", "record_1"])["rms_uv"].median()
    both = expected.join(ours, on=["subject", "contact"]).dropna(subset=["rms_uv", montage])
    assert len(both) > 0.7 * expected[montage].count()
    assert np.corrcoef(np.log(both["rms_uv"]), np.log(both[montage]))[0, 1] >= 0.98
    both = both[both["tissue"].isin(["gray", "white"])]
    assert roc_auc_score(both["tissue"] == "gray", both["rms_uv"]) == pytest.approx(auc, abs=0.03)


def test_carla_selects_the_authors_counts(emory):
    expected = pd.read_csv(shared_data("expected/emory_carla.tsv"), sep="\t", dtype={"subject": str})
    columns = ["stim_site", "n_candidates", "n_selected"]
    for subject, rows in expected.groupby("subject"):
        ours = read_all(emory / f"sub-{subject}", "*carla_reference.tsv").head(len(rows))
        assert ours[columns].to_numpy().tolist() == rows[columns].to_numpy().tolist()
