"""How large an amplifier's decay may be, from the milliseconds before a response can start."""

import numpy as np

from ccepflow.core.block import Block, sample_span
from ccepflow.epochs.ringing import ringing_tails

PROBE_MS = (5, 7)  # A decay is there already, and an N1 is not yet.
_AFTER_MS, _MOST_FALL = 4, 3


def probe(block: Block) -> tuple[np.ndarray, float | None]:
    """Trials × channels: the level there, from that before the artifact. With its time, if any."""
    (first, last), span = sample_span(PROBE_MS, block.rate_hz), block.artifact_span
    samples = block.zero + np.arange(first, last + 1)
    if not len(samples) or span.start == 0 or samples[-1] >= block.data.shape[2]:
        return np.zeros(block.valid.shape, np.float32), None
    raw = [block.artifact[..., at - span.start] if at < span.stop else block.data[..., at] for at in samples]
    return np.mean(raw, axis=0) - block.data[..., span.start - 1], float(block.times_ms[samples].mean())


def decay_size(block: Block) -> np.ndarray:
    """For each channel, µV. It has to show both at the probe and, without the ringing, after the artifact."""
    if block.decay_uv is not None:
        return block.decay_uv
    span, (sizes, tails) = block.artifact_span, ringing_tails(block)
    after = slice(span.stop, span.stop + max(round(_AFTER_MS * block.rate_hz / 1000), 2))
    if span.start == 0 or after.stop > block.data.shape[2]:
        return np.zeros(block.n_channels)
    later = (
        block.data[..., after].mean(axis=2)
        - sizes @ tails[:, after].mean(axis=1)
        - block.data[..., span.start - 1]
    )
    early, time_ms = probe(block)
    size = _MOST_FALL * _clear_level(later, block.valid)
    return np.minimum(size, _clear_level(early, block.valid)) if time_ms else size


def _clear_level(values: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """The mean's magnitude, less two standard errors."""
    n, kept = np.maximum(valid.sum(axis=0), 1), np.where(valid, values, 0)
    mean = kept.sum(axis=0) / n
    error = np.sqrt(np.maximum((kept**2).sum(axis=0) / n - mean**2, 0) / np.maximum(n - 1, 1))
    return np.maximum(np.abs(mean) - 2 * error, 0)
