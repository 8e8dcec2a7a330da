"""Fingerprints of what each job is given, from which Snakemake learns what is out of date."""

import atexit
import json
import os
import sys
import uuid
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any

from ccepflow import __version__
from ccepflow.core import fingerprints
from ccepflow.core.errors import UserError
from ccepflow.core.locations import WORKFLOW_ROOT
from ccepflow.core.receipts import FINISHED, Receipts
from ccepflow.dataset.source import OWNER_COLUMNS, Source
from ccepflow.plan import Plan
from ccepflow.results.run_record import has_record, read_run, update_run
from ccepflow.results.tidy import open_record
from ccepflow.sheets.rows import read_rows

# Newer than every result. A job that is up to date takes it as `ancient`.
STARTED = Path(".snakemake", "started")
_LIBRARIES = (
    "numpy scipy pandas h5py mne edfio numba statsmodels scikit-learn specparam matplotlib seaborn nibabel "
    "nilearn networkx openpyxl pymef pynwb"
)
_SAME_FOR_ALL = {"input", "output", "participant_label", "figures", "analyses", "on_bad_recording"}


def code_fingerprint() -> str:
    """Of the library, the scripts and the resources, wherever they are installed."""
    contents = []
    for top in (Path(__file__).parent, WORKFLOW_ROOT / "scripts", WORKFLOW_ROOT / "resources"):
        for folder, folders, names in os.walk(top):
            folders[:] = sorted(name for name in folders if name not in ("__pycache__", "_workflow"))
            contents += [fingerprints.of_file(Path(folder, name)) for name in sorted(names) if name[0] != "."]
    return fingerprints.of_values(contents)


def library_versions() -> dict[str, str]:
    versions = {}
    for name in _LIBRARIES.split():
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


class Tracker:
    """`is_leader` is false in a cluster's jobs and beside another run, which must change nothing."""

    def __init__(self, plan: Plan, root: Path, is_leader: bool) -> None:
        self._plan, self._root, self._is_leader = plan, root, is_leader
        self._files = fingerprints.InputFingerprints(root / ".snakemake" / "fingerprints.json")
        self._stale: set[str] = set()
        self.software = {"ccepflow": __version__, "code": code_fingerprint(), **library_versions()}
        if is_leader:
            atexit.register(self._files.save)
            receipts = Receipts(root)
            self._altered = receipts.restore_dates()
            self._sound = receipts.sound(without=self._altered)
        if is_leader or not (root / STARTED).exists():
            (root / STARTED).parent.mkdir(exist_ok=True)
            (root / STARTED).write_text(uuid.uuid4().hex)

    def order(
        self, params: Mapping[str, Any], inputs: Iterable[str], source: Source | None
    ) -> dict[str, Any]:
        """Every absolute path among a job's parameters counts by its content, not by its place."""
        sources: dict[str, str] = {}

        def placeless(value: Any) -> Any:
            if isinstance(value, dict):
                return {key: placeless(item) for key, item in value.items()}
            if isinstance(value, list):
                return list(map(placeless, value))
            if not isinstance(value, str) or not Path(value).is_absolute():
                return value
            sources[value] = self._content(Path(value), source)
            return ["" if sources[value] == "folder" else Path(value).name, sources[value]]

        given = placeless(json.loads(json.dumps(params, default=str)))
        return {
            "fingerprint": fingerprints.of_values([given, list(inputs), self.software]),
            "sources": sources,
        }

    def _content(self, path: Path, source: Source | None) -> str:
        """Of a table that serves the cohort, only the recording's own rows count."""
        for kind in source.shared if source else ():
            if source and source.sidecar(kind) == path:
                with suppress(UserError):
                    rows = source.own_rows(kind, read_rows(path, [], OWNER_COLUMNS))
                    return fingerprints.of_values([row.cells for row in rows])
        return self._files.of(path)

    def is_current(self, step: str, fingerprint: str, outputs: Iterable[str]) -> bool:
        if not self._is_leader or (step in self._sound and self._sound[step].fingerprint == fingerprint):
            return True
        self._stale.add(step)
        for path in (self._root / name for name in outputs):
            with suppress(OSError):  # A file from a clock that runs ahead would pass for new.
                if path.stat().st_mtime_ns >= (self._root / STARTED).stat().st_mtime_ns:
                    os.utime(path, (1, 1))
        return False

    @cached_property
    def facts(self) -> dict[str, Any]:
        """What `run.json` says of the run."""
        config = self._plan.config.model_dump(mode="json")
        common = self.order({k: v for k, v in config.items() if k not in _SAME_FOR_ALL}, [], None)
        recordings = [
            {"subject": s.subject, "recording": s.recording, "file": str(s.path)}
            | {"settings": common["fingerprint"]}
            for s in self._plan.sources
        ]
        del config["output"]
        return {
            "input": str(self._plan.input),
            "software": self.software,
            "settings": config,
            "recordings": recordings,
        }

    def begin(self) -> None:
        self._files.save()
        try:
            self._plan.stop_on_bad_recordings()
        except UserError:
            self.end("failed")
            raise
        altered = [name for names in self._altered.values() for name in names]
        for note in open_record(self._root, self._plan.scope, self._stale, altered):
            print(f"Note: {note}", file=sys.stderr)

    def end(self, state: str) -> None:
        """Where the run's last job has not closed the record."""
        is_closed = state != "failed" and read_run(self._root).get("state") == "finished"
        if has_record(self._root) and not is_closed:
            (self._root / FINISHED).unlink(missing_ok=True)
            update_run(self._root, state=state)
