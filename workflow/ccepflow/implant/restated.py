"""What BIDS sidecars say about the samples: their unit, and that they are epochs laid end to end."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.core.records import Channel
from ccepflow.core.wording import some
from ccepflow.dataset.source import Source
from ccepflow.formats.base import Annotation, Segment, Signal
from ccepflow.formats.units import TO_UV, typical_sd, voltage_unit
from ccepflow.sheets.rows import read_rows

PLAUSIBLE_SD_UV = (0.5, 3000)


class Restated(Signal):
    """A signal with some channels scaled, and cut every `epoch_length_s`."""

    def __init__(self, signal: Signal, factors: Mapping[int, float], epoch_length_s: float | None) -> None:
        vars(self).update({name: value for name, value in vars(signal).items() if name[0] != "_"})
        self._signal, self._factors, self._segments = signal, factors, signal.segments
        self.counts_pauses = signal.counts_pauses
        if epoch_length_s:
            joins = np.round(np.arange(0, self.n_samples, epoch_length_s * self.rate_hz)).astype(int)
            edges = sorted({*joins.tolist(), *(one.start for one in signal.segments), self.n_samples})
            self._segments = [
                Segment(float(signal.times_s(np.array([a]))[0]), a, b) for a, b in pairwise(edges)
            ]

    def annotations(self) -> list[Annotation]:
        return self._signal.annotations()

    def triggers(self) -> dict[str, np.ndarray]:
        return self._signal.triggers()

    def scales(self, picks: Sequence[int]) -> np.ndarray | None:
        return None if self._factors else self._signal.scales(picks)

    def read(self, picks: Sequence[int], start: int, stop: int, out: np.ndarray | None = None) -> np.ndarray:
        values = self._signal.read(picks, start, stop, out)
        values *= np.array([self._factors.get(pick, 1) for pick in picks], dtype=np.float32)[:, None]
        return values


def epoch_length_s(source: Source, sidecar: dict[str, Any], signal: Signal) -> tuple[float | None, list[str]]:
    kind = str(sidecar.get("RecordingType", "")).strip().lower()
    if kind == "discontinuous" and len(signal.segments) == 1:
        return None, [
            "its sidecar calls it discontinuous, but the file marks no interruption, so a trial may span one."
        ]
    if kind != "epoched":
        return None, []
    try:
        if (length_s := float(sidecar["EpochLength"])) * signal.rate_hz >= 8:
            return length_s, []
    except (KeyError, TypeError, ValueError):
        pass
    if len(signal.segments) == 1:
        raise InputError(
            source.path, "its sidecar calls it epoched, but gives no EpochLength", "Add that, in seconds"
        )
    return None, []


def unit_factors(
    source: Source, channels: list[Channel], signal: Signal
) -> tuple[dict[int, float], list[str]]:
    """Where channels.tsv and the file disagree, the signal's size decides.

    If both fit, a stated unit does.
    """
    rows = read_rows(path, ["name"], None, []) if (path := source.sidecar("channels.tsv")) else []
    listed = {row.text("name"): voltage_unit(row.text("units") or "") for row in rows}
    groups: dict[tuple[str, str], list[Channel]] = {}
    for channel in channels:
        if (at := channel.file_index) is not None and (channel.is_intracranial or channel.type == "eeg"):
            own = signal.units.get(at) or signal.guessed_units.get(at, "µV")
            groups.setdefault(
                (own, listed.get(channel.channel) or listed.get(channel.label) or own), []
            ).append(channel)
    factors: dict[int, float] = {}
    notes = []
    for (own, other), members in groups.items():
        picks, names = (
            [channel.file_index or 0 for channel in members],
            some([channel.channel for channel in members]),
        )
        if not (sd := typical_sd(signal, picks)):
            continue
        factor = TO_UV[other] / TO_UV[own]
        fits = [PLAUSIBLE_SD_UV[0] <= value <= PLAUSIBLE_SD_UV[1] for value in (sd, sd * factor)]
        if own != other and fits[1] and not (fits[0] and picks[0] in signal.units):
            factors |= dict.fromkeys(picks, factor)
            notes.append(f"{names} are read as {other}, the unit in channels.tsv, and not as {own}.")
        elif own != other:
            notes.append(
                f"{names} are read as {own}, though channels.tsv says {other}, which "
                f"would give an SD of {sd * factor:.3g} µV."
            )
        elif not fits[0]:
            notes.append(
                f"{names} have an SD of {sd:.3g} µV, which is no EEG's. Check their "
                "unit; `units` in channels.tsv corrects it."
            )
    return factors, notes
