"""95 % intervals from leaving out one cluster at a time, with Student's t.

A percentile bootstrap of six patients is far too narrow: it knows nothing of how little six values say
about their own spread. Student's t does, down to two.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import scipy

# A kind of pair that was never seen may still be this common, at 97.5 %: -ln(0.025).
UNSEEN = 3.7


def runs(units: np.ndarray, most: int) -> np.ndarray:
    """Units numbered from 0 -> at most so many runs of consecutive ones."""
    n = units.max(initial=0) + 1
    return units * min(most, n) // n


@dataclass(frozen=True)
class Jackknife:
    """Rows of sums: the data's, those without each cluster, and those with a few pairs of one kind more."""

    sums: np.ndarray
    n_clusters: tuple[int, ...]  # for each way of clustering

    @classmethod
    def of(cls, ways: Sequence[np.ndarray], kinds: np.ndarray | None = None) -> "Jackknife":
        """Each way holds the clusters' sums along its first axis. `kinds` holds the terms of single pairs."""
        total = ways[0].sum(axis=0)
        filled = [way[way.any(axis=tuple(range(1, way.ndim)))] for way in ways]
        added = [] if kinds is None else [total + UNSEEN * kinds]
        rows = np.concatenate([total[None], *(total - way for way in filled), *added])
        return cls(rows, tuple(map(len, filled)))

    def interval(self, name: str, values: np.ndarray, least: float = -1) -> dict[str, float]:
        """`values` is a coefficient from `least` to 1, for each row of `sums`."""
        low, high = self._bounds(values, least)
        return {name: float(values[0]), f"{name}_low": float(low), f"{name}_high": float(high)}

    def _bounds(self, values: np.ndarray, least: float) -> tuple[float, float]:
        end = 1 + sum(self.n_clusters)
        if min(self.n_clusters) < 2 or np.isnan(values[0]):
            return np.nan, np.nan
        if np.isnan(values[:end]).any():  # it all rests on one cluster
            return least, 1
        # The arcsine evens out the spread, which shrinks towards either end of the range.
        middle, half = (1 + least) / 2, (1 - least) / 2
        angles = np.arcsin(((values[:end] - middle) / half).clip(-1, 1))
        variance, doubt, start = 0.0, 0.0, 1
        for n in self.n_clusters:
            squares = (angles[start : start + n] - angles[0]) ** 2 * (n - 1) / n
            own = squares.sum()
            # Half the variance of that variance: as for normal values, or more if a few clusters make it up.
            doubt += max(own**2, n * (squares @ squares - own**2 / n) / 2) / (n - 1)
            variance, start = variance + own, start + n
        freedom = variance**2 / doubt if doubt else 1  # Satterthwaite's
        reach = scipy.special.stdtrit(freedom, 0.975) * variance**0.5
        ends = middle + half * np.sin(
            np.array([angles[0] - reach, angles[0] + reach]).clip(-np.pi / 2, np.pi / 2)
        )
        # Clusters that all lack a kind of pair show no spread, which is no proof that there is none.
        candidates = np.concatenate([ends, values[:1], values[end:]])
        return np.fmin.reduce(candidates), np.fmax.reduce(candidates)
