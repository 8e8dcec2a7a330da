"""A lab's stimulation log, with a row for each pulse or each train; or a `_pulses.tsv` handed back."""

import re
import statistics
from collections import Counter
from dataclasses import replace
from itertools import pairwise

from ccepflow.core.errors import InputError
from ccepflow.core.names import ContactMatcher
from ccepflow.core.records import Channel, Pulse
from ccepflow.dataset.source import OWNER_COLUMNS, Source
from ccepflow.formats.base import Signal
from ccepflow.implant.channels import contact_names
from ccepflow.pulses import protocol
from ccepflow.pulses.cells import channel_list, quantity, site_in
from ccepflow.pulses.protocol import Protocol, Train, set_site
from ccepflow.pulses.settings import EventColumns, PulseSettings
from ccepflow.sheets.quantities import parse_current_ma, parse_pulse_width_ms
from ccepflow.sheets.rows import Row, read_rows

_START = ("onset", "time", "start", "start_time", "onset_time", "stim_time")
_CURRENT = ("current", "intensity", "amplitude", "stim_current")
_WIDTH = ("pulse_width", "pulsewidth", "width", "pw")
_CLOCK = re.compile(r"(?:.*[ T])??(?:(\d{1,2}):)?(\d{1,3}):(\d\d(?:[.,]\d+)?) ?([ap]m)?", re.I)
_OWN_STATUSES = {"good", "bad", "artefact", "seizure", protocol.HIGH_FREQUENCY, protocol.UNKNOWN_SITE}
_OWN_STATUSES |= {protocol.UNCERTAIN_TRAIN, protocol.NO_TRIGGER, protocol.NO_ARTIFACT}
_STATUSES = {name: name for name in _OWN_STATUSES} | {"ok": "good", "artifact": "artefact"}
LONGEST_INTERVAL_S = 12  # between the pulses of one train
_DAY_S = 86_400


def _with_units(names: tuple[str, ...], *units: str) -> list[str]:
    return [
        form.format(n, u) for n in names for u in units for form in ("{}_{}", "{} ({})", "{}({})", "{} [{}]")
    ]


def _aliases(columns: EventColumns) -> dict[str, list[str]]:
    ends = ("end", "stop", "offset", "end_time", "stop_time")
    rates = ("frequency", "freq", "rate")
    return {
        "onset": [columns.onset, *_START, *_with_units(_START, "s", "sec", "hh:mm:ss"), "seconds"],
        "end": [*ends, *_with_units(ends, "s", "sec", "hh:mm:ss")],
        "duration": ["train_duration", *_with_units(("duration", "train_duration"), "s", "sec")],
        "stim_site": [
            columns.site,
            "site",
            "pair",
            "stim_pair",
            "stimulation_site",
            "contacts",
            "electrodes",
        ],
        "contact_1": ["anode", "contact1", "electrode_1", "electrode1", "channel_1", "channel1", "from"],
        "contact_2": ["cathode", "contact2", "electrode_2", "electrode2", "channel_2", "channel2", "to"],
        "current_ma": [*_with_units(_CURRENT, "mA"), "mA"],
        "current_ua": _with_units(_CURRENT, "uA", "µA"),
        "current_a": _with_units(_CURRENT, "A"),
        "current": [columns.current, *_CURRENT],
        "pulse_width_ms": _with_units(_WIDTH, "ms"),
        "pulse_width_us": _with_units(_WIDTH, "us", "µs"),
        "pulse_width_s": _with_units(_WIDTH, "s"),
        "pulse_width": [columns.pulse_width, *_WIDTH],
        "frequency": [columns.frequency, *rates, *_with_units(rates, "Hz"), "Hz"],
        "n_pulses": ["pulses", "number_of_pulses", "count", "n"],
        "status": [columns.status],
        **{name: list(others) for name, others in OWNER_COLUMNS.items()},
    }


def read_log(
    source: Source, kind: str, channels: list[Channel], signal: Signal | None, settings: PulseSettings
) -> Protocol:
    path = source.sidecars[kind][-1]
    rows = source.own_rows(kind, read_rows(path, ["onset"], _aliases(settings.columns)))
    if not rows:
        raise InputError(path, "it has no rows", "Add a row for each pulse or each train")
    if not (rows[0].has("stim_site") or (rows[0].has("contact_1") and rows[0].has("contact_2"))):
        fix = "Call it site, use the columns anode and cathode, or name it in pulses.columns.site"
        raise InputError(path, "it has no column of stimulated contacts", fix)
    contacts = ContactMatcher(contact_names(channels))
    zero_s = _clock_zero(rows, signal, settings)
    entries = [(_entry(row, contacts, zero_s), row) for row in rows]
    entries.sort(key=lambda entry: entry[0].start_s)
    trains = [train for train, _ in entries]
    found = Protocol("log", path)
    if settings.log_rows == "trains" or (settings.log_rows == "auto" and _lists_trains(trains, rows)):
        found.trains = trains
    elif settings.log_rows == "auto" and (zero_s is not None or _is_rounded(trains, rows)):
        found.trains = _joined(
            trains
        )  # A wall clock, or a stopwatch read to the second, cannot place a pulse.
    else:
        found.pulses = [_pulse(train, row, channels) for train, row in entries]
    return found


