"""Forecasting ongoing activity across the pulse.

A rhythm runs on under the response and adds to its peak, so a peak depends on the phase even where the
response does not. What is left after subtracting the forecast is unrelated to the earlier samples
unless the response itself depends on them.
"""

import numpy as np

STEP_S = 1 / 80  # the forecast's own sampling; rhythms and the cleaned trials lie well below its Nyquist
MEMORY_S = 0.35
_VALUES_PER_COEFFICIENT = 10


def coarse_steps(traces: np.ndarray, rate_hz: float, kept: np.ndarray) -> np.ndarray:
    """Changes between means of `STEP_S`, ending at the last sample: trials × channels × steps.

    The mean over the kept trials is removed: it is the tail of the last response, not ongoing activity.
    """
    width = _width(rate_hz)
    n = traces.shape[-1] // width
    means = traces[..., traces.shape[-1] - n * width :].reshape(*traces.shape[:-1], n, width).mean(axis=-1)
    steps = np.diff(means, axis=-1) * kept[..., None]
    return (steps - steps.sum(axis=0) / np.maximum(kept.sum(axis=0), 1)[:, None]) * kept[..., None]


def fit_autoregression(segments: np.ndarray) -> np.ndarray:
    """Coefficients for one channel's steps (segments × steps), as many as the data support."""
    order = min(round(MEMORY_S / STEP_S), segments.shape[1] - 4, segments.size // _VALUES_PER_COEFFICIENT)
    return burg(segments, order)


def burg(segments: np.ndarray, order: int) -> np.ndarray:
    """Burg's estimate, always stable, over several segments; statsmodels' takes only one."""
    forward = backward = segments.astype(float)
    coefficients = np.zeros(0)
    for _ in range(order):
        forward, backward = forward[:, 1:], backward[:, :-1]
        energy = (forward**2).sum() + (backward**2).sum()
        reflection = 2 * (forward * backward).sum() / energy if energy else 0.0
        forward, backward = forward - reflection * backward, backward - reflection * forward
        coefficients = np.append(coefficients - reflection * coefficients[::-1], reflection)
    return coefficients


def forecast(steps: np.ndarray, coefficients: np.ndarray, rate_hz: float, n_samples: int) -> np.ndarray:
    """The next `n_samples` of each channel, up to a level: trials × channels × samples.

    `coefficients` is channels × order, with the latest step's first.
    """
    width, order = _width(rate_hz), coefficients.shape[1]
    n_ahead = n_samples // width + 2
    series = np.concatenate(
        [steps[..., steps.shape[-1] - order :], np.zeros((*steps.shape[:2], n_ahead))], -1
    )
    for index in range(n_ahead):
        series[..., order + index] = np.einsum(
            "tco,co->tc", series[..., index : order + index], coefficients[:, ::-1]
        )
    levels = np.concatenate([np.zeros((*steps.shape[:2], 1)), series[..., order:].cumsum(axis=-1)], axis=-1)
    # Level 0 stands in the middle of the last measured step.
    position = (np.arange(n_samples) + (width + 1) / 2) / width
    below = position.astype(int)
    return levels[..., below] + (position - below) * np.diff(levels, axis=-1)[..., below]


def spread_of(source: np.ndarray, steps: np.ndarray, rhythm_hz: float, rate_hz: float) -> np.ndarray:
    """How a rhythm in `source` (trials × steps) shows in each channel of `steps`: 2 × channels.

    These are the weights of the source's present and last step that give its gain and delay there.
    """
    turn = 2 * np.pi * rhythm_hz * _width(rate_hz) / rate_hz
    wave = np.hanning(source.shape[1]) * np.exp(-1j * turn * np.arange(source.shape[1]))
    own, others = source @ wave, steps @ wave
    # A rejected trial is zero, and counts for neither.
    gain = own.conj() @ others / (np.abs(own) ** 2 @ (others != 0)).clip(1e-12)
    last = -gain.imag / np.sin(turn)
    return np.array([gain.real - last * np.cos(turn), last])


def _width(rate_hz: float) -> int:
    return max(round(rate_hz * STEP_S), 1)
