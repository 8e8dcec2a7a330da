"""Trials as the amplifier's own 16-bit counts: half the size of float32, and the same to the last bit."""

import sys
from dataclasses import dataclass

import numpy as np

from ccepflow.core.block import Block
from ccepflow.signal.products import row_by_row


@dataclass(frozen=True)
class Counts:
    counts: np.ndarray  # int16, trials × channels × samples
    scales: np.ndarray  # 2 × channels: gain and offset
    level: np.ndarray  # trials × channels: the baseline that was subtracted
    fill: np.ndarray  # trials × channels × samples: what replaces the artifact


def to_counts(block: Block, scales: np.ndarray, level: np.ndarray) -> Counts:
    counts, work = np.empty(block.data.shape, np.int16), np.empty(block.data.shape[1:], np.float32)
    gain, offset = scales[..., None]
    # A trial at a time, which stays in the processor's cache.
    with row_by_row():
        for trial, own, target in zip(block.data, level, counts, strict=True):
            np.add(trial, own[:, None] - offset, out=work)
            work *= 1 / gain
            np.rint(work, out=work)
            target[...] = work
    return Counts(counts, scales, level, block.data[..., block.artifact_span].copy())


def kernels_pay() -> bool:
    """For decoding they do only in a process that has imported numba anyway."""
    return "numba" in sys.modules


def from_counts(stored: Counts, samples: slice, fill_start: int) -> np.ndarray:
    """By the steps that the reader and `prepare_block` took. `samples` must hold the artifact."""
    data = np.empty((*stored.level.shape, samples.stop - samples.start), np.float32)
    if kernels_pay():
        from ccepflow.signal.fused import decode

        decode(stored.counts, stored.scales, stored.level, samples.start, data)
    else:
        gain, offset = stored.scales[..., None]
        with row_by_row():
            for trial, counts, level in zip(data, stored.counts, stored.level, strict=True):
                trial[...] = counts[:, samples]
                trial *= gain
                trial += offset
                trial -= level[:, None]
    start = fill_start - samples.start
    data[..., start : start + stored.fill.shape[2]] = stored.fill
    return data
