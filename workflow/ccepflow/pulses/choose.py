"""Choosing the most trusted account of a recording's stimulation. No samples are read here."""

import re

from ccepflow.core.errors import InputError
from ccepflow.core.limits import MAX_PULSES
from ccepflow.core.names import ContactMatcher
from ccepflow.dataset.bids import entities, merged_json
from ccepflow.dataset.source import Source
from ccepflow.formats.base import Signal
from ccepflow.implant.channels import contact_names
from ccepflow.implant.inventory import Inventory
from ccepflow.pulses.annotations import read_annotations
from ccepflow.pulses.bids_events import Events
from ccepflow.pulses.log import read_log
from ccepflow.pulses.protocol import Protocol
from ccepflow.pulses.settings import PulseSettings

_STIMULATION_TASK = re.compile("ccep|spes|stim|pulse", re.I)
_RESTING = re.compile(r"(?<![a-z])(rest(ing)?|baseline|sleep|interictal)(?![a-z])", re.I)


def read_protocol(
    source: Source, inventory: Inventory, signal: Signal | None, settings: PulseSettings
) -> Protocol:
    if source.recording in settings.unstimulated:
        return Protocol("none", source.path)
    try:
        events = (
            Events(source, inventory.channels, signal, settings) if source.sidecar("events.tsv") else None
        )
    except InputError:
        if _may_be_stimulated(source):
            raise
        events = None  # Resting recordings often come with an empty file.
    found = _first_account(source, inventory, signal, events, settings)
    if found is None:
        found = _unannounced(source, settings)
    found.disturbances = events.disturbances() if events and found.origin != "none" else []
    _require_inside(found, inventory, settings)
    return found


def _first_account(
    source: Source,
    inventory: Inventory,
    signal: Signal | None,
    events: Events | None,
    settings: PulseSettings,
) -> Protocol | None:
    channels, wanted = inventory.channels, settings.source
    if wanted in ("auto", "log") and source.sidecar("named_log"):
        return read_log(source, "named_log", channels, signal, settings)
    if wanted in ("auto", "events") and events and ((found := events.protocol()).pulses or found.trains):
        return found
    if wanted in ("auto", "log") and source.sidecar("log") and _may_be_stimulated(source):
        return read_log(source, "log", channels, signal, settings)
    if wanted in ("auto", "annotations"):
        contacts = ContactMatcher(contact_names(channels))
        for holder in (events, signal):
            found_notes = holder and read_annotations(holder.path, holder.annotations(), contacts, settings)
            # In a resting recording, a bare `LA1-2` is a note on spikes.
            if found_notes and any(_may_be_stimulated(source) or t.current_ma for t in found_notes.trains):
                return found_notes
    return None


def _may_be_stimulated(source: Source) -> bool:
    task = entities(source.path.name).get("task") if "_ieeg." in source.path.name else None
    if _STIMULATION_TASK.search(task or source.recording):
        return True
    if _RESTING.search(task or source.recording):
        return False
    return not task or merged_json(source.sidecars.get("ieeg.json", [])).get("ElectricalStimulation") is True


def _unannounced(source: Source, settings: PulseSettings) -> Protocol:
    if not _may_be_stimulated(source) and (
        settings.source != "artifact" or _RESTING.search(source.recording)
    ):
        text = "its name or task suggests no stimulation, and nothing announces any, so it has no pulses"
        return Protocol("none", source.path, warnings=[f"{source.path}: {text}."])
    if settings.source in ("events", "log", "annotations"):
        cause = f"pulses.source is {settings.source}, but it has none that list a stimulation"
        raise InputError(source.path, cause, "Add them, or set pulses.source: auto")
    return Protocol("signal", source.path)


def _require_inside(found: Protocol, inventory: Inventory, settings: PulseSettings) -> None:
    if len(found.pulses) + len(found.trains) > MAX_PULSES:
        raise InputError(
            found.path, f"it lists more than {MAX_PULSES:,} pulses", "Check that it is the right file"
        )
    # A file cut out of a longer one keeps annotations from outside it; those trains are simply not found.
    slack = [train.start_s - settings.slack_s for train in found.trains if found.origin != "annotations"]
    times, end_s = [pulse.onset for pulse in found.pulses] + slack, inventory.duration_s
    if end_s is not None and (late := [time for time in times if time >= end_s]):
        # A time of this size is a date, which must not be shown.
        first = f", the first at {min(late):g} s" if min(late) < 1e7 else ""
        cause = (
            f"{len(late)} of its {len(times)} events lie past the end of the recording ({end_s:g} s){first}"
        )
        fix = "Check that onsets are seconds from this recording's start, and that the recording is whole"
        raise InputError(found.path, cause, fix)
    if early := [pulse.onset for pulse in found.pulses if pulse.onset < 0]:
        found.warnings.append(
            f"{found.path}: {len(early)} pulses lie before the recording's start, and give no trial."
        )
