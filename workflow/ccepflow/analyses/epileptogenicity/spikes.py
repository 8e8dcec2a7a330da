"""Detecting interictal spikes by their envelope, after Janca et al. 2015 (doi:10.1007/s10548-014-0379-1)."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import scipy

from ccepflow.analyses.epileptogenicity.settings import SpikeSettings
from ccepflow.core.records import Channel
from ccepflow.formats.base import Signal

WORKING_HZ = 200
CHUNK_S = 60
EDGE_S = 0.25  # at both ends of a stretch, where the filters ring
MIN_CHANNELS = 8  # fewer give no common reference, and cannot tell an artifact from a spike
_BATCH = 16  # channels read at a time, at the file's own rate
Span = tuple[float, float]


def free_stretches(signal: Signal, busy_s: Iterable[Span], settings: SpikeSettings) -> list[tuple[int, int]]:
    """Sample ranges, each at least a window long, that touch no busy span and no gap in the file."""
    stretches, busy = [], sorted(busy_s)
    for segment in signal.segments:
        start = segment.start
        for span in (*busy, (np.inf, np.inf)):
            first, last = (
                int(
                    np.clip(
                        segment.start + (time - segment.onset_s) * signal.rate_hz, segment.start, segment.stop
                    )
                )
                for time in span
            )
            if first - start >= settings.window_s * signal.rate_hz:
                stretches.append((start, first))
            start = max(start, last)
    return stretches


def searched_minutes(stretches: Sequence[tuple[int, int]], rate_hz: float) -> float:
    return sum((stop - start) / rate_hz - 2 * EDGE_S for start, stop in stretches) / 60


def count_spikes(
    signal: Signal,
    channels: Mapping[int, Channel],
    stretches: Sequence[tuple[int, int]],
    settings: SpikeSettings,
    line_hz: float | None,
) -> tuple[np.ndarray, np.ndarray]:
    """Each channel's spikes, and the minutes in which it was searched and not flat.

    `channels` is keyed by position in the file.
    """
    picks, groups = list(channels), np.array([str(channel.group) for channel in channels.values()])
    rereference = not any(channel.contact_2 for channel in channels.values())
    step = max(int(signal.rate_hz // WORKING_HZ), 1)
    rate_hz = signal.rate_hz / step
    edge, context, chunk = (round(s * signal.rate_hz) for s in (EDGE_S, settings.window_s, CHUNK_S))
    counts, minutes = np.zeros(len(picks), dtype=int), np.zeros(len(picks))
    for start, stop in stretches:
        for first in range(start + edge, stop - edge, chunk):
            last = min(first + chunk, stop - edge)
            begin = max(first - context, start)
            traces, live = _read(signal, picks, begin, min(last + context, stop), step)
            if not live.any():
                continue
            filtered = band_pass(traces[live], rate_hz, settings.band_hz, line_hz)
            if rereference and len(filtered) >= MIN_CHANNELS:
                filtered -= np.median(filtered, axis=0)
            spikes = find_spikes(filtered, groups[live], rate_hz, settings)
            for channel, peaks in zip(np.flatnonzero(live), spikes, strict=True):
                samples = begin + step * peaks
                counts[channel] += np.count_nonzero((samples >= first) & (samples < last))
            minutes[live] += (last - first) / signal.rate_hz / 60
    return counts, minutes


def _read(
    signal: Signal, picks: Sequence[int], start: int, stop: int, step: int
) -> tuple[np.ndarray, np.ndarray]:
    """Decimated traces, and which of them hold a signal."""
    traces, live = [], []
    for first in range(0, len(picks), _BATCH):
        raw = signal.read(picks[first : first + _BATCH], start, stop)
        live.append(np.ptp(raw, axis=1) > 0)  # False for NaN too
        traces.append(scipy.signal.resample_poly(np.nan_to_num(raw), 1, step, axis=1, padtype="line"))
    return np.concatenate(traces), np.concatenate(live)


def band_pass(traces: np.ndarray, rate_hz: float, band_hz: Span, line_hz: float | None) -> np.ndarray:
    """Zero-phase type II Chebyshev filters, 6 dB down at the band's ends, and a notch for the mains."""
    low, high = band_hz[0], min(band_hz[1], 0.4 * rate_hz)
    sections = [
        scipy.signal.iirdesign(passed, stopped, 3, 30, ftype="cheby2", output="sos", fs=rate_hz)
        for passed, stopped in ((low, 0.7 * low), (high, 1.15 * high))
    ]
    for mains_hz in [line_hz] if line_hz else [50, 60]:
        if mains_hz < rate_hz / 2:
            sections.append(scipy.signal.tf2sos(*scipy.signal.iirnotch(mains_hz, mains_hz / 4, rate_hz)))
    return scipy.signal.sosfiltfilt(np.vstack(sections), traces)


def find_spikes(
    filtered: np.ndarray, groups: np.ndarray, rate_hz: float, settings: SpikeSettings
) -> list[np.ndarray]:
    """Each channel's peak samples. `groups` names each channel's electrode.

    The envelope must pass a multiple of the mode plus the median of a log-normal fit to its surroundings.
    """
    n = filtered.shape[1]
    envelope = np.abs(scipy.signal.hilbert(filtered, scipy.fft.next_fast_len(n)))[:, :n]
    logs = np.log(np.maximum(envelope, 1e-3))
    window = round(settings.window_s * rate_hz)
    mean, square = (scipy.ndimage.uniform_filter1d(values, window) for values in (logs, logs**2))
    level = settings.threshold * (np.exp(mean - (square - mean**2)) + np.exp(mean))
    above = envelope > level
    merge = max(round(settings.merge_ms * rate_hz / 1000), 1)
    widespread = np.zeros(n, dtype=bool)
    if len(filtered) >= MIN_CHANNELS:
        share = scipy.ndimage.maximum_filter1d(above, merge).mean(axis=0)
        widespread = scipy.ndimage.maximum_filter1d(share > settings.max_share, merge)
    spikes = []
    for trace, flags, group in zip(envelope, above, groups, strict=True):
        samples = np.flatnonzero(flags)
        runs = np.split(samples, np.flatnonzero(np.diff(samples) > merge) + 1) if samples.size else []
        peaks = np.array([run[trace[run].argmax()] for run in runs], dtype=int)
        strongest = envelope[np.ix_(groups == group, peaks)].max(axis=0)
        spikes.append(peaks[~widespread[peaks] & (trace[peaks] >= settings.min_field * strongest)])
    return spikes
