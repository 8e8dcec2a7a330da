"""Neuralynx: a folder with an .ncs file for each channel, and its events in .nev files.

neo's reader, which the tests compare with, refuses a folder in which one channel has lost a record.
"""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.core.wording import some
from ccepflow.formats.base import EXPORT_AGAIN, Annotation, Segment, require_limits, segments_from
from ccepflow.formats.clocked import ClockedSignal, natural_order
from ccepflow.formats.files import decode_text, neuralynx_part, padded_text, parts_of

_HEADER_BYTES, _LENGTH = 16_384, 512
_RECORD = np.dtype(
    [("time", "<u8"), ("channel", "<u4"), ("rate", "<u4"), ("n", "<u4"), ("values", "<i2", _LENGTH)]
)
_EVENT = np.dtype(
    {
        "names": ["time", "ttl", "text"],
        "formats": ["<u8", "<u2", "S128"],
        "offsets": [6, 16, 56],
        "itemsize": 184,
    }
)
_OPENED = re.compile(r"(?:TimeCreated|Time Opened).*?(\d+):(\d+):([\d.]+)\s")
_STRIDE = 64  # records between the stamps that are read first


class _Channel:
    def __init__(self, path: Path) -> None:
        with path.open("rb") as file:
            self.header = decode_text(file.read(_HEADER_BYTES).rstrip(b"\0")) + "\n"
        self.path, about = path, dict(re.findall(r"(?m)^\s*-(\w+)[ \t]+(.*\S)", self.header))
        self.label = about.get("AcqEntName", path.stem.removesuffix(neuralynx_part(path.name))).strip('"')
        self.n_records, self.rest = divmod(max(path.stat().st_size - _HEADER_BYTES, 0), _RECORD.itemsize)
        if self.n_records:
            self.rate_hz = float(about["SamplingFrequency"])
            self.to_uv = float(about["ADBitVolts"].split()[0]) * (
                -1e6 if about.get("InputInverted") == "True" else 1e6
            )

    def stretches(self, rate_hz: float) -> list[Segment]:
        """Records are looked at one by one only where the stamps are uneven, since that reads the file."""
        records = np.memmap(self.path, _RECORD, "r", _HEADER_BYTES, self.n_records)
        coarse = np.unique(np.r_[0 : self.n_records : _STRIDE, self.n_records - 1])
        times, counts = records["time"][coarse].astype(np.int64), records["n"][coarse]
        uneven = (np.abs(np.diff(times) / 1e6 * rate_hz - _LENGTH * np.diff(coarse)) > 0.5) | (
            counts[:-1] != _LENGTH
        )
        places = np.unique(
            np.concatenate(
                [coarse, *(np.arange(coarse[at], coarse[at + 1]) for at in np.flatnonzero(uneven))]
            )
        )
        n_valid = np.full(self.n_records, _LENGTH)
        n_valid[places] = np.minimum(records["n"][places], _LENGTH)
        self.starts = np.r_[0, np.cumsum(n_valid)]
        places = places[n_valid[places] > 0]
        times_s = records["time"][places] / 1e6
        found = segments_from(self.starts[places], times_s, int(self.starts[-1]), rate_hz)
        return [one._replace(onset_s=one.onset_s + times_s[0]) for one in found]


class NeuralynxSignal(ClockedSignal):
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, []
        files = parts_of(
            min(p for p in path.iterdir() if p.suffix.lower() == ".ncs") if path.is_dir() else path
        )
        require_limits(path, len(paths := [file for file in files if file.suffix.lower() == ".ncs"]))
        channels = sorted(map(_Channel, paths), key=lambda channel: natural_order(channel.label))
        if not (filled := [channel for channel in channels if channel.n_records]):
            raise InputError(path, "none of its .ncs files holds a sample", EXPORT_AGAIN)
        # Microwires are sampled much faster than the contacts, and can outnumber them.
        rates = Counter(channel.rate_hz for channel in filled)
        self.rate_hz = max(rates, key=lambda rate: (rate <= 16_000 and rates[rate] > 3, rates[rate]))
        require_limits(path, len(filled), self.rate_hz)
        self._channels = [channel for channel in filled if channel.rate_hz == self.rate_hz]
        faults = {
            "hold no sample, and are left out": [c for c in channels if not c.n_records],
            f"are not sampled at {self.rate_hz:g} Hz, and are left out": [
                c for c in filled if c.rate_hz != self.rate_hz
            ],
            "are cut short inside a record": [c for c in self._channels if c.rest],
        }
        self.warnings += [
            f"{path}: {some([c.label for c in own])} {text}." for text, own in faults.items() if own
        ]
        self.labels = [channel.label for channel in self._channels]
        self.units = dict.fromkeys(range(len(self.labels)), "V")
        self._zero_s = self.align([channel.stretches(self.rate_hz) for channel in self._channels])
        if opened := _OPENED.search(self._channels[0].header):
            self.start_clock_s = int(opened[1]) * 3600 + int(opened[2]) * 60 + float(opened[3])
            if self._zero_s > 1e8:  # The stamps count from 1970 in UTC, and the header tells the time zone.
                zone_s = round((self.start_clock_s - self._zero_s % 86_400) / 1800) * 1800
                self.start_clock_s = (self._zero_s + zone_s) % 86_400
        lists = [file for file in files if file.suffix.lower() == ".nev"]
        counts = [max(file.stat().st_size - _HEADER_BYTES, 0) // _EVENT.itemsize for file in lists]
        self._events = [
            np.fromfile(file, _EVENT, n, offset=_HEADER_BYTES)
            for file, n in zip(lists, counts, strict=True)
            if n
        ]
        if not lists:
            self.warnings.append(
                f"{path}: it has no .nev file, and so no notes or triggers. Put it in the same folder."
            )

    def annotations(self) -> list[Annotation]:
        notes = [(time, padded_text(text)) for events in self._events for time, _, text in events.tolist()]
        return sorted(
            Annotation(time / 1e6 - self._zero_s, 0, text) for time, text in notes if text[:9] != "TTL Input"
        )

    def triggers(self) -> dict[str, np.ndarray]:
        times = np.concatenate([[], *(events["time"][events["ttl"] > 0] for events in self._events)])
        return {"TTL input": self.samples_at(times / 1e6 - self._zero_s)}

    def read_own(self, pick: int, start: int, stop: int) -> np.ndarray:
        channel = self._channels[pick]
        first, last = (
            np.searchsorted(channel.starts, start, "right") - 1,
            np.searchsorted(channel.starts, stop),
        )
        records = np.fromfile(
            channel.path, _RECORD, last - first, offset=_HEADER_BYTES + first * _RECORD.itemsize
        )
        values = records["values"][np.arange(_LENGTH) < np.diff(channel.starts[first : last + 1])[:, None]]
        return values[start - channel.starts[first] : stop - channel.starts[first]] * channel.to_uv
