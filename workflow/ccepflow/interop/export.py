"""What to export. The modules `fif`, `mat` and `graphml` each `write` it, and return their files."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from ccepflow import __version__
from ccepflow.core.records import Contact
from ccepflow.core.tables import read_records
from ccepflow.results import RecordingResults
from ccepflow.results.matrices import PairMatrices, pair_matrices

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Export:
    results: RecordingResults
    montage: str
    folder: Path
    methods: Sequence[str]

    def path(self, suffix: str) -> Path:
        return self.folder / self.results.path(suffix, self.montage).relative_to(self.results.root)

    @cached_property
    def contacts(self) -> list[Contact]:
        return read_records(self.results.path("contacts.tsv"), Contact)

    @cached_property
    def matrices(self) -> PairMatrices:
        return pair_matrices(self.results, self.montage)

    @property
    def chosen(self) -> dict[str, int]:
        """Method -> its place in the matrices."""
        return {name: at for at, name in enumerate(self.matrices.methods) if name in self.methods}

    @property
    def about(self) -> dict[str, Any]:
        names = {
            "subject": self.results.subject,
            "recording": self.results.recording,
            "montage": self.montage,
        }
        return {"format_version": FORMAT_VERSION, "ccepflow_version": __version__, **names}
