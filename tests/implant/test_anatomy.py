"""The map from anatomical labels to regions and lobes."""

import mne
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import shared_data

from ccepflow.implant.anatomy import Anatomy, anatomy


@pytest.mark.parametrize(
    ("label", "region", "lobe"),
    [
        ("lh_G&S_cingul-Ant", "other", "cingulate"),
        ("rh_G_and_S_occipital_inf", "visual", "occipital"),
        ("G_precentral", "motor", "frontal"),
        ("rh_S_precentral-sup-part", "other", "frontal"),
        ("ctx-lh-postcentral", "sensory", "parietal"),
        ("ctx_rh_G_precuneus", "other", "parietal"),
        ("lh_G_oc-temp_med-Parahip", "other", "temporal"),
        ("Left_Hippocampus", "hippocampus", "temporal"),
        ("R ant. hippocampus", "hippocampus", "temporal"),
        ("left parahippocampal gyrus", "other", "temporal"),
        ("Right_Cerebral_White_Matter", "white", None),
        ("wm-lh-precentral", "white", "frontal"),
        ("supplementary motor area", "other", "frontal"),
        ("Unknown", None, None),
        (float("nan"), None, None),
    ],
)
def test_labels(label, region, lobe):
    assert anatomy(label) == Anatomy(region, lobe)


def test_every_cortical_label_of_freesurfer_has_a_lobe():
    numbers = mne.read_freesurfer_lut()[0]
    cortex = [name for name, number in numbers.items() if 1000 < number <= 1035 or 12100 < number <= 12175]
    assert [name for name in cortex if not anatomy(name).lobe] == [
        "ctx-lh-corpuscallosum",
        "ctx_rh_Medial_wall",
    ]


def test_every_label_of_the_public_datasets_is_recognised():
    tables = shared_data("openneuro-sidecars").rglob("*_electrodes.tsv")
    labels = {
        label for path in tables for label in pd.read_csv(path, sep="\t")["Destrieux_label_text"].dropna()
    }
    assert {label for label in labels if not anatomy(label).region} == {"Unknown"}


@given(st.text("abcdefghilmnoprstu_- ", min_size=1), st.sampled_from(["lh_", "Right-", "ctx-rh-"]))
def test_the_hemisphere_changes_nothing(label, prefix):
    assert anatomy(prefix + label) == anatomy(label)
