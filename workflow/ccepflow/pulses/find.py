"""Finding the pulses of a recording."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.core.records import Pulse
from ccepflow.dataset.source import Source
from ccepflow.formats.base import Signal
from ccepflow.implant.inventory import Inventory
from ccepflow.pulses.align import align
from ccepflow.pulses.bursts import find_bursts, nearest_to
from ccepflow.pulses.choose import read_protocol
from ccepflow.pulses.exclusions import drop_disturbed, drop_listed, mark_fast_trains, without_repeats
from ccepflow.pulses.protocol import Protocol
from ccepflow.pulses.settings import PulseSettings
from ccepflow.pulses.trains import assign_pulses


@dataclass
class FoundPulses:
    pulses: list[Pulse] = field(default_factory=list)  # every one, good or not, in order of time
    warnings: list[str] = field(default_factory=list)
    artifact_offset_ms: float | None = None  # artifact minus given onset, before any snapping


def find_pulses(
    source: Source,
    inventory: Inventory,
    signal: Signal,
    settings: PulseSettings,
    window_ms: tuple[float, float],
) -> FoundPulses:
    """`window_ms` is a trial's extent. The signal is scanned only if no table gives exact onsets."""
    protocol = read_protocol(source, inventory, signal, settings)
    notes: list[str] = []
    if protocol.needs_scan:
        bursts, notes = find_bursts(signal, inventory.channels, protocol.trains, settings)
        pulses, remarks = assign_pulses(protocol, bursts, settings.slack_s)
        # Events may list some trains pulse by pulse, and the scan finds those again.
        listed = np.sort([pulse.onset for pulse in protocol.pulses])
        lags = nearest_to(np.array([pulse.onset for pulse in pulses]), listed)[1]
        protocol.pulses += [pulse for pulse, lag in zip(pulses, lags, strict=True) if abs(lag) > 0.2]
        notes += remarks
        if not protocol.pulses:
            fix = (
                "Give their onsets in a log (pulses.logs), name a trigger channel (pulses.trigger), or list "
                "the recording under pulses.unstimulated"
            )
            raise InputError(source.path, "no stimulation pulse was found in the signal", fix)
    found = finish(source, inventory, protocol, settings, window_ms)
    found.artifact_offset_ms, remarks = align(signal, inventory.picks, found.pulses, settings)
    found.pulses.sort(key=lambda pulse: pulse.onset)
    found.warnings += notes + remarks + _overview(source, found.pulses)
    return found


def finish(
    source: Source,
    inventory: Inventory,
    protocol: Protocol,
    settings: PulseSettings,
    window_ms: tuple[float, float],
) -> FoundPulses:
    """Sort a protocol's pulses, fill in what the configuration knows, and mark those to leave out."""
    pulses = without_repeats(protocol.path, sorted(protocol.pulses, key=lambda pulse: pulse.onset))
    found = FoundPulses(pulses, list(protocol.warnings))
    if n := len(protocol.pulses) - len(pulses):
        found.warnings.append(f"{protocol.path}: {n} rows repeat another's onset, and count once.")
    for pulse in pulses:
        pulse.current_ma = settings.current_ma if pulse.current_ma is None else pulse.current_ma
        pulse.pulse_width_ms = pulse.pulse_width_ms or settings.pulse_width_ms
    mark_fast_trains(pulses)
    drop_disturbed(pulses, protocol.disturbances, window_ms)
    if pulses:
        listed = [entry for entries in source.own(settings.bad).values() for entry in entries]
        drop_listed(source.path, pulses, listed, inventory.channels)
    return found


def _overview(source: Source, pulses: list[Pulse]) -> list[str]:
    notes = []
    good = [pulse for pulse in pulses if pulse.status == "good"]
    if inferred := {pulse.stim_site for pulse in good if pulse.site_inferred}:
        notes.append(
            f"{len(inferred)} site(s) were inferred from the artifact. Check them in the figure of pulses; "
            "a corrected copy of _pulses.tsv can be handed back as a log"
        )
    if any(pulse.current_ma is None and pulse.timing != "given" for pulse in good):
        notes.append("some currents are unknown, so trains at one site are pooled whatever their current")
    left_out = Counter(
        pulse.status for pulse in pulses if pulse.status not in ("good", "bad", "artefact", "seizure")
    )
    if left_out:
        notes.append(
            f"pulses are left out as {', '.join(f'{status} ({n})' for status, n in left_out.items())}"
        )
    if pulses and not good:
        notes.append("none of its pulses can be analysed")
    return [f"{source.path}: {note}." for note in notes]
