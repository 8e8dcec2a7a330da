"""Learning how a recording's filters ring, from its own artifacts.

A notch or an anti-alias filter adds the same tail to every artifact, in proportion. So the signal around the
pulse is regressed on the artifact window, over all pairs. Responses and decays differ between contacts: pairs
that hold one are weighed down, and whatever is smooth is left out of the tails.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from ccepflow.core.block import Block, Ringing, sample_span
from ccepflow.signal.line_noise import harmonics_hz, hum_basis
from ccepflow.signal.waveforms import bump

REACH_MS = (-300, 620)
# Of the artifact: its size, and where it falls between two samples. Steep filters need more.
LEAST_COMPONENTS, MOST_COMPONENTS, LEAST_GAIN = 3, 6, 0.01
MIN_PAIRS, MAX_PAIRS = 20, 1500
_REWEIGHTINGS = 5
_DECAYS_MS = np.geomspace(2, 4000, 16)
_WAVES_MS = np.geomspace(22, 700, 14)
_NOTCH_DECAYS_MS = (15, 35, 80, 180, 400, 2000)


def artifact_samples(block: Block) -> np.ndarray:
    """Trials × channels × samples of the artifact window, from the level just before it."""
    return block.artifact - block.data[..., max(block.artifact_span.start - 1, 0), None]


def ringing_tails(block: Block) -> tuple[np.ndarray, np.ndarray]:
    """The ringing as a product: trials × channels × components, and components × samples."""
    n_samples, ringing = block.data.shape[2], block.ringing
    if ringing is None or len(ringing.components) != block.artifact.shape[2]:
        return np.zeros((*block.valid.shape, 0), np.float32), np.zeros((0, n_samples), np.float32)
    start = block.zero + ringing.first
    tails = np.pad(ringing.tails, [(0, 0), (max(start, 0), n_samples)])[:, max(-start, 0) :][:, :n_samples]
    return artifact_samples(block) @ ringing.components, tails


@dataclass(frozen=True)
class _Pairs:
    """Averages of the pairs with the largest artifacts. The trials of each polarity make a pair."""

    artifacts: np.ndarray  # pairs × artifact samples
    around: np.ndarray  # pairs × samples

    @staticmethod
    def largest(parts: list["_Pairs"]) -> "_Pairs":
        artifacts, around = np.vstack([p.artifacts for p in parts]), np.vstack([p.around for p in parts])
        kept = np.sort(np.argsort(-(artifacts**2).sum(axis=1), kind="stable")[:MAX_PAIRS])
        return _Pairs(artifacts[kept], around[kept])


@dataclass(frozen=True)
class RingingSample:
    """What one block adds to a survey."""

    extent: tuple[int, int]  # samples, from the pulse
    span: slice  # of the artifact, likewise
    rate_hz: float
    line_hz: float | None
    parts: list[_Pairs]


def ringing_sample(block: Block) -> RingingSample | None:
    first, last = sample_span(REACH_MS, block.rate_hz)
    extent = max(first, -block.zero), min(last + 1, block.data.shape[2] - block.zero)
    span = slice(block.artifact_span.start - block.zero, block.artifact_span.stop - block.zero)
    if span.start <= extent[0] or span.stop >= extent[1]:
        return None
    artifacts = artifact_samples(block)
    around = block.data[..., block.zero + extent[0] : block.zero + extent[1]]
    # A stimulator may alternate without saying so, and the artifacts would then cancel.
    typical = artifacts[:, block.usable].reshape(block.n_trials, -1)
    sides = np.nan_to_num(typical) @ np.nan_to_num(typical[0]) >= 0
    parts = []
    for side in filter(np.any, (sides, ~sides)):
        whole = block.usable & block.valid[side].all(axis=0)
        weights = (side / side.sum()).astype(np.float32)
        means = [np.einsum("t,tcs->cs", weights, values)[whole] for values in (artifacts, around)]
        sound = np.isfinite(means[0].sum(axis=1) + means[1].sum(axis=1))
        parts.append(_Pairs(means[0][sound], means[1][sound]))
    return RingingSample(extent, span, block.rate_hz, block.line_hz, parts)


class RingingSurvey:
    """Sees each block once, as recorded."""

    def __init__(self) -> None:
        self._pairs: dict[tuple[int, int], list[_Pairs]] = {}  # by their extent
        self._counts: Counter[tuple[int, int]] = Counter()

    def add(self, block: Block) -> None:
        self.add_sample(ringing_sample(block))

    def add_sample(self, sample: RingingSample | None) -> None:
        if sample is None:
            return
        self._rate_hz, self._line_hz, self._span = sample.rate_hz, sample.line_hz, sample.span
        parts = self._pairs.setdefault(sample.extent, [])
        parts += sample.parts
        self._counts[sample.extent] += sum(len(part.around) for part in sample.parts)
        if sum(len(part.around) for part in parts) > 2 * MAX_PAIRS:
            parts[:] = [_Pairs.largest(parts)]

    def learn(self) -> Ringing | None:
        """None with too few pairs to tell a filter's tail from one contact's response."""
        if self._counts.total() < MIN_PAIRS:
            return None
        # The extent that four in five pairs have.
        extents = np.repeat(list(self._counts), list(self._counts.values()), axis=0)
        first, stop = (
            np.quantile(extents[:, 0], 0.8, method="higher"),
            np.quantile(extents[:, 1], 0.2, method="lower"),
        )
        pairs = _Pairs.largest(
            [
                _Pairs(part.artifacts, part.around[:, first - own[0] : stop - own[0]])
                for own, parts in self._pairs.items()
                if own[0] <= first and own[1] >= stop
                for part in parts
            ]
        )
        if len(pairs.around) < MIN_PAIRS or not pairs.artifacts.any():
            return None
        times_ms = np.arange(first, stop) * 1000 / self._rate_hz
        before, after = slice(0, self._span.start - first), slice(self._span.stop - first, None)
        fast = np.zeros(pairs.around.shape)
        for side in (before, after):
            fast[:, side] = _without_smooth(
                pairs.around[:, side], np.abs(times_ms[side]), self._rate_hz, self._line_hz
            )
        components, tails = _regress(pairs.artifacts.astype(float), fast)
        return Ringing(components.astype(np.float32), tails.astype(np.float32), int(first))


def _without_smooth(
    traces: np.ndarray, times_ms: np.ndarray, rate_hz: float, line_hz: float | None
) -> np.ndarray:
    """Decays and slow waves are fitted beside a notch's ringing, so that they take none of it."""
    since_ms = times_ms[:, None] - times_ms.min()
    smooth = np.hstack([np.exp(-since_ms / _DECAYS_MS), bump(times_ms[:, None], _WAVES_MS, 0.3)])
    hum = hum_basis(times_ms / 1000, harmonics_hz(line_hz, rate_hz) if line_hz else np.array([50, 60]))
    # An anti-alias filter rings just below Nyquist's limit.
    edge = hum_basis(times_ms / 1000, rate_hz * np.arange(0.3, 0.51, 0.04))
    design = np.hstack(
        [
            smooth,
            *(hum * np.exp(-since_ms / ms) for ms in _NOTCH_DECAYS_MS),
            edge * np.exp(-since_ms * rate_hz / 6000),
        ]
    )
    ridge = 1e-6 * rate_hz * np.eye(design.shape[1])
    solver = np.linalg.solve(design.T @ design + ridge, design.T)[: smooth.shape[1]]
    return traces - (traces @ solver.T) @ smooth.T


