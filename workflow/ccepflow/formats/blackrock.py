"""Blackrock NSx 2.1 to 3.0, with the comments and digital input of the NEV file beside it."""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.formats.base import Annotation, require_limits, segments_from
from ccepflow.formats.files import companion, padded_text, unpack
from ccepflow.formats.framed import FramedSignal, Stretch
from ccepflow.formats.units import voltage_unit

_PERIODS_A_SECOND = 30_000  # whatever the resolution of the time stamps
_DIGITAL, _COMMENT = 0, 0xFFFF


class BlackrockSignal(FramedSignal):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._zero_s, self._digital = 0.0, np.empty(0)
        with path.open("rb") as file:
            kind = file.read(8)
            if kind == b"NEURALSG":
                self._read_oldest(file)
            elif kind in (b"NEURALCD", b"BRSMPGRP"):
                self._read(file, "Q" if kind == b"BRSMPGRP" else "I")
            else:
                raise InputError(path, "it is no Blackrock NSx file", "Export the recording as EDF+")
        if (events := companion(path, ".nev")) and events.exists():
            try:
                self._read_events(events)
            except (InputError, ValueError):
                self.warnings.append(
                    f"{path}: its .nev file is damaged, so its comments are lost. Copy it again."
                )

    def _read_oldest(self, file: BinaryIO) -> None:
        period, n = unpack(file, 24, "II")
        require_limits(self.path, n)
        self.labels, self.has_labels = [str(number) for number in unpack(file, 32, f"{n}I")], False
        self.rate_hz = _PERIODS_A_SECOND / period
        self.lay_out_to_end(self.path, "<i2", 32 + 4 * n)
        self.scale([0.25] * n, ["µV"] * n)
        self.warnings.append(
            f"{self.path}: NSx 2.1 states no names and no scale. A step is taken for "
            "0.25 µV, and channels.tsv names the channels."
        )

    def _read(self, file: BinaryIO, stamp: str) -> None:
        (first,), (period, resolution, *date, n) = unpack(file, 10, "I"), unpack(file, 286, "II8HI")
        require_limits(self.path, n)
        channels = [unpack(file, 314 + 66 * at, "4x16s2x4h16s") for at in range(n)]
        self.labels, self.rate_hz = [padded_text(one[0]) for one in channels], _PERIODS_A_SECOND / period
        head, size = 13 if stamp == "Q" else 9, self.path.stat().st_size
        packets: list[tuple[float, Stretch]] = []
        while first + head <= size and len(packets) < 100_000:
            _, time, n_samples = unpack(file, first, f"B{stamp}I")
            if stamp == "Q" and n_samples == 1 and [count for _, (_, count) in packets] == [1]:
                self._lay_out_stamped(packets[0][1].offset - head, resolution)
                break
            # A recorder that was stopped abruptly never writes the last length.
            if not n_samples and size > first + head and unpack(file, first + head, "B")[0] != 1:
                n_samples = (size - first - head) // (2 * n)
            packets.append((time / resolution, Stretch(first + head, n_samples)))
            first += head + 2 * n * n_samples
        else:
            self.lay_out(self.path, "<i2", [stretch for _, stretch in packets])
            self.restart_at(
                {at: time for at, (time, _) in zip(self._starts, packets, strict=False)}, only_gaps=True
            )
        self._zero_s = packets[0][0] if packets else 0
        # The header's time is when the stamps began, unless those count from 1970. It is UTC.
        start_s = (
            date[4] * 3600 + date[5] * 60 + date[6] + date[7] / 1000 + self._zero_s * (self._zero_s < 86_400)
        )
        self.start_clock_s = (
            start_s if date[0] and (self.start_clock_s is not None or len(packets) == 1) else None
        )
        gains = [
            (top - low) / ((digital_top - digital_low) or 1)
            for _, digital_low, digital_top, low, top, _ in channels
        ]
        zeros = [one[1] - one[3] / (gain or 1) for one, gain in zip(channels, gains, strict=True)]
        self.scale(gains, [voltage_unit(padded_text(one[5])) for one in channels], zeros)

    def _lay_out_stamped(self, offset: int, resolution: int) -> None:
        """With a precision clock, every sample is a packet of its own."""
        frame = 13 + 2 * len(self.labels)
        n_samples = -(-(self.path.stat().st_size - offset) // frame)
        self.lay_out(self.path, "<i2", [Stretch(offset + 13, n_samples)], frame)
        stamps = np.ndarray(self.n_samples, "<u8", np.memmap(self.path, np.uint8, "r"), offset + 1, (frame,))
        coarse = np.unique(np.r_[0 : self.n_samples : 1024, self.n_samples - 1])
        late = np.diff(stamps[coarse]) / resolution - np.diff(coarse) / self.rate_hz > 0.5 / self.rate_hz
        samples = np.unique(
            np.concatenate([coarse, *(np.arange(coarse[at], coarse[at + 1]) for at in np.flatnonzero(late))])
        )
        self._segments = segments_from(
            samples, (stamps[samples] - stamps[0]) / resolution, self.n_samples, self.rate_hz
        )

    def _read_events(self, path: Path) -> None:
        with path.open("rb") as file:
            major, first, width, resolution = unpack(file, 8, "B3xIII")
        stamp = np.dtype("<u8" if major >= 3 else "<u4")
        packet = np.dtype([("time", stamp), ("id", "<u2"), ("rest", f"V{width - stamp.itemsize - 2}")])
        if n_packets := max(path.stat().st_size - first, 0) // width:
            packets = np.memmap(path, packet, "r", first, n_packets)
            self._digital = packets["time"][packets["id"] == _DIGITAL] / resolution - self._zero_s
            for time, _, rest in packets[packets["id"] == _COMMENT].tolist():
                text = (
                    rest[6:].decode("utf-16-le", "ignore").split("\0")[0]
                    if rest[0] == 1
                    else padded_text(rest[6:])
                )
                self._notes.append(Annotation(time / resolution - self._zero_s, 0, text))

    def triggers(self) -> dict[str, np.ndarray]:
        return {"digital input": self.samples_at(self._digital)}
