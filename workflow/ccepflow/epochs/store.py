"""The epochs file: HDF5, one group for each block. docs/reference/outputs.md describes the format."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import Path
from typing import Self

import h5py
import numpy as np

from ccepflow.core.block import Block, Ringing, Stimulus, sample_span
from ccepflow.core.files import atomic_path, require_version
from ccepflow.epochs.counts import Counts, from_counts

FORMAT_VERSION = 2  # A file without counts is written as version 1, which has none.
Reach = tuple[float, float] | None
_MARGIN_MS = 5
_ARRAYS = ("valid", "artifact", "trials")


class EpochsWriter:
    def __init__(self, file: h5py.File) -> None:
        self._file = file

    def add(self, block: Block, counts: Counts | None = None) -> None:
        group = self._file["blocks"].create_group(str(block.stimulus.block))
        for name, values in (vars(counts) if counts else {"data": block.data}).items():
            group.create_dataset(name, data=values)
        if counts:
            self._file.attrs["format_version"] = FORMAT_VERSION
        for name in _ARRAYS:
            group.create_dataset(name, data=getattr(block, name))
        group["status"] = block.status.astype("S")
        facts = ("rate_hz", "zero", "artifact_ms", "baseline_ms", "line_hz", "clean_for")
        group.attrs["facts"] = json.dumps({name: getattr(block, name) for name in facts})
        group.attrs["stimulus"] = json.dumps(asdict(block.stimulus))

    def add_ringing(self, ringing: Ringing | None) -> None:
        for name, values in vars(ringing).items() if ringing else ():
            self._file[f"ringing/{name}"] = values

    def mark_bad(self, reasons: dict[str, str]) -> None:
        """Channels found bad over the whole recording; readers apply this to every block."""
        self._file["bad_channels"][()] = json.dumps(reasons)


@contextmanager
def epochs_writer(
    path: Path | str, channels: list[str], skipped: str | None = None
) -> Iterator[EpochsWriter]:
    """`skipped` says why an unusable recording has no blocks."""
    with atomic_path(path) as partial, h5py.File(partial, "w", locking=False) as file:
        file.attrs["format_version"] = 1
        file.attrs["skipped"] = skipped or ""
        file["channels"] = json.dumps(channels)
        file["bad_channels"] = "{}"
        file.create_group("blocks")
        yield EpochsWriter(file)


class EpochsFile:
    """Reads blocks as recorded, one at a time. Safe in several threads."""

    def __init__(self, path: Path | str) -> None:
        # Files are complete before they are visible, and locks fail on many cluster file systems.
        self._file = h5py.File(path, "r", locking=False)
        if (version := self._file.attrs.get("format_version")) != 1:
            require_version(path, version, FORMAT_VERSION)
        self._path = Path(path).resolve()
        self.skipped: str | None = self._file.attrs["skipped"] or None
        self.channels: tuple[str, ...] = tuple(json.loads(self._file["channels"][()]))
        self.bad_channels: dict[str, str] = json.loads(self._file["bad_channels"][()])
        self.numbers = sorted(map(int, self._file["blocks"]))
        stored = self._file.get("ringing", {})
        self.ringing = Ringing(**{name: stored[name][()] for name in stored}) if stored else None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def __iter__(self) -> Iterator[Block]:
        return map(self.block, self.numbers)

    def close(self) -> None:
        self._file.close()

    def stimulus(self, number: int) -> Stimulus:
        return Stimulus(**_with_tuples(self._file[f"blocks/{number}"].attrs["stimulus"]))

    def shape(self, number: int) -> tuple[int, int, int]:
        """Trials, channels and samples of a block, without loading it."""
        group = self._file[f"blocks/{number}"]
        return group["data" if "data" in group else "counts"].shape

    def trials(self, number: int) -> np.ndarray:
        """A block's `trials`, without loading its samples."""
        return self._file[f"blocks/{number}/trials"][()]

    def status(self, number: int) -> np.ndarray:
        """Each channel's status in a block, without loading it."""
        status = self._file[f"blocks/{number}/status"][()].astype(str).astype(object)
        mark_bad_channels(status, self.channels, self.bad_channels)
        return status

    def block(self, number: int, reach_ms: Reach = None) -> Block:
        """`reach_ms` loads only that stretch, with the baseline and the artifact."""
        group, status = self._file[f"blocks/{number}"], self.status(number)
        arrays = {name: group[name][()] for name in _ARRAYS}
        facts: dict = _with_tuples(group.attrs["facts"]) | {"ringing": self.ringing}
        samples = self.samples(number, reach_ms)
        if "data" in group:
            data = np.ascontiguousarray(self._read(group["data"])[..., samples])
        else:
            stored = Counts(
                self._read(group["counts"]), *(group[name][()] for name in ("scales", "level", "fill"))
            )
            data = from_counts(
                stored,
                samples,
                max(facts["zero"] + sample_span(facts["artifact_ms"], facts["rate_hz"])[0], 0),
            )
        facts["zero"] -= samples.start
        return Block(
            data, channels=self.channels, status=status, stimulus=self.stimulus(number), **arrays, **facts
        )

    def samples(self, number: int, reach_ms: Reach) -> slice:
        n_samples, facts = self.shape(number)[2], json.loads(self._file[f"blocks/{number}"].attrs["facts"])
        if reach_ms is None:
            return slice(0, n_samples)
        times_ms = [*reach_ms, *facts["artifact_ms"], *(facts["baseline_ms"] or ())]
        first, last = sample_span((min(times_ms) - _MARGIN_MS, max(times_ms) + _MARGIN_MS), facts["rate_hz"])
        return slice(max(facts["zero"] + first - 2, 0), min(facts["zero"] + last + 3, n_samples))

    def _read(self, dataset: h5py.Dataset) -> np.ndarray:
        """Past HDF5, which would lock out the other threads."""
        if dataset.chunks or (offset := dataset.id.get_offset()) is None:
            return dataset[()]
        return np.fromfile(self._path, dataset.dtype, dataset.size, offset=offset).reshape(dataset.shape)


def mark_bad_channels(status: np.ndarray, channels: Sequence[str], reasons: dict[str, str]) -> None:
    """Apply the verdicts on the whole recording to one block's statuses, in place."""
    for index, name in enumerate(channels):
        if name in reasons and status[index] != "stimulated":
            status[index] = "flat" if reasons[name] == "flat" else "bad_channel"


def _with_tuples(text: str) -> dict:
    return {
        key: tuple(value) if isinstance(value, list) else value for key, value in json.loads(text).items()
    }
