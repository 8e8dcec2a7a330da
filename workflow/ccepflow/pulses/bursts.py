"""Pulses found in the signal, in bursts at one site: from a trigger channel, or from the artifact."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.core.records import Channel
from ccepflow.formats.base import Signal
from ccepflow.implant.channels import channels_named
from ccepflow.pulses.beats import ECHO_S, LONGEST_PERIOD_S, exact_period, find_beats
from ccepflow.pulses.protocol import SHORTEST_INTERVAL_S, Site, Train
from ccepflow.pulses.refill import faint_pulses
from ccepflow.pulses.settings import PulseSettings
from ccepflow.pulses.sites import SiteFinder
from ccepflow.pulses.transients import Transients, measure_at, scan
from ccepflow.pulses.trigger import find_edges

TRIGGER_REACH_S = 0.05  # between a trigger and its artifact
MIN_IRREGULAR = 5  # transients in a row at one site, to count as pulses without a beat


@dataclass
class Burst:
    onsets: np.ndarray
    site: Site | None  # as inferred
    timing: str  # artifact or trigger
    certain: bool = True  # otherwise its transients are pulses only if a train at that site is announced
    untriggered: bool = False

    @property
    def is_fast(self) -> bool:
        return len(self.onsets) > 2 and bool(np.median(np.diff(self.onsets)) < SHORTEST_INTERVAL_S)


def trigger_channels(signal: Signal, channels: list[Channel], settings: PulseSettings) -> list[Channel]:
    """Those that could mark the pulses."""
    if settings.source == "artifact":
        return []
    try:
        named = channels_named(channels, settings.trigger) if settings.trigger else None
    except ValueError as error:
        raise InputError(signal.path, f"in pulses.trigger, {error}", "Correct the configuration") from None
    listed = named or [channel for channel in channels if channel.type == "trigger"]
    return [channel for channel in listed if channel.file_index is not None]


def find_bursts(
    signal: Signal, channels: list[Channel], trains: list[Train], settings: PulseSettings
) -> tuple[list[Burst], list[str]]:
    inside = [channel for channel in channels if channel.is_intracranial]
    picks = [channel.file_index or 0 for channel in inside]
    found, finder = scan(signal, picks, settings.artifact_z), SiteFinder(inside)
    times = signal.times_s(found.samples)
    beats, loose = find_beats(times, found.strength, signal.rate_hz)
    bursts = []
    known = times[np.concatenate([np.empty(0, dtype=int), *beats])]
    for beat in beats:
        period = exact_period(times[beat], signal.rate_hz)
        for part, site in (one for run in _split_at_pauses(times, beat) for one in finder.infer(found, run)):
            sizes = np.median(found.sizes[part], axis=0)
            faint = faint_pulses(signal, picks, times[part], period, sizes, known) if period else []
            bursts.append(Burst(np.sort(np.r_[times[part], faint]), site, "artifact"))
            known = np.r_[known, faint]
    loose = loose[np.abs(nearest_to(times[loose], np.sort(known))[1]) > ECHO_S]
    bursts += _irregular(times, loose, found, finder)
    # Without a site, three or four transients in step can be a popping reference.
    for burst in bursts:
        burst.certain &= burst.site is not None or len(burst.onsets) >= MIN_IRREGULAR
    chosen = _choose_trigger(signal, channels, bursts, times, trains, settings)
    if chosen is None:
        return sorted(bursts, key=lambda burst: burst.onsets[0]), []
    name, samples = chosen
    edges = signal.times_s(samples)
    warnings = [f"{signal.path}: its pulses are timed by the channel {name}."]
    # The site is judged at the artifact, which may come a little after its trigger.
    near, lag = nearest_to(edges, times)
    visible = np.abs(lag) <= TRIGGER_REACH_S
    at = np.where(visible, found.samples[near], samples) if len(times) else samples
    measured = measure_at(signal, picks, at, found.usual)
    triggered = [
        Burst(edges[part], site, "trigger")
        for run in _split_at_pauses(edges, np.arange(len(edges)))
        for part, site in (finder.infer(measured, run) if visible[run].mean() > 0.5 else [(run, None)])
    ]
    for burst in bursts:
        alone = np.abs(nearest_to(burst.onsets, edges)[1]) > TRIGGER_REACH_S
        if burst.certain and alone.any():
            triggered.append(Burst(burst.onsets[alone], burst.site, "artifact", untriggered=True))
    return sorted(triggered, key=lambda burst: burst.onsets[0]), warnings


def nearest_to(times: np.ndarray, others: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each time, the index of the nearest of the sorted `others`, and how much later that is."""
    if not len(others):
        return np.zeros(len(times), dtype=int), np.full(len(times), np.inf)
    near = np.searchsorted((others[1:] + others[:-1]) / 2, times)
    return near, others[near] - times


