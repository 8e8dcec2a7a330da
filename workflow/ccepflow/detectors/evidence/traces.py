"""A block's trials at the working rate, without the filters' ringing."""

from dataclasses import dataclass, replace

import numpy as np

from ccepflow.core.block import Block
from ccepflow.core.errors import CannotJudge
from ccepflow.core.parameters import Interval, Parameters, ours
from ccepflow.detectors.evidence.design import Design, design, working_step
from ccepflow.epochs import decay
from ccepflow.epochs.ringing import ringing_tails

MIN_TRIALS, MIN_RATE_HZ = 3, 200
MIN_BASELINE_SAMPLES, MIN_WINDOW_SAMPLES = 40, 16  # at the working rate


class ModelSettings(Parameters):
    window_ms: Interval = ours((12, 600), "Window of the response; it never starts inside the artifact")
    baseline_ms: Interval = ours((-1000, -5), "Where the background's spectrum is estimated")
    order: int = ours(16, "Order of the background's autoregressive model, at about 256 Hz", ge=1, le=32)
    wave_width: float = ours(0.25, "SD of a response's waves as a share of their latency", ge=0.05, le=1)
    expected_snr: float = ours(100, "Whitened energy of the responses that the test is tuned to", gt=0)
    remove_decay: bool = ours(True, "Ignore what an amplifier's exponential recovery could explain")
    remove_ringing: bool = ours(
        True, "Subtract the filters' ringing, as learned from the recording's artifacts"
    )
    remove_shared_noise: bool = ours(True, "Subtract the background that silent channels predict")


@dataclass(frozen=True)
class Traces:
    plan: Design
    # Channels × trials × samples, µV: the baseline, the window, and last the probe. Rejected trials are 0.
    values: np.ndarray
    valid: np.ndarray  # channels × trials
    baseline: range  # the block's first sample of each working one
    window: range
    probe_ms: float | None  # None if no sample lies there
    decay_uv: np.ndarray  # channels: how large a decay may be at the probe

    def of(self, channels: np.ndarray) -> "Traces":
        return replace(
            self, values=self.values[channels], valid=self.valid[channels], decay_uv=self.decay_uv[channels]
        )

    @property
    def before(self) -> np.ndarray:
        return self.values[..., : len(self.baseline)]

    @property
    def tested(self) -> np.ndarray:
        """The baseline's end and the window, as `Design.pooling` takes them."""
        return self.values[..., len(self.baseline) - self.plan.n_context : -1]

    @property
    def probe(self) -> np.ndarray:
        """Channels × trials: the level at `probe_ms`, from that just before the artifact."""
        return self.values[..., -1]


def working_traces(block: Block, settings: ModelSettings) -> Traces:
    if block.n_trials < MIN_TRIALS:
        raise CannotJudge("too_few_trials")
    if block.rate_hz < MIN_RATE_HZ:
        raise CannotJudge("sampling_rate")
    baseline, window = _samples(block, settings)
    before, after = (range(r.start - block.zero, r.stop - block.zero, r.step) for r in (baseline, window))
    plan = design(block.rate_hz, before, after, settings.wave_width, block.line_hz)
    probe, probe_ms = decay.probe(block)
    values = np.concatenate(
        [_means(block.data, baseline), _means(block.data, window), probe[..., None]], axis=2
    )
    if settings.remove_ringing and block.ringing:
        sizes, tails = ringing_tails(block)
        values[..., :-1] -= sizes @ np.hstack([_means(tails, baseline), _means(tails, window)])
    values[~block.valid] = 0
    by_channel = np.ascontiguousarray(values.transpose(1, 0, 2), dtype=np.float64)
    return Traces(plan, by_channel, block.valid.T, baseline, window, probe_ms, decay.decay_size(block))


def _samples(block: Block, settings: ModelSettings) -> tuple[range, range]:
    step, artifact = working_step(block.rate_hz), block.artifact_span
    asked = block.window(settings.window_ms, min_fraction=0)
    window = range(max(asked.start, artifact.stop), asked.stop - step + 1, step)
    asked = block.window(settings.baseline_ms, min_fraction=0)
    last = min(asked.stop, artifact.start, window.start) - step
    # On the window's grid, so that every lag is a whole number of working samples.
    baseline = range(asked.start + (window.start - asked.start) % step, last + 1, step)
    if len(baseline) < max(MIN_BASELINE_SAMPLES, 2 * settings.order) or len(window) < MIN_WINDOW_SAMPLES:
        raise CannotJudge("window_too_short")
    return baseline, window


def _means(data: np.ndarray, starts: range) -> np.ndarray:
    """Plain means, unlike a longer filter, take nothing from the artifact."""
    stretch = data[..., starts.start : starts[-1] + starts.step].reshape(
        *data.shape[:-1], len(starts), starts.step
    )
    return stretch @ np.full(starts.step, 1 / starts.step, data.dtype)
