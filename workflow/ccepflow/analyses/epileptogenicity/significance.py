"""Our test: a label against its rearrangements, with the confounders removed from label and metric."""

from dataclasses import dataclass
from typing import Any

import numpy as np

_REDUNDANT = 1e-4  # share of a label's variance that the covariates must leave, in float32
_TIE = 1e-4


@dataclass(frozen=True)
class Statistics:
    """The true label's, and each distinct rearrangement's with the number of times that it was drawn."""

    observed: float
    null: np.ndarray  # NaN for a rearrangement that gives no model
    counts: np.ndarray

    @property
    def p_value(self) -> float:
        beyond = np.abs(self.null) >= abs(self.observed) * (1 - _TIE)
        return float((1 + self.counts[beyond].sum()) / (1 + self.counts[~np.isnan(self.null)].sum()))


def widened(basis: np.ndarray, columns: np.ndarray) -> np.ndarray:
    """An orthonormal basis with what `columns` add to it."""
    if not columns.size:
        return basis
    centred = columns - columns.mean(axis=0)
    centred /= np.linalg.norm(centred, axis=0).clip(1e-6)
    rest = centred - basis @ (basis.T @ centred)
    sizes, directions = np.linalg.eigh(rest.T @ rest)
    new = sizes > 1e-8
    return np.column_stack([basis, rest @ (directions[:, new] / np.sqrt(sizes[new]))])


def own_parts(labels: np.ndarray, basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """What the basis leaves of each label (pairs × labels; changed in place), and whether any is left."""
    single = basis.astype(np.float32)
    labels -= labels[0].copy()  # a constant label becomes exactly zero
    explained = single.T @ labels
    labels -= single @ explained
    rest = np.einsum("ij,ij->j", labels, labels)
    total = rest + np.einsum("ij,ij->j", explained[1:], explained[1:])
    return labels, rest > _REDUNDANT * np.maximum(total, total.mean())


def compare(
    products: np.ndarray, variances: np.ndarray, unplaced: float, counts: np.ndarray
) -> tuple[Statistics, float, dict[str, Any]]:
    """Each label's product with the metric over its own error; the first label is the true one.

    Without that division a zone that is more compact, or stimulated more densely, than its rearrangements
    would stand out by chance. Returns the statistics, the true product's error, and columns for the table.
    """
    scores = products / np.sqrt(variances)
    usable = ~np.isnan(scores[1:])
    null, drawn = scores[1:][usable], counts[usable]
    spread = np.sqrt((drawn @ null**2 + scores[0] ** 2) / (drawn.sum() + 1)).clip(1e-12)
    error = float(spread * np.sqrt(variances[0] + unplaced))
    statistics = Statistics(float(products[0] / error), scores[1:] / spread, counts)
    n_different = int((np.diff(np.sort(null)) > 1e-6 * spread).sum()) + bool(len(null))
    repeats = drawn[np.abs(null - scores[0]) <= 1e-6 * spread].sum()
    least = max(1 / max(n_different, 1), (1 + repeats) / (1 + drawn.sum()))
    # However the draws fell, the true arrangement is one of only so many.
    columns = {"p_permutation": max(statistics.p_value, least), "p_least": least}
    return statistics, error, columns | {"n_arrangements": n_different}
