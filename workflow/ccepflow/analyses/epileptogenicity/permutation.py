"""Rearranging the labels of contacts without breaking up their clusters."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

# A shaft, strip or grid, then the row and the column in it. A shaft has one row.
Place = tuple[Hashable, int, int]
_ROUNDS = 30
_NEAR_MM = 25.0  # clusters whose contacts are this close on average move together
_SLACK_MM = 3.0  # and keep their distance to about this, as far as the implant allows


def rearrange(
    values: np.ndarray,
    places: Sequence[Place],
    n: int,
    rng: np.random.Generator,
    distances: np.ndarray | None = None,
) -> np.ndarray:
    """`n` rearrangements of the contacts' values: contacts × n.

    A cluster is a connected set of contacts above the mean: in the onset zone, or spiking more than most.
    Each moves whole, possibly flipped, to anywhere on any electrode where it fits. The other values keep
    their order and fill the contacts that are left. Unknown values stay where they are.
    With `distances` (contacts × contacts, mm), neighbouring clusters stay neighbours, across electrodes too.
    """
    known = np.flatnonzero(~np.isnan(values))
    own, index = values[known], {places[contact]: i for i, contact in enumerate(known.tolist())}
    high = own > own.mean()
    clusters = sorted(_clusters([place for place, i in index.items() if high[i]]), key=len, reverse=True)
    members = [np.array([index[place] for place in cluster]) for cluster in clusters]
    apart = np.full((len(own),) * 2, np.nan) if distances is None else distances[np.ix_(known, known)]
    apart = np.nan_to_num(apart, nan=1e3, posinf=1e3)
    moves = _moves(own, members, [_placements(cluster, index) for cluster in clusters], apart)
    found = np.empty((0, len(own)))
    for _ in range(_ROUNDS):
        found = np.vstack([found, _draw(moves, own[~high], len(own), n, rng)])[:n]
        if len(found) == n:
            break
    # Where the clusters hardly fit any other way, the true arrangement stands in: p can only grow by it.
    arranged = np.tile(values[:, None], n)
    arranged[known, : len(found)] = found.T
    return arranged


class _Move(NamedTuple):
    values: np.ndarray
    placements: np.ndarray
    leader: int  # the earlier move that this one stays close to
    misfit: np.ndarray | None  # the leader's placements × its own: how far from the true distance, mm


def _moves(
    values: np.ndarray, members: list[np.ndarray], placements: list[np.ndarray], distances: np.ndarray
) -> list[_Move]:
    """The largest cluster first, then those near one that is placed, then the largest of the rest."""
    between = np.array([[distances[np.ix_(a, b)].mean() for b in members] for a in members])
    order: list[int] = []
    waiting, moves = list(range(len(members))), []
    while waiting:
        links = ((between[a, b], leader, b) for leader, a in enumerate(order) for b in waiting)
        gap, leader, cluster = min(links, default=(np.inf, 0, 0))
        misfit = None
        if gap < _NEAR_MM:
            from_leader = distances[placements[order[leader]]].mean(axis=1)
            misfit = np.abs(from_leader[:, placements[cluster]].mean(axis=2) - gap)
        else:
            cluster = waiting[0]
        moves.append(_Move(values[members[cluster]], placements[cluster], leader, misfit))
        order.append(cluster)
        waiting.remove(cluster)
    return moves


def _clusters(places: list[Place]) -> list[list[Place]]:
    remaining, clusters = dict.fromkeys(places), []
    while remaining:
        cluster = [remaining.popitem()[0]]
        for group, row, column in cluster:  # grows as neighbours are found
            for down, right in ((0, 1), (0, -1), (1, 0), (-1, 0)):
                if (neighbour := (group, row + down, column + right)) in remaining:
                    del remaining[neighbour]
                    cluster.append(neighbour)
        clusters.append(cluster)
    return clusters


def _placements(cluster: list[Place], index: dict[Place, int]) -> np.ndarray:
    """Every way to lay a cluster on the contacts: placements × its contacts."""
    steps = [(row - cluster[0][1], column - cluster[0][2]) for _, row, column in cluster]
    shapes = {
        tuple((down * a, right * b) for a, b in turned)
        for turned in (steps, [step[::-1] for step in steps])
        for down in (1, -1)
        for right in (1, -1)
    }
    laid = (
        [index.get((group, row + a, column + b), -1) for a, b in shape]
        for shape in sorted(shapes)
        for group, row, column in index
    )
    return np.array([contacts for contacts in laid if -1 not in contacts])


def _draw(
    moves: list[_Move],
    others: np.ndarray,
    n_contacts: int,
    n: int,
    rng: np.random.Generator,
) -> np.ndarray:
    """Up to `n` arrangements; one in which a cluster finds no room is dropped."""
    arranged = np.full((n, n_contacts), np.nan)
    chosen = np.zeros((n, len(moves)), dtype=int)
    for number, (values, placements, leader, misfit) in enumerate(moves):
        free = np.isnan(arranged)[:, placements].all(axis=2)
        fits = free.any(axis=1)
        arranged, chosen, free = arranged[fits], chosen[fits], free[fits]
        if misfit is not None:
            off = np.where(free, misfit[chosen[:, leader]], np.inf)
            free = off <= off.min(axis=1, keepdims=True) + _SLACK_MM
        counts = free.cumsum(axis=1)
        chosen[:, number] = (counts > rng.integers(counts[:, -1])[:, None]).argmax(axis=1)
        np.put_along_axis(arranged, placements[chosen[:, number]], values, axis=1)
    starts = rng.integers(len(others), size=(len(arranged), 1))
    arranged[np.isnan(arranged)] = others[(starts + np.arange(len(others))) % len(others)].ravel()
    return arranged
