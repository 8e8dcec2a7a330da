"""Shuffles of the patients' outcomes that keep their tie to what is known without the responses.

Patients who decline may have had more tests, a larger strip or worse speech to begin with, and each of those
can show in the curves. A free shuffle breaks that tie too, and so credits it to the responses. These keep the
sum of each covariate over those who declined, which is the conditional test of a logistic model.
"""

import numpy as np

from ccepflow.signal.rank_tests import ranks

# How far a sum may move, in SDs of free shuffles.
TOLERANCE = 0.2
_BATCH = 5000
_RIDGE = 0.1  # keeps the fit finite where a covariate separates the outcomes


def matched_shuffles(
    patients: np.ndarray,
    declined: np.ndarray,
    covariates: np.ndarray | None,
    n: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """n × tests. `covariates` is tests × any; each patient's number of tests is always one more."""
    _, first, inverse, counts = np.unique(
        patients, return_index=True, return_inverse=True, return_counts=True
    )
    known = [] if covariates is None else [np.bincount(inverse, column) / counts for column in covariates.T]
    values = ranks(np.stack([counts, *known], axis=1))
    labels = declined[first]
    values = (values - values.mean(axis=0)) / np.maximum(values.std(axis=0), 1e-12)
    limit = TOLERANCE * np.sqrt(len(labels) * labels.var())
    # Few free shuffles would match. Draws from the fitted model often do, and given the sums,
    # how well it fits hardly matters.
    chances, found = _fitted_chances(values, labels), np.empty((0, len(labels)), dtype=bool)
    while len(found) < n:
        draws = rng.random((_BATCH, len(labels))) < chances
        draws = draws[draws.sum(axis=1) == labels.sum()]
        found = np.vstack([found, draws[(np.abs(draws @ values - labels @ values) <= limit).all(axis=1)]])
    return found[:n, inverse]


def _fitted_chances(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """Logistic regression, by steps that cannot overshoot (Böhning and Lindsay 1988)."""
    design = np.c_[np.ones(len(values)), values]
    step = np.linalg.inv(design.T @ design / 4 + _RIDGE * np.eye(design.shape[1]))
    weights = np.zeros(design.shape[1])
    for _ in range(100):
        chances = (1 + np.tanh(design @ weights / 2)) / 2
        weights += step @ (design.T @ (labels - chances) - _RIDGE * weights)
    return chances
