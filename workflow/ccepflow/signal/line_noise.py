"""Removing mains hum by regression, which does not ring around a sharp response as a notch does."""

import numpy as np

N_HARMONICS = 3


def hum_basis(times_s: np.ndarray, frequencies_hz: np.ndarray) -> np.ndarray:
    """Samples × columns: a cosine at each frequency, then a sine at each."""
    phases = 2 * np.pi * np.outer(times_s, frequencies_hz)
    return np.hstack([np.cos(phases), np.sin(phases)])


def harmonics_hz(line_hz: float | None, rate_hz: float) -> np.ndarray:
    """The mains frequency and its harmonics below Nyquist's limit; none where it is unknown."""
    frequencies = (line_hz or np.inf) * np.arange(1, N_HARMONICS + 1)
    return frequencies[frequencies < rate_hz / 2]


def line_noise(
    traces: np.ndarray, rate_hz: float, line_hz: float, fit: np.ndarray | slice = slice(None)
) -> np.ndarray:
    """The hum in each trace: sinusoids at the line frequency and its harmonics, fitted on `fit`."""
    n = traces.shape[-1]
    waves = hum_basis(np.arange(n) / rate_hz, harmonics_hz(line_hz, rate_hz)).T.copy()
    # A level and a slope are fitted too, so that they do not leak into the sinusoids.
    design = np.vstack([waves, np.ones(n), np.linspace(-1, 1, n)])
    solver = np.zeros((n, len(waves)), dtype=traces.dtype)
    solver[fit] = np.linalg.pinv(design[:, fit])[:, : len(waves)]
    return (traces @ solver) @ waves.astype(traces.dtype)
