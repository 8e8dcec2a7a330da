"""All that one block says of its pairs. The verdicts wait for the q-values of every block."""

from dataclasses import dataclass, fields, replace

import numpy as np

from ccepflow.analyses.connections import imitations, power, shape
from ccepflow.analyses.connections.imitations import Neighbourhood
from ccepflow.core.block import OK, Block, Stimulus
from ccepflow.detectors.cleaning import cleaned_average, confirmed_decay
from ccepflow.detectors.data_driven import whitened
from ccepflow.detectors.evidence import waves
from ccepflow.detectors.evidence.fit import Fit, fit_traces
from ccepflow.detectors.evidence.shared_noise import Overview, quieter
from ccepflow.detectors.evidence.traces import MIN_TRIALS, Traces, working_traces
from ccepflow.epochs.ringing import ringing_tails
from ccepflow.signal.artifact import fill_linear

MEASURES = ("amplitude_uv", "latency_ms", *shape.EXTENT, "latency_se_ms", "amplitude_se_uv")
SHOWN_MS = np.concatenate([np.arange(-100, -4, 4), np.arange(-4, 100), np.arange(100, 601, 4)]).astype(float)
_CLEAR_P = 0.001


@dataclass
class Evidence:
    """Arrays over a block's channels."""

    stimulus: Stimulus
    channels: tuple[str, ...]
    n_trials: np.ndarray
    status: np.ndarray
    method: np.ndarray
    p_value: np.ndarray  # of a wave that is neither the artifact's nor the reference's
    locked_p: np.ndarray  # of anything that is locked to the pulse
    called: np.ndarray  # by the rule of a method that gives no p
    imitation: np.ndarray  # the verdict that explains the wave, if any does
    source: np.ndarray  # the channel that it is a copy of
    measures: np.ndarray  # channels × MEASURES
    power: np.ndarray  # channels × `power.moments`
    detectable_uv: np.ndarray
    averages: np.ndarray  # channels × (cleaned, as recorded) × SHOWN_MS

    @classmethod
    def empty(cls, block: Block) -> "Evidence":
        n, n_trials = block.n_channels, np.where(block.usable, block.valid.sum(axis=0), 0)
        return cls(
            block.stimulus, block.channels, n_trials, block.status.copy(), np.full(n, None),
            np.full(n, np.nan), np.full(n, np.nan), np.zeros(n, bool), np.full(n, None), np.full(n, None),
            np.full((n, len(MEASURES)), np.nan), np.full((n, 5), np.nan), np.full(n, np.nan),
            np.full((n, 2, len(SHOWN_MS)), np.nan, np.float16),
        )  # fmt: skip

    def place(self, part: "Evidence", channels: np.ndarray) -> None:
        for field in fields(self)[2:]:
            getattr(self, field.name)[channels] = getattr(part, field.name)


def shown(block: Block, cleaned: np.ndarray) -> np.ndarray:
    """`Evidence.averages`, from the cleaned ones over the block's samples."""
    at = block.zero + SHOWN_MS * block.rate_hz / 1000
    inside = (at >= 0) & (at <= len(block.times_ms) - 1)
    left = np.floor(at).astype(int).clip(0, len(block.times_ms) - 2)
    both = np.stack(
        [own[:, left] * (left + 1 - at) + own[:, left + 1] * (at - left) for own in (cleaned, block.average)],
        axis=1,
    )
    # What fills the artifact window is no signal, and would draw the eye.
    replaced = np.flatnonzero((at > block.artifact_span.start - 1) & (at < block.artifact_span.stop))
    if len(replaced):
        fill_linear(both, slice(replaced[0], replaced[-1] + 1))
    return np.where(inside, both.clip(-6e4, 6e4), np.nan)


def can_weigh(block: Block) -> np.ndarray:
    """The channels that `weigh` takes."""
    has_background = np.ptp(block.data[:, :, : max(block.zero, 1) : 4], axis=(0, 2)) > 0
    if block.trials["number"].max() == 1:  # One from each run: these are averages, and no trials.
        return np.empty(0, int)
    return np.flatnonzero(block.usable & (block.valid.sum(axis=0) >= MIN_TRIALS) & has_background)


