"""The waves of an average: which are real, and which is the largest."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from ccepflow.core.block import Block
from ccepflow.detectors.evidence.fit import Background
from ccepflow.detectors.evidence.traces import Traces
from ccepflow.signal.peaks import Peak
from ccepflow.signal.products import rows_times
from ccepflow.signal.waveforms import bump

SMOOTHING = 0.04  # SD of the Gaussian under which a peak is sought, as a share of the latency
_LATE_MS, _SAME_WAVE = 60, 0.75
_SUPPORT = 0.4  # A wave counts where the fitted response has this share of the average's size.
_BAND_TIMES, _NEGLIGIBLE = 48, 1e-12
_Band = tuple[slice, np.ndarray]


@lru_cache(maxsize=8)
def _smoother(first: int, stop: int, rate_hz: float, share: float) -> tuple[list[_Band], np.ndarray]:
    """Samples × times, in bands of times with the samples that they reach. Later times lie further apart."""
    samples = [first]
    while (later := samples[-1] + max(int(samples[-1] * SMOOTHING / 8), 1)) < stop:
        samples.append(later)
    at = np.array(samples)
    kernels = np.exp(-0.5 * ((np.arange(first, stop)[:, None] - at) / (share * at)) ** 2)
    kernels /= kernels.sum(axis=0)
    bands = []
    for own in np.array_split(kernels, -(-len(at) // _BAND_TIMES), axis=1):
        reached = np.flatnonzero(own.max(axis=1) > _NEGLIGIBLE)
        rows = slice(reached[0], reached[-1] + 1)
        bands.append((rows, (own * (own > _NEGLIGIBLE))[rows].astype(np.float32)))
    return bands, at * 1000 / rate_hz


def smoothed(
    values: np.ndarray, block: Block, traces: Traces, share: float = SMOOTHING
) -> tuple[np.ndarray, np.ndarray]:
    """From the artifact's end to the window's, with the times."""
    first, stop = block.artifact_span.stop, min(traces.window.stop, values.shape[-1])
    bands, times_ms = _smoother(first - block.zero, stop - block.zero, block.rate_hz, share)
    window = values[..., first:stop].astype(np.float32)
    return np.concatenate([rows_times(window[..., rows], band) for rows, band in bands], axis=-1), times_ms


@dataclass(frozen=True)
class Waves:
    """Channels × times."""

    times_ms: np.ndarray
    average: np.ndarray  # lightly smoothed
    fitted: np.ndarray  # the likeliest smooth response, given the background's spectrum
    error: np.ndarray  # its standard error

    @property
    def is_supported(self) -> np.ndarray:
        return self.fitted * np.sign(self.average) >= _SUPPORT * np.abs(self.average)

    @property
    def largest(self) -> Peak:
        """A slow swing of the background is no wave, however large."""
        heights = np.minimum(np.abs(self.average), self.fitted * np.sign(self.average) / _SUPPORT)
        best = top_of(self.times_ms, self.average, self.fitted, heights.argmax(axis=1))
        return Peak(self.average[np.arange(len(best)), best].astype(float), self.times_ms[best])


def top_of(times_ms: np.ndarray, average: np.ndarray, fitted: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """A late wave is broad, so noise moves the average's top, and the fit's is nearer the truth."""
    rows, own = np.arange(len(starts)), climb(average, starts)
    smooth = climb(fitted, own)
    is_same_wave = average[rows, smooth] / (average[rows, own] + 1e-30) > _SAME_WAVE
    return np.where((times_ms[own] > _LATE_MS) & is_same_wave, smooth, own)


def describe(average: np.ndarray, block: Block, traces: Traces, fit: Background) -> Waves:
    """`average` is cleaned: channels × the block's samples."""
    smooth, times_ms = smoothed(average, block, traces)
    plan, step = traces.plan, traces.window.step
    starts = np.array([*traces.baseline[-plan.n_context :], *traces.window])
    features = average[:, starts[:, None] + np.arange(step)].mean(axis=2) @ plan.pooling
    waves, z = fit.of_average(plan.wave_features), fit.of_average(features[..., None])
    across = waves.transpose(0, 2, 1)
    # The waves' amplitudes are taken to be about as large as the average.
    prior = (smooth.astype(float) ** 2).max(axis=1) / 4 + 1e-12
    covariance = np.linalg.inv(across @ waves + np.eye(waves.shape[2]) / prior[:, None, None])
    shapes = bump(times_ms, plan.peaks_ms[:, None], plan.wave_width)
    pairs = (shapes[:, None] * shapes).reshape(-1, len(times_ms))
    error = np.sqrt((covariance.reshape(len(covariance), len(pairs)) @ pairs).clip(1e-30))
    return Waves(times_ms, smooth, (covariance @ (across @ z))[..., 0] @ shapes, error)


def climb(traces: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """From a place in each row to the top of the wave that it lies on."""
    rows, at = np.arange(len(starts)), starts
    upright = traces * np.sign(traces[rows, at])[:, None]
    sides = np.pad(upright, [(0, 0), (1, 1)], mode="edge")
    left, right = sides[:, :-2], sides[:, 2:]
    goes_right = (right > upright) & (right > left)
    goes_left = (left > upright) & ~goes_right
    places = np.arange(traces.shape[1])
    on_right = (~goes_right & (places >= at[:, None])).argmax(axis=1)
    on_left = places[-1] - (~goes_left & (places <= at[:, None]))[:, ::-1].argmax(axis=1)
    return np.where(goes_right[rows, at], on_right, on_left)
