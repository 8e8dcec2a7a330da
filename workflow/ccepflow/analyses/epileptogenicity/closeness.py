"""How close a patient's contacts are, and how much their pairs therefore resemble each other."""

from collections.abc import Sequence

import numpy as np
import scipy

from ccepflow.analyses.epileptogenicity.permutation import Place
from ccepflow.core.records import Contact

# Assumed only where coordinates are missing.
_STEP_MM = {"seeg": 5.0, "ecog": 10.0}
NEIGHBOUR_MM = 10.0
_LEAST_OWN_SHARE = 0.05


def contact_distances(
    contacts: Sequence[Contact], places: Sequence[Place], implants: np.ndarray
) -> np.ndarray:
    """Contacts × contacts, mm: infinite where they cannot be close, and NaN where nothing tells."""
    xyz = np.array([[c.x_mm, c.y_mm, c.z_mm] for c in contacts], dtype=float).reshape(-1, 3)
    distances = np.linalg.norm(xyz[:, None] - xyz, axis=2)
    steps = np.array([place[1:] for place in places], dtype=float).reshape(-1, 2)
    steps *= np.array([_STEP_MM.get(c.type, _STEP_MM["seeg"]) for c in contacts])[:, None]
    electrodes = electrode_numbers(places)
    along = np.isnan(distances) & (electrodes[:, None] == electrodes)
    distances[along] = np.linalg.norm(steps[:, None] - steps, axis=2)[along]
    sides = np.array([{"left": -1, "right": 1}.get(c.hemisphere or "", 0) for c in contacts])
    apart = (sides[:, None] * sides < 0) | (implants[:, None] != implants)
    return np.where(np.isnan(distances) & apart, np.inf, distances)


def electrode_numbers(places: Sequence[Place]) -> np.ndarray:
    numbers: dict[object, int] = {}
    return np.array([numbers.setdefault(place[0], len(numbers)) for place in places], dtype=int)


class Dependence:
    """The covariance of a metric between pairs, in four parts.

    Pairs resemble each other by their stimulated ends' closeness, by their recorded ends', and by joining
    the same two electrodes; the rest is their own. It only puts the true and the rearranged labels on one
    scale. The p-value comes from the rearrangements, so this model need not be exact.
    """

    def __init__(
        self, ends: Sequence[np.ndarray], distances: np.ndarray, electrodes: np.ndarray, reach_mm: float
    ) -> None:
        """`ends` holds the stimulated and the recorded contacts: pairs × 2 each, -1 if unknown."""
        self._reach_mm, self._unknown = reach_mm, np.isnan(distances)
        near = np.nan_to_num(np.exp(-distances / reach_mm))
        self._groups, self._members, self._kernels, on = [], [], [], []
        for at in ends:
            known = np.where(at < 0, at.max(axis=1, keepdims=True), at)
            distinct, group = np.unique(known, axis=0, return_inverse=True)
            members = np.eye(len(distances) + 1)[distinct].mean(axis=1)[:, :-1]
            kernel = members @ near @ members.T
            scale = np.sqrt(np.diag(kernel)).clip(1e-6)
            self._groups.append(group.ravel())
            self._members.append(members / scale[:, None])
            self._kernels.append((kernel / scale / scale[:, None]).astype(np.float32))
            on.append(electrodes[known[:, 0]])
        self._groups.append(np.unique(on[0] * len(distances) + on[1], return_inverse=True)[1])
        self._starts = np.cumsum([0, *(group.max(initial=0) + 1 for group in self._groups)])

    def variances(
        self, rows: np.ndarray, residuals: np.ndarray, labels: np.ndarray, values: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """The variance of each column of `labels` (rows × labels) times residuals of unit variance.

        The first column is the true label, from the contacts' `values`. The second result is what its
        variance gains if its contacts are neighbours wherever their distance is unknown.
        """
        groups = [group[rows] for group in self._groups]
        shares = _shares(residuals / residuals.std(), groups)
        n, index = len(rows), (np.column_stack(groups) + self._starts[:-1]).ravel()
        summing = scipy.sparse.csc_array(
            (np.ones(3 * n, np.float32), index, np.arange(0, 3 * n + 1, 3)), shape=(self._starts[-1], n)
        )
        stim, record, joined = np.split(summing @ labels, self._starts[1:-1])
        parts = [(stim, self._kernels[0] @ stim), (record, self._kernels[1] @ record)]
        parts += [(joined, joined), (labels, labels)]
        variances = shares @ np.array([np.einsum("ij,ij->j", *part) for part in parts])
        if not self._unknown.any():
            return variances, 0.0
        high = np.nan_to_num((values - np.nanmean(values)) / np.nanstd(values)).clip(0, 1)
        loads = [high * (end[:, 0] @ at) for end, at in zip((stim, record), self._members, strict=True)]
        across = shares[:2] @ [max(load @ self._unknown @ load, 0) for load in loads]
        return variances, float(np.exp(-NEIGHBOUR_MM / self._reach_mm) * across)


def _shares(residuals: np.ndarray, groups: Sequence[np.ndarray]) -> np.ndarray:
    """Of the variance: the stimulated end's, the recorded end's, the two electrodes' and the pair's own."""
    rest = residuals
    for group in groups[:2]:
        rest = rest - (np.bincount(group, rest) / np.bincount(group).clip(1))[group]
    shared = [_shared(residuals, groups[0]), _shared(residuals, groups[1]), _shared(rest, groups[2])]
    return np.array([*shared, max(1 - sum(shared), _LEAST_OWN_SHARE)])


def _shared(values: np.ndarray, group: np.ndarray) -> float:
    """The mean product of two different members of a group."""
    sums, sizes = np.bincount(group, values), np.bincount(group)
    return max(float(sums @ sums - values @ values) / max(int(sizes @ (sizes - 1)), 1), 0.0)
