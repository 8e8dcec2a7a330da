"""A patient in a template's space, whose amplifier rings and whose reference responds."""

from ccepflow.simulate.imitations import Filters, SharedWaves
from ccepflow.simulate.model import Patient

PATIENTS = (
    Patient(
        "08", n_groups=5, n_sites=6, interval_s=2.5, connectivity=0.7, kinds=(0.9, 0.1, 0), artifact_uv=4000,
        space="MNI152NLin2009aSym", effects=(SharedWaves(), Filters()),
    ),
)  # fmt: skip
