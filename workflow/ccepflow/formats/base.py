"""What every reader of a signal file offers."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from pathlib import Path
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.core.limits import MAX_CHANNELS, MAX_RATE_HZ

EXPORT_AGAIN = "Export or copy the recording again"


class Annotation(NamedTuple):
    """Its text may name the patient: never write or quote it."""

    onset_s: float
    duration_s: float
    text: str


class Segment(NamedTuple):
    """A stretch recorded without a gap."""

    onset_s: float
    start: int
    stop: int


class Signal(ABC):
    """A continuous recording. Opening it reads only the header; `read` is safe in several threads."""

    path: Path
    labels: list[str]
    rate_hz: float
    n_samples: int
    warnings: list[str]
    start_clock_s: float | None = None  # time of day of the first sample, for logs that give clock times
    has_labels = True  # otherwise `labels` are numbers, and a channel list is matched by position
    # These three are by position in the file, and hold only the channels that are special.
    stated_types: Mapping[int, str] = MappingProxyType({})
    other_rates_hz: Mapping[int, float] = MappingProxyType({})  # resampled to `rate_hz` as they are read
    guessed_units: Mapping[int, str] = MappingProxyType({})

    def annotations(self) -> list[Annotation]:
        """On the clock of `locate`, in order of time."""
        return []

    @property
    def segments(self) -> list[Segment]:
        return [Segment(0.0, 0, self.n_samples)]

    @property
    def duration_s(self) -> float:
        last = self.segments[-1]
        return last.onset_s + (last.stop - last.start) / self.rate_hz

    def locate(self, onset_s: float) -> tuple[int, Segment] | None:
        """The sample nearest to a time, and its segment; None in a gap or outside the file."""
        for segment in self.segments:
            sample = segment.start + round((onset_s - segment.onset_s) * self.rate_hz)
            if segment.start <= sample < segment.stop:
                return sample, segment
        return None

    def times_s(self, samples: np.ndarray) -> np.ndarray:
        """The reverse of `locate`."""
        onsets, starts, _ = np.array(self.segments).T
        own = np.maximum(np.searchsorted(starts, samples, side="right") - 1, 0)
        return onsets[own] + (samples - starts[own]) / self.rate_hz

    @abstractmethod
    def read(self, picks: Sequence[int], start: int, stop: int, out: np.ndarray | None = None) -> np.ndarray:
        """Samples `start` up to `stop` of some channels: float32 µV, channels × samples."""


def require_limits(path: Path, n_channels: int, rate_hz: float = 1) -> None:
    """Readers call this as soon as they know either number, before they allocate anything."""
    if not 0 < n_channels <= MAX_CHANNELS:
        cause = f"its header claims {n_channels:,} channels, and the limit is 1 to {MAX_CHANNELS:,}"
        raise InputError(path, cause, EXPORT_AGAIN)
    if not 0 < rate_hz <= MAX_RATE_HZ:
        cause = f"its header claims a sampling rate of {rate_hz:g} Hz, and the limit is {MAX_RATE_HZ:,} Hz"
        raise InputError(path, cause, EXPORT_AGAIN)


def segments_from(starts: np.ndarray, onsets_s: np.ndarray, n_samples: int, rate_hz: float) -> list[Segment]:
    """Join time-stamped records into segments. Stamps are often rounded to the millisecond."""
    late_s = np.diff(onsets_s) - np.diff(starts) / rate_hz
    tolerance_s = max(0.5 / rate_hz, 0.0011)
    if (late_s < -tolerance_s).any():
        raise ValueError("time runs backwards")
    firsts = [0, *(np.flatnonzero(late_s > tolerance_s) + 1)]
    edges = [*starts[firsts].tolist(), n_samples]
    return [Segment(float(onsets_s[at] - onsets_s[0]), edges[n], edges[n + 1]) for n, at in enumerate(firsts)]
