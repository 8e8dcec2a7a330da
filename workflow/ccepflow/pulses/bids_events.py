"""Pulses from `_events.tsv`, as Mayo and Utrecht write them."""

from bisect import bisect_right
from pathlib import Path

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.core.names import ContactMatcher
from ccepflow.core.records import Channel, Pulse
from ccepflow.dataset.bids import merged_json
from ccepflow.dataset.source import Source
from ccepflow.formats.base import Annotation, Signal
from ccepflow.implant.channels import contact_names
from ccepflow.pulses.cells import channel_list, quantity, site_in
from ccepflow.pulses.protocol import Disturbance, Protocol, Train, set_site
from ccepflow.pulses.settings import PulseSettings
from ccepflow.sheets.quantities import parse_current_ma, parse_pulse_width_ms
from ccepflow.sheets.rows import Row, read_rows

_DISTURBANCES = {"artefact": "artefact", "artifact": "artefact", "seizure": "seizure"}


class Events:
    def __init__(
        self, source: Source, channels: list[Channel], signal: Signal | None, settings: PulseSettings
    ):
        self.path: Path = source.sidecars["events.tsv"][-1]
        self._channels, self._settings, self._columns = channels, settings, settings.columns
        self._rows = read_rows(self.path, [settings.columns.onset])
        self._sidecar = merged_json(source.sidecars.get("events.json", []))
        # After a gap, tools disagree on whether an onset counts it. A sample number leaves no doubt.
        self._with_gaps = (
            signal if signal and signal.duration_s * signal.rate_hz > signal.n_samples + 1 else None
        )

    def _kind(self, row: Row) -> str:
        if not row.has(self._columns.trial_type) and row.text(self._columns.site):
            return self._settings.trial_type.casefold()
        return (row.text(self._columns.trial_type) or "").casefold()

    def _onset(self, row: Row) -> float:
        if self._with_gaps and (sample := row.number("sample_start") or row.number("sample")):
            return float(self._with_gaps.times_s(np.array([sample]))[0])
        if (onset := row.number(self._columns.onset)) is None:
            raise row.error("the onset is missing", "Give it in seconds")
        return onset

    def _unit(self, column: str) -> str | None:
        about = self._sidecar.get(column)
        unit = about.get("Units") if isinstance(about, dict) else None
        return None if unit in (None, "n/a") else str(unit)

    def protocol(self) -> Protocol:
        """It holds nothing if no row is a stimulation."""
        columns, found = self._columns, Protocol("bids_events", self.path)
        rows = [row for row in self._rows if self._kind(row) == self._settings.trial_type.casefold()]
        if not rows and any(row.text(columns.site) for row in self._rows):
            cause = f"no row has the trial type {self._settings.trial_type!r}"
            raise InputError(self.path, cause, "Set pulses.trial_type to the type of its pulses")
        if rows and not rows[0].has(columns.site):
            fix = "Name the column of sites in pulses.columns.site, or set pulses.source: artifact"
            raise InputError(self.path, f"it has no column {columns.site!r}", fix)
        contacts = ContactMatcher(contact_names(self._channels))
        onsets = [*sorted(map(self._onset, rows)), np.inf]
        for row in rows:
            status = (row.value(columns.status) or "good").casefold()
            if status not in ("good", "bad"):
                raise row.error("the status is neither good nor bad", "Write good, bad or n/a")
            site = site_in(row, row.text(columns.site), contacts, needed=status == "good")
            current = quantity(row, columns.current, parse_current_ma, self._unit(columns.current))
            width = quantity(row, columns.pulse_width, parse_pulse_width_ms, self._unit(columns.pulse_width))
            onset, duration = self._onset(row), row.number("duration") or 0
            # A long row with no other inside it stands for a whole train.
            if duration > 0.1 and onsets[bisect_right(onsets, onset)] >= onset + duration:
                rate_hz = row.number(columns.frequency)
                if duration * rate_hz >= 2 if rate_hz else duration > 10:
                    found.trains.append(
                        Train(onset, onset + duration, site, current, width, rate_hz, None, status)
                    )
                    continue
            pulse = set_site(Pulse(onset, None, current, status=status, pulse_width_ms=width), site)
            pulse.excluded_channels = (
                ",".join(channel_list(row, "excluded_channels", self._channels) or []) or None
            )
            pulse.site_inferred = bool(row.flag("site_inferred"))
            found.pulses.append(pulse)
        if rows and self._with_gaps and not (rows[0].value("sample_start") or rows[0].value("sample")):
            found.warnings.append(
                f"{self.path}: the recording has gaps, and the onsets are taken to include them."
            )
        return found

    def disturbances(self) -> list[Disturbance]:
        return [
            Disturbance(
                kind,
                start := self._onset(row),
                start + (row.number("duration") or 0),
                channel_list(row, self._columns.channels, self._channels),
            )
            for row in self._rows
            if (kind := _DISTURBANCES.get(self._kind(row)))
        ]

    def annotations(self) -> list[Annotation]:
        """Converters copy a recording's annotations into the trial type."""
        notes = [
            Annotation(self._onset(row), row.number("duration") or 0, text)
            for row in self._rows
            if (text := row.text(self._columns.trial_type)) and row.value(self._columns.onset)
        ]
        return sorted(notes, key=lambda note: note.onset_s)