def _entry(row: Row, contacts: ContactMatcher, zero_s: float | None) -> Train:
    status = _STATUSES.get((row.value("status") or "good").casefold())
    if status is None:
        raise row.error("the status is neither good nor bad", "Write good, bad or n/a")
    text = row.text("stim_site")
    if not row.has("stim_site") and row.text("contact_1") and row.text("contact_2"):
        text = f"{row.text('contact_1')}-{row.text('contact_2')}"
    if status == protocol.UNKNOWN_SITE and text:
        status = "good"  # The user has filled it in.
    site = site_in(row, text, contacts, needed=status == "good")
    if site and row.text("polarity") == "-1":
        site = site[0], site[1], -site[2]
    if (start := _seconds(row, "onset", zero_s)) is None:
        raise row.error("the onset is missing", "Give it in seconds from the recording's start")
    current = _first_quantity(row, "current", ("ma", "ua", "a"))
    width = _first_quantity(row, "pulse_width", ("ms", "us", "s"))
    rate_hz, count, duration = (_measure(row, name) for name in ("frequency", "n_pulses", "duration"))
    stop = _seconds(row, "end", zero_s)
    if stop is None and (duration or (count and rate_hz)):
        stop = start + (duration or ((count or 1) - 1) / (rate_hz or 1))
    if stop is not None and stop < start:
        raise row.error("it ends before it starts", "Correct the times")
    return Train(start, stop, site, current, width, rate_hz, round(count) if count else None, status)


def _measure(row: Row, column: str) -> float | None:
    """A number that may carry its unit: `1 Hz`, `30 s`."""
    match = re.fullmatch(r"(\d+(?:[.,]\d+)?) ?(hz|s|sec)", row.text(column) or "", re.I)
    return float(match[1].replace(",", ".")) if match else row.number(column)


def _first_quantity(row: Row, name: str, units: tuple[str, ...]) -> float | None:
    parse = parse_current_ma if name == "current" else parse_pulse_width_ms
    unit = next((unit for unit in units if row.has(f"{name}_{unit}")), None)
    return quantity(row, f"{name}_{unit}" if unit else name, parse, unit)


def _seconds(row: Row, column: str, zero_s: float | None) -> float | None:
    text = row.value(column) or ""
    if ":" not in text and not re.search(r"\d[-/.]\d+[-/.]\d", text):
        return _measure(row, column)
    if not (match := _CLOCK.fullmatch(text)):  # The cell is not quoted: it may hold the recording's date.
        raise row.error(f"the {column} is not a time", "Write seconds, or hours:minutes:seconds")
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].lower() == "pm")
    seconds = hours * 3600 + int(match[2]) * 60 + float(match[3].replace(",", "."))
    # A session may cross midnight, and a clock may be a minute early.
    return seconds if zero_s is None else (seconds - zero_s + 60) % _DAY_S - 60


def _clock_zero(rows: list[Row], signal: Signal | None, settings: PulseSettings) -> float | None:
    """The time of day at which the recording starts, if the log gives times of day."""
    timed = [row for row in rows if ":" in (row.text("onset") or "")]
    if not timed or settings.log_times == "elapsed":
        return None
    zero_s = signal.start_clock_s if signal else None

    def fits(zero: float | None) -> bool:
        return (
            all((_seconds(row, "onset", zero) or 0) < signal.duration_s for row in timed) if signal else True
        )

    by_clock = zero_s is not None and fits(zero_s)
    if settings.log_times == "auto" and fits(None):
        if by_clock and (zero_s or 0) > 1:
            cause = "its times could be times of day or time since the recording's start"
            raise InputError(rows[0].path, cause, "Set pulses.log_times to clock or elapsed")
        return None
    if not by_clock:
        cause = "its times lie outside the recording, as times of day and as time since its start"
        raise InputError(rows[0].path, cause, "Give seconds from the recording's start")
    return zero_s


def _same_stimulus(first: Train, second: Train) -> bool:
    return replace(first, start_s=0, stop_s=0) == replace(second, start_s=0, stop_s=0)


def _lists_trains(entries: list[Train], rows: list[Row]) -> bool:
    if rows[0].has("timing"):  # our own table
        return False
    gaps = [second.start_s - first.start_s for first, second in pairwise(entries)]
    usual_gap = statistics.median(gaps) if gaps else float("inf")
    # A log of pulses may repeat its train's length on every row, but then the rows overlap.
    lengths = [entry.stop_s - entry.start_s for entry in entries if entry.stop_s is not None]
    if lengths and 0.5 < statistics.median(lengths) < usual_gap + 1 and usual_gap > 2:
        return True
    repeats = Counter((entry.site and entry.site[:2], entry.current_ma) for entry in entries)
    return usual_gap > LONGEST_INTERVAL_S or (max(repeats.values()) <= 2 and usual_gap > 5)


def _is_rounded(entries: list[Train], rows: list[Row]) -> bool:
    return ":" in (rows[0].text("onset") or "") and all(entry.start_s % 1 == 0 for entry in entries)


def _joined(entries: list[Train]) -> list[Train]:
    trains: list[Train] = []
    for before, entry in zip([None, *entries], entries, strict=False):
        if before and _same_stimulus(before, entry) and entry.start_s - before.start_s <= LONGEST_INTERVAL_S:
            trains[-1].stop_s = entry.start_s + 1
            trains[-1].n_pulses = (trains[-1].n_pulses or 0) + 1
        else:
            trains.append(replace(entry, stop_s=entry.start_s + 1, n_pulses=1))
    return trains


def _pulse(entry: Train, row: Row, channels: list[Channel]) -> Pulse:
    pulse = Pulse(entry.start_s, None, entry.current_ma, "log", entry.status, entry.pulse_width_ms)
    pulse.excluded_channels = ",".join(channel_list(row, "excluded_channels", channels) or []) or None
    pulse.site_inferred = bool(row.flag("site_inferred"))
    return set_site(pulse, entry.site)
