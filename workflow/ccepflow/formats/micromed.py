"""Micromed TRC (System98, header type 4).

neo's reader, which the tests compare with, refuses a file that is cut short or has an accent in a label.
"""

from pathlib import Path
from typing import BinaryIO

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.formats.base import require_limits
from ccepflow.formats.files import MAX_HEADER_BYTES, padded_text, unpack
from ccepflow.formats.framed import FramedSignal

# The place of each area's entry in the header.
_ORDER, _ELECTRODES, _NOTES, _CUTS, _TRIGGERS = 176, 192, 208, 240, 400
_UNITS = {-1: "nV", 0: "µV", 1: "mV", 2: "V"}  # others are %, beats a minute, or none


class MicromedSignal(FramedSignal):
    counts_pauses = False

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            if (kind := unpack(file, 175, "B")[0]) != 4:
                cause = (
                    "its header is older than System98's"
                    if kind < 4
                    else "it is damaged, or no Micromed TRC file"
                )
                raise InputError(path, cause, "Export the recording again, as TRC or EDF+")
            hour, minute, second, first, n, _, base_hz, width, compressed = unpack(file, 131, "3B4xI5H")
            require_limits(path, n)
            if compressed:
                raise InputError(path, "it is compressed", "Export it without compression")
            electrodes = unpack(file, _ELECTRODES + 8, "I")[0]
            codes = unpack(file, unpack(file, _ORDER + 8, "I")[0], f"{n}H")
            # Label, reference, least, greatest and zero step, least and greatest value, unit, and rate
            # factor.
            about = [unpack(file, electrodes + 128 * code + 2, "6s6s5ih8xH") for code in codes]
            cuts = _area(file, _CUTS, [("time", "<u4"), ("sample", "<u4")])
            notes = _area(file, _NOTES, [("sample", "<u4"), ("text", "S40")])
            triggers = _area(file, _TRIGGERS, [("sample", "<u4"), ("code", "<u2")])
        if len({one[8] for one in about}) > 1:
            raise InputError(path, "its channels differ in sampling rate", "Export it as EDF+")
        self.labels, self.rate_hz = (
            [padded_text(one[0]) for one in about],
            float(base_hz * (about[0][8] or 1)),
        )
        self.lay_out_to_end(path, f"<u{width}", first)
        self.stated_types = {at: "other" for at, one in enumerate(about) if one[7] not in _UNITS}
        gains = [(one[6] - one[5]) / (one[3] - one[2] + 1) for one in about]
        self.scale(gains, [_UNITS.get(one[7]) for one in about], [one[4] for one in about])
        # A file that was cut from a longer one lists where each piece stood in that.
        start_s = hour * 3600 + minute * 60 + second
        pieces = {sample: start_s + time / self.rate_hz for time, sample in cuts.tolist() if time or sample}
        self.restart_at({0: start_s} | pieces)
        for sample, text in notes.tolist():
            if text := padded_text(text):
                self.note_at(sample, text)
        self._triggers = np.unique(
            triggers["sample"][(triggers["sample"] > 0) & (triggers["sample"] < self.n_samples)]
        )

    def triggers(self) -> dict[str, np.ndarray]:
        return {"digital triggers": self._triggers.astype(int)}


def _area(file: BinaryIO, entry: int, fields: list[tuple[str, str]]) -> np.ndarray:
    start, length = unpack(file, entry + 8, "II")
    file.seek(start)
    content, dtype = file.read(min(length, MAX_HEADER_BYTES)), np.dtype(fields)
    return np.frombuffer(content, dtype, len(content) // dtype.itemsize)
