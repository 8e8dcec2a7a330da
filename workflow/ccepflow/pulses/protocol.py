"""What events, a log or annotations say about the stimulation, before the signal is looked at."""

from dataclasses import dataclass, field
from pathlib import Path

from ccepflow.core.records import Pulse

Site = tuple[str, str, int]  # the contacts in the channel list's order, and the polarity
MAX_RATE_HZ = 2.0  # faster trains are functional mapping, not single pulses
# Intervals under this count as faster than that, with room for a stimulator's jitter.
SHORTEST_INTERVAL_S = 0.9 / MAX_RATE_HZ
HIGH_FREQUENCY, UNKNOWN_SITE, UNCERTAIN_TRAIN = "high_frequency", "unknown_site", "uncertain_train"
NO_TRIGGER, NO_ARTIFACT = "no_trigger", "no_artifact"


@dataclass
class Train:
    """Its times may be seconds off, so its pulses are sought in the signal."""

    start_s: float
    stop_s: float | None
    site: Site | None
    current_ma: float | None = None
    pulse_width_ms: float | None = None
    rate_hz: float | None = None
    n_pulses: int | None = None
    status: str = "good"


@dataclass
class Disturbance:
    kind: str  # artefact or seizure
    start_s: float
    stop_s: float
    channels: list[str] | None  # None for all


@dataclass
class Protocol:
    origin: str  # bids_events, log, annotations; signal if only that can tell; none without stimulation
    path: Path
    pulses: list[Pulse] = field(default_factory=list)  # those with an exact onset
    trains: list[Train] = field(default_factory=list)
    disturbances: list[Disturbance] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def needs_scan(self) -> bool:
        return self.origin == "signal" or bool(self.trains)


def set_site(pulse: Pulse, site: Site | None) -> Pulse:
    if site is not None:
        pulse.contact_1, pulse.contact_2, pulse.polarity = site
        pulse.stim_site = f"{site[0]}-{site[1]}"
    elif pulse.status == "good":
        pulse.status = UNKNOWN_SITE
    return pulse
