"""Verdicts by a published method, for averages and low rates."""

from dataclasses import replace

import numpy as np

from ccepflow.analyses.connections import imitations, shape
from ccepflow.analyses.connections.evidence import Evidence, shown
from ccepflow.analyses.connections.imitations import Neighbourhood
from ccepflow.analyses.connections.power import POWER_Z
from ccepflow.core.block import Block
from ccepflow.core.errors import CannotJudge
from ccepflow.detectors.base import Judged
from ccepflow.detectors.runner import Method, detect
from ccepflow.signal.peaks import largest_peak

WINDOW_MS, BASELINE_MS = (12, 600), (-500, -20)
_COPY_R = 0.9  # Without trials to test what is left, a copy has to correlate this well.


def weigh(block: Block, around: Neighbourhood, method: Method, seed: int) -> Evidence:
    def judged(data: np.ndarray) -> Judged:
        return detect([replace(block, data=data)], [method], seed)[method[0].id][0]

    found, result = Evidence.empty(block), judged(block.data)
    found.status[:], found.called[:] = result.status, result.detected
    found.method[result.ok] = method[0].id
    try:
        asked, baseline = block.window(WINDOW_MS, min_fraction=0), block.window(BASELINE_MS, min_fraction=0)
    except CannotJudge as refusal:
        found.status[result.ok] = refusal.status
        return found
    window = slice(max(asked.start, block.artifact_span.stop), asked.stop)
    level, sd = block.average[:, baseline].mean(axis=1, keepdims=True), block.average[:, baseline].std(axis=1)
    averages = own = (block.average - level)[:, window]
    local, found.averages[:] = block.data, shown(block, block.average - level)
    if around.reference_of is not None:
        by_channel = block.data.transpose(1, 0, 2)
        common = imitations.common_wave(by_channel, block.valid.T, averages, around.reference_of)
        local = block.data - common.transpose(1, 0, 2)
        own = replace(block, data=local).average[:, window]
        found.imitation[result.detected & ~judged(local).detected] = "reference"
    sources, slopes = _sources(own, around.odds, result.detected)
    is_copy = (sources >= 0) & ~judged(
        local - slopes[:, None].astype(np.float32) * local[:, sources]
    ).detected
    found.source[is_copy] = np.array(block.channels, object)[sources[is_copy]]
    times_ms = block.times_ms[window]
    peaks = np.column_stack(largest_peak(block.average - level, window, block.times_ms))
    found.measures[result.ok, :2] = peaks[result.ok]
    for channel in np.flatnonzero(result.ok):
        average = averages[channel]
        if result.detected[channel]:
            error = np.full(len(average), sd[channel])
            found.measures[channel, 2:-2] = shape.extent(times_ms, average, average, error)
    if method[0].id == "peak_sd":
        found.detectable_uv[:] = (result.threshold + POWER_Z) * sd
    return found


def _sources(averages: np.ndarray, odds: np.ndarray, called: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's best-matching larger neighbour or -1, and its share of that one."""
    products = averages @ averages.T
    size = np.sqrt(np.diag(products)) + 1e-30
    is_possible = (odds >= 0) & (size >= imitations.LEAST_RATIO * size[:, None]) & called[:, None]
    likeness = np.abs(products) / np.outer(size, size) * is_possible
    best, rows = likeness.argmax(axis=1), np.arange(len(size))
    is_copy = likeness[rows, best] >= _COPY_R
    return np.where(is_copy, best, -1), is_copy * products[rows, best] / size[best] ** 2