def weigh(
    block: Block, around: Neighbourhood, settings: whitened.Settings, rng: np.random.Generator
) -> Evidence:
    """Raises `CannotJudge` where `whitened` does."""
    found = Evidence.empty(block)
    traces = working_traces(block, settings)
    overview, own = Overview.of(traces, settings), fit_traces(traces, settings, blind=False)
    fit = fit_traces(quieter(traces, overview, settings), settings)
    found.status[:], found.method[:], found.p_value[:] = OK, "whitened", fit.p_value
    found.power[:] = power.moments(fit, traces.plan)
    local = imitations.without_reference(traces, overview, around.reference_of)
    hopeful = np.flatnonzero(found.p_value < settings.fdr)
    found.locked_p[:], found.imitation[:] = _first_explanation(block, traces, local, own, overview, settings)
    is_reversed = _is_reversed(own, block.trials["polarity"])
    if len(hopeful):
        fit = (
            _rows(fit, hopeful)
            if local is traces
            else fit_traces(quieter(local, overview, settings).of(hopeful), settings)
        )
        found.p_value[hopeful] = np.maximum(found.p_value[hopeful], fit.p_value)
        waves_alone = local.values.copy()
        waves_alone[..., len(local.baseline) : -1] -= (
            local.valid[..., None] * confirmed_decay(local.plan.times_ms, traces, own)[:, None]
        )
        sources = imitations.sources_of(
            fit, hopeful, replace(local, values=waves_alone), overview, around.odds
        )
        found.source[hopeful[sources >= 0]] = np.array(block.channels, object)[sources[sources >= 0]]
    found.imitation[is_reversed], found.p_value[is_reversed], found.locked_p[is_reversed] = "artifact", 1, 0
    average = cleaned_average(block, traces, own)
    found.measures[:], found.averages[:] = (
        _measure(average, block, traces, own, hopeful, rng),
        shown(block, average),
    )
    return found


def _rows(fit: Fit, rows: np.ndarray) -> Fit:
    return Fit(*(getattr(fit, field.name)[rows] for field in fields(fit)))


def _is_reversed(fit: Fit, polarity: np.ndarray) -> np.ndarray:
    if not (polarity < 0).any():
        return np.zeros(len(fit.valid), bool)
    signed = replace(fit, coordinates=fit.coordinates * polarity[:, None])
    return imitations.is_reversed(fit, polarity) & (signed.p_value < _CLEAR_P)


def _first_explanation(
    block: Block, traces: Traces, local: Traces, own: Fit, overview: Overview, settings: whitened.Settings
) -> tuple[np.ndarray, np.ndarray]:
    """The p of the trials as recorded, and which cleaning takes most of their average away."""
    raw = (
        working_traces(block, settings.model_copy(update={"remove_ringing": False}))
        if block.ringing
        else traces
    )
    p = imitations.locked_p(raw.tested, raw.valid, overview.to_coordinates, overview.snr)
    n = np.maximum(traces.valid.sum(axis=1), 1)[:, None]
    recorded = raw.tested.sum(axis=1) / n @ overview.weighted
    decay = own.decay_curves(traces.plan.times_ms - traces.plan.times_ms[0]).sum(axis=1)
    decay = decay @ overview.weighted[traces.plan.n_context :]
    with_decay = imitations.overview_means(traces, overview)
    alone = imitations.overview_means(local, overview)
    energy = [(values**2).sum(axis=1) for values in (recorded, with_decay, with_decay - decay, alone)]
    is_reference = (energy[3] < energy[1] / 2) & (energy[1] > energy[0] / 2) & (energy[3] < 2 * energy[2])
    # Every test above is blind to hum, which counts where it stands out of the average.
    hum = traces.before @ traces.plan.hum
    hum = (hum - traces.before.mean(axis=2, keepdims=True) * traces.plan.hum.sum(axis=0)) / np.sqrt(
        len(traces.baseline)
    )
    hum_p = imitations.locked_p(hum, traces.valid, np.eye(hum.shape[2]), np.ones(hum.shape[2]))
    noise = traces.before.var(axis=(1, 2)) / n[:, 0]
    is_hum = (hum_p < _CLEAR_P) & (((hum.sum(axis=1) / n) ** 2).sum(axis=1) > 2 * noise)
    is_artifact = (energy[2] < energy[0] / 2) | is_hum
    explanation = np.where(is_reference, "reference", np.where(is_artifact, "artifact", ""))
    return np.where(is_hum, np.minimum(p, hum_p), p), explanation


def _measure(
    cleaned: np.ndarray, block: Block, traces: Traces, fit: Fit, hopeful: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    found = np.full((block.n_channels, len(MEASURES)), np.nan)
    wave = waves.describe(cleaned, block, traces, fit)
    found[:, 0], found[:, 1] = wave.largest
    sizes, tails = ringing_tails(block)
    trials = waves.smoothed(block.data[:, hopeful], block, traces)[0]
    trials -= sizes[:, hopeful] @ waves.smoothed(tails, block, traces)[0]
    for row, channel in enumerate(hopeful):
        average, kept = wave.average[channel], trials[block.valid[:, channel], row]
        found[channel, 2:-2] = shape.extent(wave.times_ms, average, wave.fitted[channel], wave.error[channel])
        errors = shape.peak_errors(wave.times_ms, average, kept, wave.is_supported[channel], rng)
        found[channel, -2:] = errors[::-1]
    return found
