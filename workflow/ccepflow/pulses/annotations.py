"""Trains from a stimulator's or a technician's annotations. No other text leaves this module."""

import csv
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

from ccepflow.core.errors import InputError
from ccepflow.core.limits import MAX_CURRENT_MA
from ccepflow.core.locations import RESOURCES
from ccepflow.core.names import ContactMatcher
from ccepflow.formats.base import Annotation
from ccepflow.pulses.protocol import Protocol, Train
from ccepflow.pulses.settings import PulseSettings
from ccepflow.sheets.quantities import parse_current_ma, parse_pulse_width_ms

_NUMBER = r"\d{1,5}(?:[.,]\d{1,6})?"
_CONTACT = r"(?:(?:EEG|POL) )?\w{0,12}[^\W\d]['’′]{0,2}[ _]?\d{1,4}(?:-Ref)?"
_LONGEST_TEXT = 200
_FIX = "Correct it with channels.rename or pulses.patterns, or give a log in pulses.logs"


@dataclass(frozen=True)
class Mark:
    """What one annotation means."""

    kind: str  # start, typed (a start, if its site exists), stop, number or ignore
    site: str = ""
    current_ma: float | None = None
    pulse_width_ms: float | None = None
    rate_hz: float | None = None


@cache
def _built_in() -> list[tuple[str, str]]:
    with (RESOURCES / "annotation_patterns.tsv").open(encoding="utf-8", newline="") as file:
        rows = csv.DictReader(file, delimiter="\t", quoting=csv.QUOTE_NONE)
        return [(row["kind"], "^" + row["pattern"].format(contact=_CONTACT, number=_NUMBER)) for row in rows]


def parse_annotation(text: str, settings: PulseSettings) -> Mark | None:
    """None for any other text. Raises ValueError for a current or a width beyond the limits."""
    text = " ".join(text.split())[:_LONGEST_TEXT]
    if re.fullmatch(f"({_NUMBER}) ?(mA)?", text, re.I):
        value = float(text.lower().removesuffix("ma").replace(",", "."))
        return Mark("number", current_ma=value) if 0 < value <= MAX_CURRENT_MA else None
    own = [*(("start", p) for p in settings.patterns), *(("stop", p) for p in settings.stop_patterns)]
    for kind, pattern in own + _built_in():
        if not (match := re.search(pattern, text, re.I)):
            continue
        if kind in ("stop", "ignore"):
            return Mark(kind)
        groups = match.groupdict()
        site = groups.get("site") or f"{groups.get('first')}-{groups.get('second')}"
        # The contacts are cut out, so that the 3 of `LA2-3,2.5 mA` is no part of the current.
        last = max(match.end(name) for name in ("site", "first", "second") if name in groups)
        first = min(match.start(name) for name in ("site", "first", "second") if name in groups)
        rest = f"{text[:first]} {text[last:].lstrip(',')}"
        current, width, rate = (_with_unit(rest, unit) for unit in ("[muµμ]A", "[muµμ]s(?:ec)?", "Hz"))
        if kind == "typed" and not (
            current or rate or not rest.strip() or re.search("stim|spes|ccep", rest, re.I)
        ):
            return None  # `LA1-2 spikes`
        if kind == "typed" and re.search(r"\b(stop|end|off|done)\b", rest, re.I):
            return Mark("stop")
        current = groups.get("current") or current
        return Mark(
            kind,
            site,
            parse_current_ma(current, "mA") if current else None,
            parse_pulse_width_ms(width) if width else None,
            float(rate[:-2].replace(",", ".")) if rate else None,
        )
    return None


def _with_unit(text: str, unit: str) -> str | None:
    match = re.search(rf"(?<![\d.])((?:{_NUMBER}|\.\d+) ?{unit})\b", text, re.I)
    return match[1] if match else None


def read_annotations(
    path: Path, notes: list[Annotation], contacts: ContactMatcher, settings: PulseSettings
) -> Protocol:
    found = Protocol("annotations", path)
    running: Train | None = None
    number_is_current = False
    for note in notes:
        place = f"{path}, annotation at {note.onset_s:.1f} s"
        try:
            mark = parse_annotation(note.text, settings)
        except ValueError as error:
            raise InputError(place, str(error), _FIX) from None
        if mark is None or mark.kind == "stop":
            number_is_current = False
            if mark and running:
                running.stop_s, running = note.onset_s, None
        elif mark.kind == "number" and running and number_is_current:
            # Natus notes the current at each start, also while the relay stays closed.
            if running.current_ma not in (None, mark.current_ma):
                found.trains.append(running := replace(running, start_s=note.onset_s))
            running.current_ma = mark.current_ma
        elif mark.site:
            try:
                site = contacts.site(mark.site)
            except ValueError as error:
                if mark.kind == "start":
                    raise InputError(place, str(error), _FIX) from None
                if mark.current_ma is None:
                    continue
                site = None
                found.warnings.append(f"{place}: it gives a current, but its site names no two contacts.")
            stop_s = note.onset_s + note.duration_s if note.duration_s > 0.5 else None
            train = Train(note.onset_s, stop_s, site, mark.current_ma, mark.pulse_width_ms, mark.rate_hz)
            if running and _repeats(running, train):
                running.current_ma = running.current_ma or train.current_ma
            else:
                found.trains.append(running := train)
            number_is_current = mark.current_ma is None
    return found


def _repeats(running: Train, new: Train) -> bool:
    """Natus announces a train twice, and some systems at every pulse."""
    same_site = running.site is not None and running.site == new.site
    same_current = None in (running.current_ma, new.current_ma) or running.current_ma == new.current_ma
    same_form = (running.rate_hz, running.pulse_width_ms) == (new.rate_hz, new.pulse_width_ms)
    return same_site and same_current and same_form and running.stop_s is None