def _regress(artifacts: np.ndarray, around: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.linalg.norm(artifacts, axis=1, keepdims=True)
    shapes = artifacts / np.maximum(lengths, np.median(lengths) + 1e-9)
    axes = np.linalg.svd(shapes, full_matrices=False)[2].T
    # Judged on differences, which weigh fast waves as the test does.
    steps = np.diff(around[:, :: max(around.shape[1] // 400, 1)])
    counts = range(LEAST_COMPONENTS, max(min(MOST_COMPONENTS, len(around) // 8), LEAST_COMPONENTS) + 1)
    fits = [_robust_solver(artifacts @ axes[:, :n], steps) for n in counts]
    best = int(np.argmin([misfit + LEAST_GAIN * n for n, (_, misfit) in zip(counts, fits, strict=True)]))
    return axes[:, : counts[best]], fits[best][0] @ around


def _robust_solver(sizes: np.ndarray, traces: np.ndarray) -> tuple[np.ndarray, float]:
    """Components × pairs, and the mean log of what is left of each pair."""
    misfit = (traces**2).mean(axis=1)
    for _ in range(_REWEIGHTINGS):
        weighted = sizes / np.maximum(misfit, np.quantile(misfit, 0.25) + 1e-12)[:, None]
        solver = np.linalg.pinv(weighted.T @ sizes) @ weighted.T
        # By the others' fit, or one pair with a huge artifact would vouch for itself.
        leverage = np.minimum((sizes * solver.T).sum(axis=1), 0.99)
        misfit = ((traces - sizes @ (solver @ traces)) ** 2).mean(axis=1) / (1 - leverage) ** 2
    return solver, float(np.log(misfit + 1e-12).mean())
