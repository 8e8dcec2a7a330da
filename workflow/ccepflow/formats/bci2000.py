"""BCI2000's .dat files, whose states hold the stimulus. neo's reader drops the decimals of a gain."""

import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from ccepflow.core.errors import InputError
from ccepflow.formats.base import EXPORT_AGAIN, Annotation, require_limits
from ccepflow.formats.files import MAX_HEADER_BYTES, decode_text
from ccepflow.formats.framed import FramedSignal
from ccepflow.formats.units import TO_UV, voltage_unit

_DTYPES = {"int16": "<i2", "int32": "<i4", "float32": "<f4"}
_NO_STIMULUS = re.compile(r"\w*Time\w*|Running|Recording|Key\w*|Mouse\w*|Eyetracker\w*|Audio\w*|__\w*", re.I)
_QUANTITY = re.compile(r"([-+]?[\d.]+(?:e[-+]?\d+)?)(\D*)", re.I)


class Bci2000Signal(FramedSignal):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with path.open("rb") as file:
            first = {
                key.lower(): value
                for key, value in re.findall(r"(\w+)= *(\S+)", decode_text(file.readline(500)))
            }
            if "headerlen" not in first:
                raise InputError(
                    path,
                    "it is no BCI2000 file, and has no Persyst layout (.lay) beside it",
                    "Add that layout, or export EDF+",
                )
            self._first, n = int(first["headerlen"]), int(first["sourcech"])
            require_limits(path, n)
            if self._first > min(path.stat().st_size, MAX_HEADER_BYTES):
                raise InputError(path, "it is truncated inside its header", EXPORT_AGAIN)
            header = decode_text(file.read(self._first - file.tell()))
        states, _, parameters = header.partition("[ Parameter Definition ]")
        self._states = {
            name: tuple(map(int, rest))
            for name, *rest in re.findall(r"(?m)^(\w+) (\d+) \d+ (\d+) (\d+)", states)
        }
        self._parameters = {
            name: (kind, rest) for kind, name, rest in re.findall(r"(?m)^\S+ (\w+) (\w+)= *(.*)", parameters)
        }
        names = self._parameter("ChannelNames") or []
        self.has_labels = len(names) >= n
        self.labels = names[:n] if self.has_labels else [str(at + 1) for at in range(n)]
        rate, unit = _quantity(self._parameter("SamplingRate"))
        self.rate_hz, dtype = (
            rate * (1000 if unit.lower() == "khz" else 1),
            _DTYPES[first.get("dataformat", "int16")],
        )
        self.lay_out_to_end(
            path, dtype, self._first, n * np.dtype(dtype).itemsize + int(first["statevectorlen"])
        )
        gains = [_quantity(text) for text in (self._parameter("SourceChGain") or [])[:n] if text != "auto"]
        zeros = [
            _quantity(text)[0] for text in (self._parameter("SourceChOffset") or [])[:n] if text != "auto"
        ]
        in_uv = [gain * TO_UV[voltage_unit(unit.replace("mu", "u")) or "µV"] for gain, unit in gains]
        known = len(gains) == n
        self.scale(
            in_uv if known else [1] * n, ["µV" if known else None] * n, zeros if len(zeros) == n else 0
        )
        if clock := re.search(r"(\d\d):(\d\d):(\d\d)", self._parameter("StorageTime") or ""):
            self.start_clock_s = int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])

    def _parameter(self, name: str) -> Any:
        """A text, a list, or a matrix as its rows by their labels; None if it is absent."""
        if name not in self._parameters:
            return None
        kind, rest = self._parameters[name]
        return _value(kind, iter(re.findall(r"[{}]|[^\s{}]+", rest.split(" //")[0])))

    def _state(self, name: str) -> np.ndarray:
        n_bits, byte, bit = self._states[name]
        values, content = np.zeros(self.n_samples, np.uint64), self._state_bytes
        for n in range(min(-(-(bit + n_bits) // 8), 8)):
            values |= content[:, byte + n].astype(np.uint64) << np.uint64(8 * n)
        return ((values >> np.uint64(bit)) & np.uint64(2 ** min(n_bits, 56) - 1)).astype(np.int64)

    @cached_property
    def _state_bytes(self) -> np.ndarray:
        frames = np.memmap(self.path, np.uint8, "r", self._first, (self.n_samples, self._frame_bytes))
        return frames[:, self._used_bytes :]

    def triggers(self) -> dict[str, np.ndarray]:
        found = {}
        for name in (name for name in self._states if not _NO_STIMULUS.fullmatch(name)):
            values = self._state(name)
            if (np.diff(values) != 0).mean() > 0.05:  # an analogue input
                away = np.abs(values - np.median(values))
                values = (away > 0.5 * away.max()).astype(int)
            found[f"state {name}"] = np.flatnonzero((np.diff(values) != 0) & (values[1:] != 0)) + 1
        return found

    def annotations(self) -> list[Annotation]:
        """At each new stimulus code: its caption, and the current that a CereStim gives at that code."""
        texts = {name: self._texts(name) for name in self._states}
        notes = []
        for name in (name for name in texts if texts[name]):
            values = self._state(name)
            for sample in np.flatnonzero(np.diff(values, prepend=0)).tolist():
                if text := texts[name].get(values[sample]):
                    notes.append(Annotation(sample / self.rate_hz, 0, text))
        return sorted(notes)

    def _texts(self, state: str) -> dict[int, str]:
        stimuli = (self._parameter("Stimuli") or {}) if state == "StimulusCode" else {}
        captions: list[Any] = next((row for label, row in stimuli.items() if label.lower() == "caption"), [])
        parts = {
            code: [caption]
            for code, caption in enumerate(captions, 1)
            if caption and isinstance(caption, str)
        }
        waveforms = self._parameter("StimulationConfigurations") or {}
        rows = {
            unit: row
            for label, row in waveforms.items()
            for unit in ("uA", "us")
            if re.fullmatch(rf"Phase 1 \w+ \W{unit}\W", label)
        }
        triggers = list((self._parameter("StimulationTriggers") or {}).values())
        for expression, number in zip(*triggers[:2], strict=True) if rows and len(triggers) > 1 else ():
            if (match := re.fullmatch(rf"{state} *== *(\d+)", str(expression))) and str(number).isdecimal():
                parts.setdefault(int(match[1]), []).extend(
                    f"{row[int(number) - 1]} {unit}" for unit, row in rows.items()
                )
        return {code: ", ".join(dict.fromkeys(own)) for code, own in parts.items()}


def _quantity(text: str) -> tuple[float, str]:
    if not (match := _QUANTITY.fullmatch(text)):
        raise ValueError("no number")
    return float(match[1]), match[2]


def _value(kind: str, tokens: Iterator[str]) -> Any:
    if kind.endswith("list"):
        return [_value("", tokens) for _ in _labels(tokens)]
    if kind.endswith("matrix"):
        rows, columns = _labels(tokens), _labels(tokens)
        return {row: [_value("", tokens) for _ in columns] for row in rows}
    if (token := next(tokens, "%")) == "{":
        inner = _value(next(tokens), tokens)
        next(token for token in tokens if token == "}")
        return inner
    return "" if token == "%" else unquote(token, "latin-1")


def _labels(tokens: Iterator[str]) -> list[str]:
    if (token := next(tokens)) == "{":
        return [unquote(label) for label in iter(tokens.__next__, "}")]
    return [str(n + 1) for n in range(min(int(token), 100_000))]
