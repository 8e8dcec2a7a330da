"""MEF3, through pymef."""

import threading
import warnings
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from pymef.mef_session import MefSession

from ccepflow.core.errors import InputError
from ccepflow.formats.base import EXPORT_AGAIN, Annotation, Segment, Signal, require_limits, segments_from
from ccepflow.formats.edf_header import decode_text
from ccepflow.formats.opening import require_present
from ccepflow.formats.units import TO_UV, guess_unit, voltage_unit

_HEADER_BYTES, _METADATA_BYTES, _INDEX_BYTES = 1024, 16384, 56


class MefSignal(Signal):
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, []
        self._lock = threading.Lock()
        _require_whole(path)
        try:
            self._session = MefSession(str(path), "")
        except RuntimeError:
            raise InputError(path, "it is encrypted or damaged", "Export it without a password") from None
        channels = self._session.session_md["time_series_channels"]
        about = {name: channel["section_2"][0] for name, channel in channels.items()}
        shapes = {
            name: (float(a["sampling_frequency"]), int(a["number_of_samples"])) for name, a in about.items()
        }
        self.rate_hz, self.n_samples = usual = Counter(shapes.values()).most_common(1)[0][0]
        if odd := sorted(name for name, shape in shapes.items() if shape != usual):
            self.warnings.append(f"{path}: {', '.join(odd)} differ in rate or length, and are left out.")
        # A folder has no order of its own; LA10 follows LA9 where the channels are not numbered.
        self.labels = sorted(
            about.keys() - odd,
            key=lambda n: (about[n]["acquisition_channel_number"], n.rstrip("0123456789"), len(n), n),
        )
        self._to_uv = np.array([about[name]["units_conversion_factor"] or 1 for name in self.labels], float)
        units = [voltage_unit(decode_text(about[name]["units_description"])) for name in self.labels]
        if blank := [at for at, unit in enumerate(units) if unit is None]:
            self.guessed_units = dict.fromkeys(blank, guess_unit(self, blank))
        self._to_uv *= [TO_UV[unit or self.guessed_units[at]] for at, unit in enumerate(units)]
        starts, times, done = [], [], 0
        for _, part in sorted(channels[self.labels[0]]["segments"].items()):
            starts.append(part["TOC"][2] - part["TOC"][2][0] + done)
            times.append(part["TOC"][3])
            done += int(part["section_2"]["number_of_samples"][0])
        self._zero_us = int(times[0][0])
        onsets_s = (np.concatenate(times) - self._zero_us) / 1e6
        self._segments = segments_from(np.concatenate(starts), onsets_s, self.n_samples, self.rate_hz)

    @property
    def segments(self) -> list[Segment]:
        return self._segments

    def annotations(self) -> list[Annotation]:
        has_records = self._session.session_md.get("records_info", {}).get("records")
        return sorted(
            Annotation(
                (int(note["time"]) - self._zero_us) / 1e6, int(note.get("duration", 0)) / 1e6, note["text"]
            )
            for note in (self._session.read_records() if has_records else [])
            if isinstance(note.get("text"), str)
        )

    def read(self, picks: Sequence[int], start: int, stop: int, out: np.ndarray | None = None) -> np.ndarray:
        if out is None:
            out = np.empty((len(picks), stop - start), dtype=np.float32)
        with self._lock, warnings.catch_warnings():
            warnings.simplefilter(
                "ignore"
            )  # A block that fails its checksum comes as NaN, and its trial is dropped.
            for row, pick in zip(out, picks, strict=True):
                values = self._session.read_ts_channels_sample(self.labels[pick], [int(start), int(stop)])
                if values is None or len(values) != len(row):
                    raise InputError(self.path, f"the channel {self.labels[pick]} is damaged", EXPORT_AGAIN)
                np.multiply(values, self._to_uv[pick], out=row, casting="same_kind")
        return out


def _require_whole(path: Path) -> None:
    """pymef's C code can crash on a missing or short file, so the sizes are checked first."""
    channels = list(path.glob("*.timd"))
    if not channels:
        raise InputError(path, "it holds no MEF3 channel", EXPORT_AGAIN)
    require_limits(path, len(channels))
    for channel in channels:
        for segment in list(channel.glob("*.segd")) or [channel / "missing.segd"]:
            metadata, index, data = files = [
                segment / f"{segment.stem}.{e}" for e in ("tmet", "tidx", "tdat")
            ]
            for file in files:
                require_present(file)
            whole = metadata.stat().st_size >= _METADATA_BYTES and index.stat().st_size > _HEADER_BYTES
            if whole:
                last = np.fromfile(index, np.uint8, offset=index.stat().st_size - _INDEX_BYTES)
                end = abs(int(last[:8].view("<i8")[0])) + int(last[28:32].view("<u4")[0])
                whole = (
                    index.stat().st_size - _HEADER_BYTES
                ) % _INDEX_BYTES == 0 and data.stat().st_size >= end
            if not whole:
                raise InputError(segment, "its files are truncated", EXPORT_AGAIN)
