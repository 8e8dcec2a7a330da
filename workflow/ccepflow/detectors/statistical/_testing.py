"""What the statistical detectors share."""

from typing import Any

import numpy as np

from ccepflow.core.block import Block, sample_span
from ccepflow.core.errors import CannotJudge
from ccepflow.core.parameters import Parameters, ours
from ccepflow.detectors.base import Verdict
from ccepflow.signal.peaks import largest_peak

_MIN_FRACTION = 0.2  # of a window; a 2 Hz train leaves 240 ms of a 1 s baseline


class AlphaSettings(Parameters):
    alpha: float = ours(0.05, "Level of the test", gt=0, lt=1)


def require_reachable(smallest_p: float, alpha: float) -> None:
    """A test that cannot reach its level has not found "no response"."""
    if smallest_p >= alpha:
        raise CannotJudge("too_few_trials")


def long_baseline(block: Block, baseline_ms: tuple[float, float]) -> slice:
    """A baseline that ends before the replaced artifact, and that a fast train may cut a long way."""
    return block.window((baseline_ms[0], min(baseline_ms[1], block.artifact_ms[0])), _MIN_FRACTION)


def matched_windows(
    block: Block, window_ms: tuple[float, float], baseline_end_ms: float
) -> tuple[slice, slice]:
    """The response window and an equally long one before the pulse. What cuts one cuts the other."""
    after = block.window(window_ms, _MIN_FRACTION)
    end_ms = min(baseline_end_ms, block.artifact_ms[0])
    stop = block.zero + sample_span((end_ms, end_ms), block.rate_hz)[1] + 1
    length = min(after.stop - after.start, stop)
    first, last = sample_span(window_ms, block.rate_hz)
    if length < max(2, _MIN_FRACTION * (last - first + 1)):
        raise CannotJudge("window_too_short")
    if length < after.stop - after.start:
        after = slice(after.start, after.start + length)
        used = (float(block.times_ms[after.start]), float(block.times_ms[after.stop - 1]))
        block.cut_windows[window_ms[0], window_ms[1]] = used
    return after, slice(stop - length, stop)


def trial_means(block: Block, window: slice) -> np.ndarray:
    """Trials × channels."""
    return _moments(block, window)[0]


def trial_rms(block: Block, window: slice) -> np.ndarray:
    """Trials × channels, about the window's own mean.

    The level that epoching removed was fitted before the pulse, and would make that side look quieter.
    """
    return _moments(block, window)[1]


def _moments(block: Block, window: slice) -> np.ndarray:
    from ccepflow.signal.fused import window_moments

    start, stop, _ = window.indices(block.data.shape[2])
    return block.shared(("moments", start, stop), lambda: window_moments(block.data, start, stop))


def tested(
    block: Block, window: slice, score: np.ndarray, p: np.ndarray, alpha: float, **fields: Any
) -> Verdict:
    """The verdict of a test, with the average's largest peak in the window. `fields` replace its own."""
    if block.calls_only:
        calls: dict[str, Any] = {"detected": p < alpha} | fields
        return Verdict(score, p_value=p, **calls)
    average = block.average
    if block.baseline_ms is None and block.artifact_span.start:
        average = average - average[:, : block.artifact_span.start].mean(axis=1, keepdims=True)
    peak = largest_peak(average, window, block.times_ms)
    usual: dict[str, Any] = {"detected": p < alpha, "amplitude_uv": peak.value, "latency_ms": peak.latency_ms}
    return Verdict(score, p_value=p, **(usual | fields))
