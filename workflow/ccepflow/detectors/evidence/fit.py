"""Each channel's trials in coordinates where its background is white, and smooth waves come first."""

from dataclasses import dataclass

import numpy as np

from ccepflow.detectors.evidence.design import DECAY_MS, Design
from ccepflow.detectors.evidence.traces import MIN_TRIALS, ModelSettings, Traces
from ccepflow.signal.autoregressive import autocovariance, fit_autoregression
from ccepflow.signal.products import rows_times
from ccepflow.signal.rotation import rotation_p

# The best-fitting decay is always removed, and a second one if it stands out by this many standard errors.
SECOND_DECAY_Z = 3
# Two fast decays of opposite sign would make an N1, so without a probe the second has to be slow.
SECOND_DECAY_MS = 40
MIXED_SHARE = 1.0  # of a channel's decay, that each of several others may have
_SECOND_STEP = 4  # of the time constants that are tried for it


@dataclass(frozen=True)
class Background:
    whitening: np.ndarray  # channels × features × features
    valid: np.ndarray  # channels × trials

    def of_average(self, features: np.ndarray) -> np.ndarray:
        """Features × columns, or channels × those, in standard errors of each channel's average."""
        white = rows_times(self.whitening, features) if features.ndim == 2 else self.whitening @ features
        white *= np.sqrt(np.maximum(self.valid.sum(axis=1), 1))[:, None, None]
        return white


@dataclass(frozen=True)
class Fit(Background):
    """Arrays start with the channels. Rejected trials are 0."""

    directions: np.ndarray  # features × coordinates, in the whitened space, clear of the decays
    snr: np.ndarray  # coordinates: what a response is expected to hold of each
    coordinates: np.ndarray  # trials × coordinates, in SDs of the background
    to_coordinates: np.ndarray  # features × coordinates
    weights: np.ndarray  # trials: below 1 for outliers
    decay_uv: np.ndarray  # 2: the decays that were removed, at the window's first sample
    decay_index: np.ndarray  # 2: their places in DECAY_MS

    @property
    def z(self) -> np.ndarray:
        """The average's coordinates, in standard errors."""
        return mean_z(self.coordinates, self.valid)

    @property
    def score(self) -> np.ndarray:
        """With independent Gaussian amplitudes of the waves, the log likelihood ratio is this sum.

        What the cleaning leaves of an artifact can scatter the trials more than the background does. The
        noise is then taken from them: a coordinate's own scatter, or that of all if it is larger.
        """
        own, share = trial_variance(self.coordinates, self.valid), self.snr / (1 + self.snr)
        pooled = (own * share).sum(axis=1, keepdims=True) / share.sum(axis=1, keepdims=True)
        return (self.z**2 / np.maximum(own, pooled).clip(1) * share - np.log1p(self.snr)).sum(axis=1) / 2

    def decay_curves(self, since_ms: np.ndarray) -> np.ndarray:
        """Channels × 2 × times, which count from the window's first sample."""
        return self.decay_uv[..., None] * np.exp(-since_ms / DECAY_MS[self.decay_index][..., None])

    @property
    def p_value(self) -> np.ndarray:
        return weighted_p(self.coordinates, self.snr, self.valid)


def mean_z(trials: np.ndarray, valid: np.ndarray) -> np.ndarray:
    return np.ones(trials.shape[1]) @ trials / np.sqrt(np.maximum(valid.sum(axis=1, keepdims=True), 1))


