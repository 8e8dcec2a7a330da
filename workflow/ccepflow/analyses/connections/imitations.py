"""Testing a block's pairs again, without what could imitate a response."""

from dataclasses import dataclass, replace

import numpy as np

from ccepflow.detectors.evidence.fit import Fit, mean_z, noise_variance, outlier_weights, weighted_p
from ccepflow.detectors.evidence.shared_noise import Overview
from ccepflow.detectors.evidence.traces import Traces

MIN_SHARING = 8  # channels, for a wave that most of them hold to be the reference's
LEAST_RATIO = 2  # of a source's size to its copy's
OWN_P = 0.01  # What is left beside the copy is the channel's own, if it is this unlikely.
_SHAPE_SLACK = 0.1  # A copy may differ from its source by this share.
_ALIKE = 0.9
_SNR_SCALES = np.array([0.1, 0.3, 1, 3, 10, 100, 1000])


@dataclass(frozen=True)
class Neighbourhood:
    """What a block's channels can share."""

    reference_of: np.ndarray | None  # for each channel; None where the montage cancels the reference
    # Channels × sources: the log of the odds, before the data, of a copy against a response of its own.
    odds: np.ndarray

    def of(self, channels: np.ndarray) -> "Neighbourhood":
        references = None if self.reference_of is None else self.reference_of[channels]
        return Neighbourhood(references, self.odds[np.ix_(channels, channels)])


def common_wave(
    values: np.ndarray, valid: np.ndarray, averages: np.ndarray, reference_of: np.ndarray
) -> np.ndarray:
    """For each channel and trial, the mean of the channels whose averages are most like the median one."""
    common = np.zeros_like(values)
    for reference in np.unique(reference_of):
        own = np.flatnonzero(reference_of == reference)
        if len(own) >= MIN_SHARING:
            unlike = ((averages[own] - np.median(averages[own], axis=0)) ** 2).sum(axis=1)
            typical = own[np.argsort(unlike, kind="stable")[: max(round(0.4 * len(own)), 4)]]
            total = values[typical].sum(axis=0, where=valid[typical, :, None])
            common[own] = total / np.maximum(valid[typical].sum(axis=0), 1)[:, None]
    return common * valid[..., None]


def without_reference(traces: Traces, overview: Overview, reference_of: np.ndarray | None) -> Traces:
    if reference_of is None:
        return traces
    common = common_wave(traces.values, traces.valid, overview_means(traces, overview), reference_of)
    decay_uv = np.hypot(traces.decay_uv, np.median(traces.decay_uv) / 2)
    return replace(traces, values=traces.values - common, decay_uv=decay_uv) if common.any() else traces


def overview_means(traces: Traces, overview: Overview) -> np.ndarray:
    return traces.tested.sum(axis=1) @ overview.weighted / np.maximum(traces.valid.sum(axis=1), 1)[:, None]


def locked_p(
    tested: np.ndarray, valid: np.ndarray, to_coordinates: np.ndarray, snr: np.ndarray
) -> np.ndarray:
    """Whether anything at all is locked to the pulse, by the cheap test."""
    trials = tested @ to_coordinates
    return weighted_p(trials * outlier_weights(trials, valid)[..., None], snr, valid)


def is_reversed(fit: Fit, polarity: np.ndarray) -> np.ndarray:
    """Where the two polarities give opposite waves, as an artifact does and a response does not."""
    sides = [fit.valid & (polarity > 0), fit.valid & (polarity < 0)]
    one, other = (
        mean_z(fit.coordinates * side[..., None], side) * np.sqrt(fit.snr / (1 + fit.snr)) for side in sides
    )
    cosine = (one * other).sum(axis=1) / np.sqrt((one**2).sum(axis=1) * (other**2).sum(axis=1) + 1e-300)
    return (cosine < -0.5) & (np.minimum(*(side.sum(axis=1) for side in sides)) >= 2)


def sources_of(
    fit: Fit, channels: np.ndarray, traces: Traces, overview: Overview, odds: np.ndarray
) -> np.ndarray:
    """For each of `channels`, whose rows `fit` holds, the channel that it is a smaller copy of, or -1."""
    means = overview_means(traces, overview)
    trials = traces.tested @ overview.weighted
    noise = noise_variance(trials, traces.valid) * trials.shape[2] / np.maximum(traces.valid.sum(axis=1), 1)
    size = np.sqrt(np.maximum((means**2).sum(axis=1) - noise, noise / 4))
    is_clear = size**2 > 3 * noise
    # A field that reaches a distant contact is at least as large in the source's own neighbours.
    lengths = np.linalg.norm(means, axis=1) + 1e-30
    shared = np.abs(means @ means.T) / lengths[:, None]
    is_beside = (odds == 0) & (odds.T == 0) & ~np.eye(len(odds), dtype=bool)
    reach = np.where(is_beside & (shared > _ALIKE * lengths), shared, 0).max(axis=1)
    features, found = traces.tested @ traces.plan.pooling, np.full(len(channels), -1)
    for row, channel in enumerate(channels):
        can_reach = (odds[channel] == 0) | (np.isfinite(odds[channel]) & (reach >= _ALIKE * size[channel]))
        sources = np.flatnonzero(is_clear & (size >= LEAST_RATIO * size[channel]) & can_reach)
        if len(sources):
            theirs = features[sources] @ fit.to_coordinates[row] * fit.weights[row, :, None]
            best = _best_source(
                fit.coordinates[row], theirs, fit.snr[row], fit.valid[row], odds[channel, sources]
            )
            found[row] = -1 if best is None else sources[best]
    return found


def _best_source(
    own: np.ndarray, theirs: np.ndarray, snr: np.ndarray, valid: np.ndarray, odds: np.ndarray
) -> int | None:
    """A copy must be likelier than a response of any shape, and leave nothing significant."""
    every = np.broadcast_to(valid, theirs.shape[:2])
    z, waves = mean_z(own[None], valid[None])[0], mean_z(theirs, every)
    lengths = np.linalg.norm(waves, axis=1) + 1e-30
    along = waves @ z / lengths
    slopes = along / lengths
    # The source's own noise, and a little freedom of shape, come with the copy.
    spread = 1 + slopes**2 * noise_variance(theirs, every) + (_SHAPE_SLACK * along) ** 2 / len(z)
    as_copy = z @ z - (z @ z - along**2) / spread - (len(z) - 1) * np.log(spread) - np.log1p(along**2) - 1
    scaled = np.outer(_SNR_SCALES, snr)
    as_own = (z**2 * scaled / (1 + scaled) - np.log1p(scaled)).sum(axis=1).max()
    best = int((as_copy / 2 + odds).argmax())
    if as_copy[best] / 2 + odds[best] < as_own / 2:
        return None
    # Without the slack that the shape is given, a strong copy would always differ a little.
    rest = own - slopes[best] * theirs[best]
    rest -= (
        rest.sum(axis=0)
        / valid.sum()
        * valid[:, None]
        * (1 - 1 / np.sqrt(1 + (_SHAPE_SLACK * along[best]) ** 2 / len(z)))
    )
    return best if weighted_p(rest[None], snr, valid[None])[0] > OWN_P else None
