"""Trials without ringing, amplifier decay and hum that is locked to the pulses."""

from dataclasses import replace

import numpy as np

from ccepflow.core.block import Block
from ccepflow.core.errors import CannotJudge
from ccepflow.detectors.evidence.design import DECAY_MS
from ccepflow.detectors.evidence.fit import Fit, at_probe, fit_traces, probe_level
from ccepflow.detectors.evidence.traces import ModelSettings, Traces, working_traces
from ccepflow.epochs.ringing import ringing_tails
from ccepflow.signal.artifact import fill_mirror
from ccepflow.signal.line_noise import hum_basis

_CLEAR_Z = 3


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
            block.average
            - _ringing(block)
            - cleaned_average(block, traces, fit_traces(traces, settings, blind=False))
        )
    fill_mirror(data, block.artifact_span)
    return replace(block, data=data, ringing=None)


def cleaned_average(block: Block, traces: Traces, fit: Fit) -> np.ndarray:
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


def confirmed_decay(times_ms: np.ndarray, traces: Traces, fit: Fit) -> np.ndarray:
    """The test ignores whatever may be a decay. Here only what was there at the probe is taken away."""
    curves = fit.decay_curves(times_ms - traces.plan.times_ms[0])
    if traces.probe_ms is None:
        return curves.sum(axis=1, where=DECAY_MS[fit.decay_index][..., None] < 10)
    level, error = probe_level(traces)
    early = (fit.decay_uv * at_probe(traces)[fit.decay_index]).sum(axis=1)
    share = np.clip(level * early / (early**2 + 1e-30), 0, 1) * (np.abs(level) > _CLEAR_Z * error)
    return share[:, None] * curves.sum(axis=1)


def _level_and_hum(average: np.ndarray, block: Block, baseline: slice, mains_hz: np.ndarray) -> np.ndarray:
    """Fitted before the pulse, where no response can pass for it."""
    basis = hum_basis(block.times_ms / 1000, mains_hz[mains_hz < 0.49 * block.rate_hz])
    basis = np.column_stack([np.ones(len(basis)), basis])
    return average[:, baseline] @ np.linalg.pinv(basis[baseline]).T @ basis.T
