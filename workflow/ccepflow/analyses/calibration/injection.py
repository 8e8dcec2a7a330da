"""Adding responses of known size to shams."""

from dataclasses import replace

import numpy as np

from ccepflow.core.block import Block
from ccepflow.signal.waveforms import waveform

LATE_SHARE = 0.1  # late waves alone; the others have an N1 and an N2
ONSET_MS = 10  # a step at the end of the artifact window would flatter any method that whitens


def response_shapes(block: Block, rng: np.random.Generator) -> np.ndarray:
    """A different wave for each channel (channels × samples), with a peak magnitude of 1."""
    shapes = np.zeros(block.data.shape[1:])
    for shape in shapes:
        kind = "late" if rng.random() < LATE_SHARE else "early"
        wave = waveform(kind, block.rate_hz, rng.uniform(5, 80), rng)[: len(shape) - block.zero]
        shape[block.zero : block.zero + len(wave)] = wave
    return smooth_onset(shapes, block.times_ms, block.artifact_ms[1])


def smooth_onset(shapes: np.ndarray, times_ms: np.ndarray, start_ms: float) -> np.ndarray:
    """Fade shapes in from a time on, and scale them to a peak magnitude of 1."""
    faded = shapes * np.sin(np.pi / 2 * np.clip((times_ms - start_ms) / ONSET_MS, 0, 1)) ** 2
    return faded / np.maximum(np.abs(faded).max(axis=-1, keepdims=True), 1e-300)


def background_sd(block: Block) -> np.ndarray:
    """Each channel's SD in the single trials of a sham, µV. Rejected trials do not count."""
    variances = block.data.var(axis=2)
    return np.sqrt((variances * block.valid).sum(axis=0) / np.maximum(block.valid.sum(axis=0), 1))


def inject(block: Block, responses_uv: np.ndarray) -> Block:
    """The block with channels × samples added to every trial."""
    return replace(block, data=block.data + responses_uv.astype(np.float32))
