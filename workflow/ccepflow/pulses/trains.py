"""Matching the bursts in the signal with the trains that were announced, whose times may be seconds off."""

from itertools import pairwise
from pathlib import Path

import numpy as np

from ccepflow.core.records import Pulse
from ccepflow.pulses.bursts import Burst
from ccepflow.pulses.protocol import (
    HIGH_FREQUENCY,
    MAX_RATE_HZ,
    NO_TRIGGER,
    UNCERTAIN_TRAIN,
    Protocol,
    Train,
    set_site,
)

DOUBT_S = 1.5  # where one beat runs through two trains, pulses this near the change could be of either


def assign_pulses(protocol: Protocol, bursts: list[Burst], slack_s: float) -> tuple[list[Pulse], list[str]]:
    """A burst goes to a train as a whole, so that a late annotation loses none of its first pulses."""
    trains = sorted(protocol.trains, key=lambda train: train.start_s)
    nexts = [*(train.start_s for train in trains[1:]), np.inf]
    spans = [
        (t.start_s, after if t.stop_s is None else t.stop_s) for t, after in zip(trains, nexts, strict=False)
    ]
    claims = {n: _best_burst(train, spans[n], bursts, slack_s) for n, train in enumerate(trains)}
    pulses: list[Pulse] = []
    counts = np.zeros(len(trains), dtype=int)
    disputed, unannounced = [], []
    for burst in bursts:
        owners = [n for n, claimed in claims.items() if claimed is burst]
        owners = [n for n in owners if _agrees(trains[n], burst)] or owners
        owners = owners or _surrounding(burst, trains, spans, claims, slack_s)
        if not owners and not burst.certain:
            continue
        if not owners and trains and not burst.is_fast:
            unannounced.append(burst.onsets[0])
        changes = np.array([trains[n].start_s for n in owners[1:]])
        for onset in burst.onsets.tolist():
            owner = owners[np.searchsorted(changes, onset, side="right")] if owners else None
            pulse = _pulse(onset, burst, None if owner is None else trains[owner], protocol.origin)
            if pulse.status == "good" and _is_in_doubt(onset, [trains[n] for n in owners]):
                pulse.status = UNCERTAIN_TRAIN
            pulses.append(pulse)
            if owner is not None:
                counts[owner] += 1
        if owners and burst.site and (site := trains[owners[0]].site) and not {*site[:2]} & {*burst.site[:2]}:
            disputed.append(burst.onsets[0])
    empty = []
    for train, count in zip(trains, counts, strict=True):
        if not count and _is_fast(train):
            listed = Pulse(max(train.start_s, 0), None, train.current_ma, protocol.origin, HIGH_FREQUENCY)
            pulses.append(set_site(listed, train.site))
        elif not count:
            empty.append(train.start_s)
    miscounted = [
        t.start_s
        for t, n in zip(trains, counts, strict=True)
        if n and t.n_pulses not in (None, n) and not _is_fast(t)
    ]
    remarks = {
        "no pulse was found for the train(s)": empty,
        "the number of pulses found differs from the number stated for the train(s)": miscounted,
        "the artifact is largest at other contacts than the stated site in the train(s)": disputed,
        "nothing announces the train(s), whose site is inferred,": unannounced,
    }
    return pulses, [_remark(protocol.path, text, times) for text, times in remarks.items() if times]


def _remark(path: Path, text: str, times: list[float]) -> str:
    more = f" and {len(times) - 8} more" if len(times) > 8 else ""
    return f"{path}: {text} at {', '.join(f'{time:.0f}' for time in times[:8])} s{more}."


def _is_fast(train: Train) -> bool:
    return (train.rate_hz or 0) > MAX_RATE_HZ


def _agrees(train: Train, burst: Burst) -> bool:
    return bool(train.site and burst.site and train.site[:2] == burst.site[:2])


def _share(burst: Burst, span: tuple[float, float]) -> float:
    return float(((burst.onsets >= span[0]) & (burst.onsets <= span[1])).mean())


def _best_burst(train: Train, span: tuple[float, float], bursts: list[Burst], slack_s: float) -> Burst | None:
    ranked = []
    for burst in bursts:
        if burst.onsets[-1] < span[0] - slack_s or burst.onsets[0] > span[1] + slack_s:
            continue
        agrees, share = _agrees(train, burst), _share(burst, span)
        if burst.untriggered or (train.rate_hz and _is_fast(train) != burst.is_fast):
            continue
        if agrees or (burst.certain and (share >= 0.5 or (burst.site is None and share > 0))):
            ranked.append(((agrees, share >= 0.5, burst.certain, -abs(burst.onsets[0] - span[0])), burst))
    return max(ranked, key=lambda entry: entry[0])[1] if ranked else None


def _surrounding(
    burst: Burst,
    trains: list[Train],
    spans: list[tuple[float, float]],
    claims: dict[int, Burst | None],
    slack_s: float,
) -> list[int]:
    """The train that an unclaimed burst continues, after a pause or a missed pulse."""
    fitting = []
    for n, (train, (start, stop)) in enumerate(zip(trains, spans, strict=True)):
        if burst.onsets[-1] < start - slack_s or burst.onsets[0] > stop + slack_s:
            continue
        claimed, share = claims[n], _share(burst, (start, stop))
        # A stray transient beside a steady train is the relay switching, not a pulse.
        if claimed is None or (claimed.certain and not burst.certain) or claimed.is_fast != burst.is_fast:
            continue
        alike = burst.site == claimed.site or (burst.site is None and train.stop_s is not None)
        if _agrees(train, burst) or (alike and share >= 0.5):
            fitting.append((share, n))
    return [max(fitting)[1]] if fitting else []


def _is_in_doubt(onset: float, trains: list[Train]) -> bool:
    return any(
        abs(onset - second.start_s) < DOUBT_S
        and (first.site, first.current_ma, first.pulse_width_ms)
        != (second.site, second.current_ma, second.pulse_width_ms)
        for first, second in pairwise(trains)
    )


def _pulse(onset: float, burst: Burst, train: Train | None, origin: str) -> Pulse:
    pulse = Pulse(onset, None, None, burst.timing, timing=burst.timing)
    if train:
        pulse.source, pulse.status = origin, train.status
        pulse.current_ma, pulse.pulse_width_ms = train.current_ma, train.pulse_width_ms
    if burst.is_fast or burst.untriggered:
        pulse.status = HIGH_FREQUENCY if burst.is_fast else NO_TRIGGER
    stated = train.site if train else None
    pulse.site_inferred = stated is None and burst.site is not None
    return set_site(pulse, stated or burst.site)