def _split_at_pauses(times: np.ndarray, indices: np.ndarray) -> list[np.ndarray]:
    """A pause is an interval well above those on either side of it."""
    gaps = np.diff(times[indices])
    beside = np.minimum(np.r_[np.inf, gaps[:-1]], np.r_[gaps[1:], np.inf]) if gaps.size else gaps
    return np.split(indices, np.flatnonzero((gaps > 1.6 * beside) | (gaps > LONGEST_PERIOD_S)) + 1)


def _irregular(times: np.ndarray, loose: np.ndarray, found: Transients, finder: SiteFinder) -> list[Burst]:
    """Transients without a beat: jittered or hand-triggered pulses, or trains of one or two."""
    sited = [(at, site) for at in loose if (site := finder.infer(found, np.array([at]))[0][1])]
    cuts = [
        n
        for n, ((before, first), (after, second)) in enumerate(pairwise(sited), 1)
        if first != second or times[after] - times[before] > LONGEST_PERIOD_S
    ]
    bursts = []
    for start, stop in pairwise([0, *cuts, len(sited)]) if sited else ():
        onsets = times[[at for at, _ in sited[start:stop]]]
        gaps = np.diff(onsets)
        steady = len(onsets) >= MIN_IRREGULAR and gaps.max() < 3 * gaps.min()
        bursts.append(Burst(onsets, sited[start][1], "artifact", certain=bool(steady)))
    return bursts


def _choose_trigger(
    signal: Signal,
    channels: list[Channel],
    bursts: list[Burst],
    transients: np.ndarray,
    trains: list[Train],
    settings: PulseSettings,
) -> tuple[str, np.ndarray] | None:
    """DC inputs also carry calibration waves, gates and crosstalk, so one must agree with other evidence."""
    candidates = trigger_channels(signal, channels, settings)
    edges = find_edges(signal, [channel.file_index or 0 for channel in candidates]) if candidates else []
    slow = np.concatenate([[], *(burst.onsets for burst in bursts if burst.certain and not burst.is_fast)])
    insisted = bool(settings.trigger) or settings.source == "trigger"
    starts = np.array([train.start_s for train in trains])
    ranked = []
    for channel, samples in zip(candidates, edges, strict=True):
        if not samples.size:
            continue
        times = signal.times_s(samples)
        backed = (np.abs(nearest_to(times, transients)[1]) <= TRIGGER_REACH_S).mean()
        lags = nearest_to(slow, times)[1]
        # A wave that merely has the pulses' rate drifts against them.
        steady = np.abs(lags - np.median(lags)) <= 0.002 + 1 / signal.rate_hz if slow.size else lags
        covered = (steady & (np.abs(lags) <= TRIGGER_REACH_S)).mean() if slow.size else 1
        # Where artifacts are too weak to see, a trigger's trains must start where the announced ones do.
        firsts = times[[run[0] for run in _split_at_pauses(times, np.arange(len(times)))]]
        announced = (
            starts.size > 1 and (np.abs(nearest_to(starts, firsts)[1]) <= settings.slack_s).mean() > 0.8
        )
        if insisted or (covered >= 0.9 and (backed >= 0.8 or (announced and len(times) > 2 * len(starts)))):
            ranked.append((covered + backed, channel.channel, samples))
    if insisted and not ranked:
        cause = "no trigger channel shows any pulse"
        raise InputError(
            signal.path, cause, "Name the right one in pulses.trigger, or set pulses.source: auto"
        )
    return max(ranked, key=lambda entry: entry[0])[1:] if ranked else None
