"""Inferring the stimulated pair from where the artifact is largest."""

from itertools import combinations, pairwise

import numpy as np

from ccepflow.core.records import Channel
from ccepflow.implant.channels import contact_names
from ccepflow.implant.grids import numbered_groups
from ccepflow.pulses.protocol import Site
from ccepflow.pulses.transients import FLAT_UV, Transients

# Scores are sums of logarithms of sizes.
SWITCH_COST = 1.0  # the evidence needed for a change of site inside a beat
ACROSS_ROWS_COST = 0.3  # on a grid, whose shape is not known here
MIN_MARGIN = 0.05  # over the next best pair
MIN_PROMINENCE = 1.5  # of the largest artifact over the median one; a popping reference has none
SWITCHED_OFF = 0.15  # of a channel's usual range
_LARGE = 0.35  # of the largest artifact: a channel above it speaks for its pair, one below against
_LONGEST_ROW = 16


class SiteFinder:
    def __init__(self, channels: list[Channel]) -> None:
        """`channels` are the rows of the transients' measures."""
        names = contact_names(channels)
        order = {name: at for at, name in enumerate(names)}
        on = {
            name: [at for at, c in enumerate(channels) if name in (c.contact_1, c.contact_2)]
            for name in names
        }
        self.sites: list[Site] = []
        self._beside: list[set[int]] = [set() for _ in channels]
        members, costs = [], []
        for group in numbered_groups(names).values():
            for (low, first), (high, second) in combinations(sorted(group.items()), 2):
                on_grid = (
                    channels[on[first][0]].type == "ecog"
                    and len(group) > 8
                    and 4 <= high - low <= _LONGEST_ROW
                )
                if high - low == 1 or on_grid:
                    self.sites.append(
                        (first, second, 1) if order[first] < order[second] else (second, first, 1)
                    )
                    members.append(sorted({*on[first], *on[second]}))
                    costs.append(ACROSS_ROWS_COST * on_grid)
                if high - low <= 2:
                    for at in on[first] + on[second]:
                        self._beside[at].update(on[first] + on[second])
        self._members = np.zeros((len(channels), len(members)), dtype=np.float32)
        for pair, rows in enumerate(members):
            self._members[rows, pair] = 1
        self._costs = np.array(costs, dtype=np.float32)

    def infer(self, found: Transients, indices: np.ndarray) -> list[tuple[np.ndarray, Site | None]]:
        """Split consecutive transients where the site changes; None where no pair stands out."""
        if not self.sites:
            return [(indices, None)]
        sizes = self._sizes(found, indices)
        scores = np.log(sizes / (_LARGE * sizes.max(axis=1, keepdims=True))) @ self._members - self._costs
        path = _best_path(scores)
        parts = []
        for start, stop in pairwise([0, *(np.flatnonzero(np.diff(path)) + 1), len(path)]):
            pair, mean = path[start], scores[start:stop].mean(axis=0)
            typical = np.median(sizes[start:stop], axis=0)
            clear = mean[pair] - np.delete(mean, pair).max(initial=-np.inf) >= MIN_MARGIN
            level = (
                np.quantile(typical[found.usual > 0], 0.5, method="lower") if found.usual.any() else np.inf
            )
            prominent = typical[self._members[:, pair] > 0].max() >= max(
                MIN_PROMINENCE * level, _LARGE * typical.max()
            )
            parts.append((indices[start:stop], self.sites[pair] if clear and prominent else None))
        return parts

    def _sizes(self, found: Transients, indices: np.ndarray) -> np.ndarray:
        """A silent channel takes its size from its neighbours: more if switched off, less if dead."""
        measured, dead = found.sizes[indices], found.usual == 0
        off = (found.before[indices] < np.maximum(SWITCHED_OFF * found.usual, FLAT_UV)) & ~dead
        sizes = np.maximum(measured, FLAT_UV)
        for at in np.flatnonzero(dead | off.any(axis=0)):
            beside = measured[:, sorted(self._beside[at] | {at})].max(axis=1)
            factor = 0.4 if dead[at] else np.where(off[:, at], 2, 0)
            sizes[:, at] = np.maximum(sizes[:, at], factor * beside)
        return sizes


def _best_path(scores: np.ndarray) -> np.ndarray:
    """Viterbi's algorithm: the pair at each pulse, with a cost for each change."""
    total, leaders, stays = scores[0].astype(float), [], []
    for row in scores[1:]:
        leaders.append(total.argmax())
        stays.append(total >= total.max() - SWITCH_COST)
        total = np.maximum(total, total.max() - SWITCH_COST) + row
    path = [total.argmax()]
    for leader, stay in zip(leaders[::-1], stays[::-1], strict=True):
        path.append(path[-1] if stay[path[-1]] else leader)
    return np.array(path[::-1])
