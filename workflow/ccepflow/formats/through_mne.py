"""Formats that MNE reads."""

import re
import threading
import warnings
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import mne
import numpy as np

from ccepflow.formats.base import Annotation, Segment, Signal, require_limits
from ccepflow.formats.edf_header import decode_text
from ccepflow.formats.opening import require_present, unreadable
from ccepflow.formats.units import TO_UV, guess_unit

# MNE calls every channel of most formats EEG or sEEG, so those types say nothing.
_TYPES = {"stim": "trigger", "ecog": "ecog"} | dict.fromkeys(("ecg", "eog", "emg", "resp", "bio"), "other")
_SPLICE = re.compile(r"New Segment|BAD_ACQ_SKIP|(BAD |EDGE )?boundary$")


class MneSignal(Signal):
    def __init__(self, path: Path) -> None:
        self.path, self.warnings = path, []
        self._lock = threading.Lock()
        if path.suffix.lower() == ".vhdr":
            _inspect_brainvision(path)
        reader = mne.io.read_raw_nsx if re.fullmatch(r"\.ns\d", path.suffix, re.I) else mne.io.read_raw
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # they can quote the header
            self._raw = raw = reader(path, preload=False, verbose="critical")
        self.labels = list(raw.ch_names)
        self.rate_hz, self.n_samples = float(raw.info["sfreq"]), int(raw.n_times)
        require_limits(path, len(self.labels), self.rate_hz)
        # Nihon Kohden states no types. MNE guesses them from letters in the label: RX1 would be no contact.
        kinds = [] if path.suffix.lower() == ".eeg" else raw.get_channel_types()
        self.stated_types = {at: _TYPES[kind] for at, kind in enumerate(kinds) if kind in _TYPES}
        in_volts = np.array([about["unit"] == mne.io.constants.FIFF.FIFF_UNIT_V for about in raw.info["chs"]])
        self._to_uv = np.where(in_volts, 1e6, 1.0)
        if blank := np.flatnonzero(~in_volts).tolist():
            self.guessed_units = dict.fromkeys(blank, unit := guess_unit(self, blank))
            self._to_uv[blank] = TO_UV[unit]
        if date := raw.info["meas_date"]:
            self.start_clock_s = date.hour * 3600 + date.minute * 60 + date.second + raw.first_time
        splices = [note for note in self.annotations() if _SPLICE.match(note.text)]
        cuts = {round(note.onset_s * self.rate_hz) for note in splices}
        self._edges = [0, *sorted(cut for cut in cuts if 0 < cut < self.n_samples), self.n_samples]
        if self.n_samples:
            self.read([0], self.n_samples - 1, self.n_samples)  # a truncated file fails here, not hours later

    @property
    def segments(self) -> list[Segment]:
        """These formats keep counting across a splice, but no trial may span it."""
        return [Segment(start / self.rate_hz, start, stop) for start, stop in pairwise(self._edges)]

    def annotations(self) -> list[Annotation]:
        notes, zero_s = self._raw.annotations, self._raw.first_time
        return [
            Annotation(float(onset - zero_s), float(duration), re.sub("^(Comment|Stimulus)/", "", str(text)))
            for onset, duration, text in zip(notes.onset, notes.duration, notes.description, strict=True)
        ]

    def read(self, picks: Sequence[int], start: int, stop: int, out: np.ndarray | None = None) -> np.ndarray:
        if out is None:
            out = np.empty((len(picks), stop - start), dtype=np.float32)
        try:
            with self._lock:
                values = self._raw.get_data(list(picks), start, stop, verbose="critical")
        except (ValueError, RuntimeError, OSError, AttributeError) as error:
            raise unreadable(self.path, error) from None
        return np.multiply(values, self._to_uv[list(picks), None], out=out, casting="same_kind")


def _inspect_brainvision(path: Path) -> None:
    """MNE would allocate for any number of channels, and calls an unfetched data file missing."""
    with path.open("rb") as file:
        text = decode_text(file.read(10_000))
    if count := re.search(r"^NumberOfChannels\s*=\s*(\d{1,18})", text, re.M | re.I):
        require_limits(path, int(count[1]))
    named = re.search(r"^DataFile\s*=\s*(.*\S)", text, re.M | re.I)
    # Only the expected name is quoted: the header's may be the patient's, from before a renaming.
    if named and not ((data := path.parent / named[1]).is_file() and data.stat().st_size):
        require_present(path.with_suffix(".eeg"))
