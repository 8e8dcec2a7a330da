"""What each job leaves in `record/jobs/`: what it was given, and which files it wrote."""

import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

from ccepflow.core import fingerprints
from ccepflow.core.errors import InputError
from ccepflow.core.files import read_json, require_version, write_json

FORMAT_VERSION = 1
RUN = Path("record", "run.json")
JOBS = Path("record", "jobs")
FINISHED = Path("record", "finished")  # The last job writes it, and every other removes it.
_WHOLE_BYTES = 2**24
_TIMESTAMP = ".snakemake_timestamp"


@dataclass
class Receipt:
    """Paths are relative to the output folder, apart from those in `sources`."""

    step: str  # the job's log, without `logs/` and `.log`
    rule: str
    subject: str | None = None
    recording: str | None = None
    fingerprint: str = ""  # of the settings, the sources, the list of inputs and the code
    settings: dict[str, Any] = field(default_factory=dict)
    sources: dict[str, str] = field(default_factory=dict)  # the user's files, with their fingerprints
    inputs: list[str] = field(default_factory=list)
    outputs: list[str] = field(default_factory=list)  # as the rule names them: files and folders
    files: dict[str, str] = field(default_factory=dict)  # all that it wrote; "" if the content is unknown
    left_over: dict[str, str] = field(default_factory=dict)  # what only its earlier runs wrote
    seconds: float = 0
    cpu_s: float = 0
    finished_ns: int | None = None  # None while it runs, and once it is out of date

    def path(self, root: Path) -> Path:
        return root / JOBS / f"{self.step}.json"

    def write(self, root: Path) -> None:
        write_json(self.path(root), {"format_version": FORMAT_VERSION, **vars(self)})

    @classmethod
    def read(cls, path: Path) -> Self | None:
        """None if it is missing or damaged, so that its job counts as not done."""
        try:
            content = read_json(path)
        except (OSError, InputError):
            return None
        require_version(path, content.pop("format_version", None), FORMAT_VERSION)
        return cls(**content)

    def cancel(self, root: Path) -> None:
        if self.finished_ns is not None:
            self.finished_ns = None
            self.write(root)


def step_of(log: str) -> str:
    return log.removeprefix("logs/").removesuffix(".log")


def content_of(path: Path) -> str:
    return fingerprints.of_file(path, _WHOLE_BYTES)


@contextmanager
def receipt_for(root: Path, receipt: Receipt) -> Iterator[None]:
    """Around a job's work."""
    (root / FINISHED).unlink(missing_ok=True)
    earlier = Receipt.read(receipt.path(root))
    receipt.left_over = {**earlier.left_over, **earlier.files} if earlier else {}
    sidecars = [f"{name[:-4]}.json" for name in receipt.outputs if name.endswith(".tsv")]
    receipt.files = dict.fromkeys([*receipt.outputs, *sidecars], "")
    receipt.write(root)
    started = time.monotonic(), time.process_time()
    yield
    receipt.seconds, receipt.cpu_s = (
        round(time.monotonic() - started[0], 2),
        round(time.process_time() - started[1], 2),
    )
    written = [file for name in receipt.files for file in fingerprints.files_in(root / name)]
    receipt.files = {file.relative_to(root).as_posix(): content_of(file) for file in written if file.exists()}
    receipt.left_over = {
        name: content
        for name, content in receipt.left_over.items()
        if name not in receipt.files and (root / name).is_file()
    }
    # A cluster's clocks differ, and a job must never seem older than its inputs.
    dates = [(root / name).stat().st_mtime_ns + 10**6 for name in receipt.inputs]
    receipt.finished_ns = max([time.time_ns(), *dates])
    receipt.write(root)


class Receipts:
    """All of an output folder's."""

    def __init__(self, root: Path) -> None:
        self.root = root
        found = filter(None, map(Receipt.read, sorted((root / JOBS).rglob("[!.]*.json"))))
        self.by_step = {receipt.step: receipt for receipt in found}
        self.makers = {name: one for one in sorted(self, key=_age) for name in one.outputs}

    def __iter__(self) -> Iterator[Receipt]:
        return iter(self.by_step.values())

    def sound(self, without: Iterable[str] = ()) -> dict[str, Receipt]:
        """The jobs that finished, and whose inputs are still those that they read."""
        sound: dict[str, Receipt] = {}
        excluded = set(without)
        for receipt in sorted(self, key=_age):
            makers = [self.makers.get(name) for name in receipt.inputs]
            is_done = receipt.finished_ns is not None and receipt.step not in excluded
            if is_done and all(maker and maker.step in sound for maker in makers):
                sound[receipt.step] = receipt
        return sound

    def behind(self, names: Iterable[str]) -> dict[str, Receipt]:
        """The jobs that made these files, and their inputs, and so on."""
        found: dict[str, Receipt] = {}
        waiting = list(names)
        while waiting:
            if (maker := self.makers.get(waiting.pop())) and maker.step not in found:
                found[maker.step] = maker
                waiting += maker.inputs
        return found

    def restore_dates(self) -> dict[str, list[str]]:
        """Give each file its job's date, which copying loses. Returns each job's lost or altered files."""
        altered: dict[str, list[str]] = {}
        for receipt in self:
            if date := receipt.finished_ns:
                for name, content in receipt.files.items():
                    if not _is_as_written(self.root / name, content, date):
                        altered.setdefault(receipt.step, []).append(name)
                for folder in (self.root / name for name in receipt.outputs if name not in receipt.files):
                    _set_date(folder, date)
                    _set_date(folder / _TIMESTAMP, date)
        return altered


def _age(receipt: Receipt) -> int:
    return receipt.finished_ns or 0


def _is_as_written(path: Path, content: str, date_ns: int) -> bool:
    try:
        facts = path.stat()
        if not content or (facts.st_mtime_ns == date_ns and content.startswith(f"{facts.st_size}-")):
            return True
        if content_of(path) != content:
            return False
    except OSError:
        return False
    _set_date(path, date_ns)
    return True


def _set_date(path: Path, date_ns: int) -> None:
    with suppress(OSError):  # Another user's file keeps its date, which can only cost a rerun.
        os.utime(path, ns=(date_ns, date_ns))