def weighted_p(coordinates: np.ndarray, snr: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """NaN for a channel with too few trials."""
    weighted, counts = coordinates * np.sqrt(snr / (1 + snr))[..., None, :], valid.sum(axis=1)
    p = np.full(len(valid), np.nan)
    for n in np.unique(counts[counts >= MIN_TRIALS]):
        own = counts == n
        p[own] = rotation_p(weighted[own][valid[own]].reshape(own.sum(), n, -1))
    return p


def fit_traces(traces: Traces, settings: ModelSettings, blind: bool = True) -> Fit:
    """`blind` ignores whatever a mixture of decays could be, as a test must and a measurement need not."""
    plan, valid = traces.plan, traces.valid
    whitening = whitening_of(
        traces.before, valid, plan, settings.order, traces.decay_uv * settings.remove_decay * blind
    )
    trials = rows_times(traces.tested, plan.pooling) @ whitening.transpose(0, 2, 1)
    weights = outlier_weights(trials, valid)
    trials *= weights[..., None]
    scale = 1 / np.sqrt(noise_variance(trials, valid))[:, None, None]
    trials *= scale
    whitening *= scale
    waves = rows_times(whitening, plan.wave_features)
    decay_uv, decay_index = np.zeros((len(valid), 2)), np.zeros((len(valid), 2), int)
    if settings.remove_decay:
        decays = rows_times(whitening, plan.decay_features)
        decay_uv, decay_index = _fit_decays(decays, mean_z(trials, valid), traces)
        basis = (
            np.linalg.qr(np.take_along_axis(decays, decay_index[:, None], axis=2))[0]
            * (decay_uv != 0)[:, None]
        )
        waves = waves - basis @ (basis.transpose(0, 2, 1) @ waves)
    directions, snr = principal_waves(waves, settings.expected_snr)
    to_coordinates = whitening.transpose(0, 2, 1) @ directions
    return Fit(
        whitening, valid, directions, snr, trials @ directions, to_coordinates, weights, decay_uv, decay_index
    )


def background_of(traces: Traces, settings: ModelSettings) -> Background:
    """All that a measurement needs of a fit."""
    whitening = whitening_of(
        traces.before, traces.valid, traces.plan, settings.order, np.zeros(len(traces.valid))
    )
    trials = rows_times(traces.tested, traces.plan.pooling) @ whitening.transpose(0, 2, 1)
    trials *= outlier_weights(trials, traces.valid)[..., None]
    whitening /= np.sqrt(noise_variance(trials, traces.valid))[:, None, None]
    return Background(whitening, traces.valid)


def principal_waves(waves: np.ndarray, expected_snr: float) -> tuple[np.ndarray, np.ndarray]:
    energies, axes = np.linalg.eigh(waves.transpose(0, 2, 1) @ waves)
    energies = np.maximum(energies, 1e-12 * energies[:, -1:] + 1e-300)
    return waves @ axes / np.sqrt(energies)[:, None], expected_snr * energies / energies.sum(
        axis=1, keepdims=True
    )


def whitening_of(
    baseline: np.ndarray, valid: np.ndarray, plan: Design, order: int, decay_uv: np.ndarray
) -> np.ndarray:
    """For each channel, the matrix that makes its background's features independent."""
    from ccepflow.signal.whitening import inverse_cholesky

    quiet = plan.without_hum(baseline)
    quiet *= outlier_weights(quiet, valid)[..., None]
    lags = autocovariance(*fit_autoregression(quiet, order), len(plan.lag_products))
    # Decays do not average out, so against one trial's noise they weigh as many times more as there are
    # trials.
    decays = valid.sum(axis=1) * (MIXED_SHARE * decay_uv) ** 2
    return inverse_cholesky(plan.covariance_parts @ np.vstack([lags.T, decays]))


def outlier_weights(trials: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Weigh down trials with more energy than the median one, such as those with a spike.

    The weights ignore a trial's sign, so they cannot make trials agree.
    """
    energy = np.einsum("cts,cts->ct", trials, trials) + 1e-300
    ordered, n = (
        np.sort(np.where(valid, energy, np.inf), axis=1),
        np.maximum(valid.sum(axis=1, keepdims=True), 1),
    )
    median = (np.take_along_axis(ordered, (n - 1) // 2, 1) + np.take_along_axis(ordered, n // 2, 1)) / 2
    return np.where(valid, np.minimum(median, energy) / energy, 0)


def trial_variance(trials: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Between the trials, for each channel and each entry of the last axis."""
    scatter = np.einsum("cts,cts->cs", trials, trials) - mean_z(trials, valid) ** 2
    return scatter / np.maximum(valid.sum(axis=1, keepdims=True) - 1, 1)


def noise_variance(trials: np.ndarray, valid: np.ndarray) -> np.ndarray:
    """Between the trials, as a mean over the last axis."""
    return np.maximum(trial_variance(trials, valid).mean(axis=1), 1e-12)


def probe_level(traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The average at the probe, and its standard error."""
    n = np.maximum(traces.valid.sum(axis=1), 1)
    return traces.probe.sum(axis=1) / n, np.sqrt(noise_variance(traces.probe[..., None], traces.valid) / n)


def at_probe(traces: Traces) -> np.ndarray:
    """Each decay's size at the probe, for 1 at the window's first sample."""
    return np.exp(np.minimum((traces.plan.times_ms[0] - (traces.probe_ms or 0)) / DECAY_MS, 30))


def _fit_decays(decays: np.ndarray, z: np.ndarray, traces: Traces) -> tuple[np.ndarray, np.ndarray]:
    """The one or two decays (of channels × features × decays) that explain the average best."""
    lengths, channels = np.sqrt(np.einsum("cfd,cfd->cd", decays, decays)), np.arange(len(z))
    to_uv = 1 / lengths / np.sqrt(np.maximum(traces.valid.sum(axis=1), 1))[:, None]
    fit_z = (z[:, None] @ decays)[:, 0] / lengths
    level, error = probe_level(traces)
    # What would have been far larger at the probe than the signal is, is an early wave and no decay.
    growth = to_uv * at_probe(traces)
    room = (1.5 * np.abs(level) + 3 * error if traces.probe_ms else np.full(len(z), np.inf))[:, None]
    single = np.where(np.abs(fit_z * growth) <= room + 3 * growth * (DECAY_MS > SECOND_DECAY_MS), fit_z**2, 0)
    first = single.argmax(axis=1)
    index = np.column_stack([first, np.full(len(z), -1)])
    sizes = np.column_stack([(fit_z * to_uv * (single > 0))[channels, first], np.zeros(len(z))])
    # Only an average that stands out can hold two.
    rich = np.flatnonzero((fit_z**2).max(axis=1) > SECOND_DECAY_Z**2 / 2)
    seconds = np.append(np.arange(0, len(DECAY_MS) - 3, _SECOND_STEP), len(DECAY_MS) - np.arange(3, 0, -1))
    unit = decays[rich] / lengths[rich, None]
    overlap = unit.transpose(0, 2, 1) @ unit.take(seconds, axis=2)
    one, other = fit_z[rich, :, None], fit_z[rich][:, None, seconds]
    free = np.maximum(1 - overlap**2, 1e-9)
    a, b = (one - overlap * other) / free, (other - overlap * one) / free
    early = a * growth[rich, :, None] + b * growth[rich][:, None, seconds]
    is_possible = (np.abs(early) <= room[rich, None]) & (DECAY_MS[seconds] >= SECOND_DECAY_MS)
    if traces.probe_ms:
        slack = (np.abs(level) / 3 + 2 * error)[rich, None, None]
        is_there = (np.abs(level) > 3 * error)[rich, None, None]
        is_possible |= is_there & (np.abs(early - level[rich, None, None]) <= slack)
    explained = np.where(is_possible & (free > 1e-4), a * one + b * other, 0).reshape(
        len(rich), -1 if len(rich) else 1
    )
    best = explained.argmax(axis=1)
    for at in np.flatnonzero(explained.max(axis=1) - single[rich].max(axis=1) > SECOND_DECAY_Z**2):
        row, column = divmod(best[at], len(seconds))
        index[rich[at]] = row, seconds[column]
        sizes[rich[at]] = to_uv[rich[at], index[rich[at]]] * [a[at, row, column], b[at, row, column]]
    return sizes, index
