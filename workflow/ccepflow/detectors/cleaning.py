"""Trials without ringing, amplifier decay and hum that is locked to the pulses."""

from dataclasses import replace

import numpy as np

from ccepflow.core.block import Block
from ccepflow.core.errors import CannotJudge
from ccepflow.detectors.evidence.design import DECAY_MS
from ccepflow.detectors.evidence.fit import Background, at_probe, background_of, probe_level
from ccepflow.detectors.evidence.traces import ModelSettings, Traces, working_traces
from ccepflow.epochs.ringing import ringing_tails
from ccepflow.signal.artifact import fill_mirror
from ccepflow.signal.line_noise import hum_basis

_CLEAR_Z, _PROBE_SLACK, _FAST_MS = 3, 1.3, 10
_TRIED = 3  # Every third time constant is fine enough.


def cleaned(block: Block) -> Block:
    """Averages, and trials below 200 Hz, lose only the ringing: the rest needs a model of the background."""
    sizes, tails = ringing_tails(block)
    data = block.data - sizes @ tails
    try:
        traces = working_traces(block, settings := ModelSettings())
    except CannotJudge:
        pass
    else:
        data -= (
            block.average - _ringing(block) - cleaned_average(block, traces, background_of(traces, settings))
        )
    fill_mirror(data, block.artifact_span)
    return replace(block, data=data, ringing=None)


def cleaned_average(block: Block, traces: Traces, fit: Background) -> np.ndarray:
    """Channels × the block's samples, from the baseline's level."""
    average = block.average - _ringing(block)
    average[:, block.artifact_span.stop :] -= confirmed_decay(
        block.times_ms[block.artifact_span.stop :], traces, fit
    )
    baseline = slice(traces.baseline.start, traces.baseline.stop)
    return average - _level_and_hum(average, block, baseline, traces.plan.mains_hz)


def _ringing(block: Block) -> np.ndarray:
    sizes, tails = ringing_tails(block)
    total = sizes.sum(axis=0, where=block.valid[..., None])
    return total / np.maximum(block.valid.sum(axis=0), 1)[:, None] @ tails


def confirmed_decay(times_ms: np.ndarray, traces: Traces, fit: Background) -> np.ndarray:
    """Channels × times. The test ignores whatever may be a decay; a measurement must spare an early N1.

    So a decay is taken away only as far as it was there at the probe, and as waves do not explain it as well.
    """
    plan, n = traces.plan, np.maximum(traces.valid.sum(axis=1), 1)[:, None]
    average = traces.tested.sum(axis=1) / n
    waves, z = fit.of_average(plan.wave_features), fit.of_average((average @ plan.pooling)[..., None])
    decays, across = fit.of_average(plan.decay_features[:, ::_TRIED].copy()), waves.transpose(0, 2, 1)
    prior = (average[:, plan.n_context :] ** 2).max(axis=1) / 16 + 1e-12
    products = across @ waves + np.eye(waves.shape[2]) / prior[:, None, None]
    beside_waves = decays - waves @ np.linalg.solve(products, across @ decays)
    overlap = (z.transpose(0, 2, 1) @ beside_waves)[:, 0]
    energy = np.einsum("cfd,cfd->cd", beside_waves, decays) + 1e-30
    sizes = overlap / energy
    if traces.probe_ms is None:
        sizes *= DECAY_MS[::_TRIED] < _FAST_MS
    else:
        level, error = probe_level(traces)
        most = (_PROBE_SLACK * level * (np.abs(level) > _CLEAR_Z * error))[:, None] / at_probe(traces)[
            ::_TRIED
        ]
        sizes = sizes.clip(np.minimum(most, 0), np.maximum(most, 0))
    gain = 2 * sizes * overlap - sizes**2 * energy
    best, rows = gain.argmax(axis=1), np.arange(len(gain))
    size = sizes[rows, best] * (gain[rows, best] > _CLEAR_Z**2)
    curves, found = np.zeros((len(size), len(times_ms))), np.flatnonzero(size)
    time_constants = DECAY_MS[::_TRIED][best[found], None]
    curves[found] = size[found, None] * np.exp(-(times_ms - plan.times_ms[0]) / time_constants)
    return curves


def _level_and_hum(average: np.ndarray, block: Block, baseline: slice, mains_hz: np.ndarray) -> np.ndarray:
    """Fitted before the pulse, where no response can pass for it."""
    basis = hum_basis(block.times_ms / 1000, mains_hz[mains_hz < 0.49 * block.rate_hz])
    basis = np.column_stack([np.ones(len(basis)), basis])
    return average[:, baseline] @ np.linalg.pinv(basis[baseline]).T @ basis.T
