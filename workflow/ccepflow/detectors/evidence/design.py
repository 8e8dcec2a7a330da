"""What is known before a trial is seen: which samples are read, and what responses look like."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from ccepflow.signal.line_noise import hum_basis
from ccepflow.signal.products import rows_times

WORKING_HZ = 256
CONTEXT_MS = 150  # of the baseline's end, from which the background after the pulse is predicted
# Features are local means, a sample wide beside the pulse and this much wider with each further sample.
WIDENING, WIDEST = 0.08, 5
DECAY_MS = np.append(
    np.geomspace(1.5, 500, 100), [1000, 3000, np.inf]
)  # time constants of an amplifier's recovery
MIXED_DECAY_MS = np.array([3, 6, 12, 24, 48])
MAINS_HZ = (50, 60)


@dataclass(frozen=True)
class Design:
    """Samples are means over `step` recorded ones. Matrices end in the axis that their comment names last."""

    n_context: int  # baseline samples that precede the window's in `pooling`
    pooling: np.ndarray  # samples × features
    lag_products: np.ndarray  # lags × features²: an autocovariance times this is the features' covariance
    waves: np.ndarray  # window samples × waves, of which a response is a sum
    wave_features: np.ndarray  # features × waves
    decay_features: np.ndarray  # features × decays
    hum: np.ndarray  # baseline samples × an orthonormal basis of a level and the mains hum
    times_ms: np.ndarray  # of the window's samples
    mains_hz: np.ndarray
    peaks_ms: np.ndarray  # of the waves
    wave_width: float
    mixed_decays: np.ndarray  # features × features: the covariance of several decays, each 1 µV at 6 ms

    @cached_property
    def covariance_parts(self) -> np.ndarray:
        """The lower triangle's entries × (`lag_products`, and last `mixed_decays`)."""
        parts = np.vstack([self.lag_products, self.mixed_decays.ravel()])
        return parts.reshape(-1, *self.mixed_decays.shape).T[np.tril_indices(len(self.mixed_decays))]

    def without_hum(self, baseline: np.ndarray) -> np.ndarray:
        return baseline - rows_times(rows_times(baseline, self.hum), self.hum.T)


def working_step(rate_hz: float) -> int:
    return max(round(rate_hz / WORKING_HZ), 1)


@lru_cache(maxsize=8)
def design(
    rate_hz: float, baseline: range, window: range, wave_width: float, line_hz: float | None
) -> Design:
    """`baseline` and `window` hold the first recorded sample of each working one, counted from the pulse."""
    step = window.step
    before_ms, after_ms = ((np.array(part) + (step - 1) / 2) * 1000 / rate_hz for part in (baseline, window))
    sample_ms = step * 1000 / rate_hz
    n_context = min(round(CONTEXT_MS / sample_ms), len(baseline))
    times_ms = np.concatenate([before_ms[-n_context:], after_ms])
    context, response = _local_means(n_context)[::-1], _local_means(len(window))
    pooling = np.zeros((len(times_ms), context.shape[1] + response.shape[1]))
    pooling[:n_context, : context.shape[1]], pooling[n_context:, context.shape[1] :] = context, response
    # Keep only the combinations of features that are blind to a level and to hum of any phase.
    steady = _level_and_hum(times_ms, line_hz)
    pooling = pooling @ _bases(pooling.T @ steady)[1]

    # Gaussians in log time: early waves are sharp and late ones slow, and all start smoothly.
    first = np.log(max(after_ms[0], 1)) + wave_width / 2
    peaks = np.arange(first, max(np.log(after_ms[-1]) - wave_width / 2, first + 1e-6), 0.8 * wave_width)
    waves = np.exp(-0.5 * ((np.log(after_ms)[:, None] - peaks) / wave_width) ** 2)
    decays = np.exp(-(after_ms - after_ms[0])[:, None] / DECAY_MS)
    mixed = pooling[n_context:].T @ np.exp(-(after_ms[:, None] - 6) / MIXED_DECAY_MS)
    places = np.round((times_ms - times_ms[0]) / sample_ms).astype(int)
    return Design(
        n_context,
        pooling,
        _lag_products(pooling, places),
        waves,
        wave_features=pooling[n_context:].T @ waves,
        decay_features=pooling[n_context:].T @ decays,
        hum=_bases(_level_and_hum(before_ms, line_hz))[0],
        times_ms=after_ms,
        mains_hz=_mains_hz(line_hz),
        peaks_ms=np.exp(peaks),
        wave_width=wave_width,
        mixed_decays=mixed @ mixed.T,
    )


def _local_means(n_samples: int) -> np.ndarray:
    """Overlapping triangles (samples × features) that widen from the first sample on."""
    knots = [0]
    while knots[-1] < n_samples - 1:
        knots.append(min(knots[-1] + min(1 + int(WIDENING * knots[-1]), WIDEST), n_samples - 1))
    return np.array([np.interp(np.arange(n_samples), knots, unit) for unit in np.eye(len(knots))]).T


def _mains_hz(line_hz: float | None) -> np.ndarray:
    """Harmonics above the working rate's limit are included, since averaging lets some of them through."""
    return line_hz * np.arange(1, 6) if line_hz else np.outer(MAINS_HZ, (1, 2, 3)).ravel()


def _level_and_hum(times_ms: np.ndarray, line_hz: float | None) -> np.ndarray:
    return np.column_stack([np.ones(len(times_ms)), hum_basis(times_ms / 1000, _mains_hz(line_hz))])


def _bases(columns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Orthonormal bases of what the columns span, and of the rest."""
    vectors, sizes, _ = np.linalg.svd(columns)
    rank = int((sizes > 1e-8 * sizes[0]).sum())
    return vectors[:, :rank], vectors[:, rank:]


def _lag_products(pooling: np.ndarray, places: np.ndarray) -> np.ndarray:
    n = places[-1] + 1
    spread = np.zeros((n, pooling.shape[1]))  # with the gap that the artifact leaves
    spread[places] = pooling
    products = np.array([spread[: n - lag].T @ spread[lag:] for lag in range(n)])
    products[1:] = products[1:] + products[1:].transpose(0, 2, 1)
    return products.reshape(n, -1)
