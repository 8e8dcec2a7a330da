"""Reading what the workflow wrote for a recording."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING
from urllib.parse import unquote

import numpy as np

from ccepflow.core.naming import first_path_safe, path_safe, recording_file
from ccepflow.core.tables import read_parameters, read_table
from ccepflow.detectors.base import FAMILIES
from ccepflow.implant.inventory import Inventory
from ccepflow.montages.store import MontageBlocks, read_layout
from ccepflow.results.run_record import RunRecord

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class RecordingResults:
    root: Path  # the output folder
    subject: str
    recording: str
    # The files that are results, within `root`; None for whatever lies there.
    offered: frozenset[str] | None = field(default=None, compare=False, repr=False)

    def path(self, suffix: str, montage: str = "", family: str = "") -> Path:
        now, first = (
            self.root / recording_file(safe(self.subject), safe(self.recording), suffix, montage, family)
            for safe in (path_safe, first_path_safe)
        )
        return first if first != now and self._offers(first) and not self._offers(now) else now

    def has(self, suffix: str, montage: str = "", family: str = "") -> bool:
        return self._offers(self.path(suffix, montage, family))

    def _offers(self, path: Path) -> bool:
        return (
            self.offered is None or path.relative_to(self.root).as_posix() in self.offered
        ) and path.exists()

    def table(self, name: str, montage: str = "") -> "pd.DataFrame":
        """`channels`, `contacts`, `pulses`, `blocks`, `quality`; with a montage `measures`, `crp`, ..."""
        return read_table(self.path(f"{name}.tsv", montage))

    def inventory(self) -> Inventory:
        return Inventory.read(self.path("inventory.json"), self.path("channels.tsv"))

    def blocks(self, montage: str) -> MontageBlocks:
        """The trials under a montage. Use it in a `with` statement, and iterate over it."""
        return MontageBlocks(self.path("epochs.h5"), self.path("definition.h5", montage))

    def skipped(self, montage: str) -> str | None:
        """Why the recording has no results under a montage; None if it has."""
        return read_layout(self.path("definition.h5", montage))[1]

    def detections(
        self, montage: str, families: Iterable[str] | None = None, columns: Sequence[str] | None = None
    ) -> "pd.DataFrame":
        """The detections of some families; by default, of all that were written."""
        import pandas as pd

        paths = [self.path("detections.tsv", montage, family) for family in families or FAMILIES]
        paths = [path for path in paths if families or self._offers(path)] or paths
        return pd.concat([read_table(path, columns) for path in paths], ignore_index=True)

    def method_parameters(self, montage: str) -> dict[str, dict]:
        """Method id -> the parameters that its detections were made with."""
        paths = [self.path("detections.tsv", montage, family) for family in FAMILIES]
        written = [read_parameters(path)["detectors"] for path in paths if self._offers(path)]
        return {method: parameters for family in written for method, parameters in family.items()}

    def pairs(self, montage: str) -> "pd.DataFrame":
        """A row for every block and channel of a montage, with the contacts at both ends.

        Columns: `subject recording block stim_site current_ma channel`, the contacts `stim_1 stim_2
        record_1 record_2` (the last is missing unless bipolar), `type` of the recorded electrode,
        `same_group` (on the stimulated shaft or grid) and `distance_mm` between the two middles.
        """
        import pandas as pd

        layout, _ = read_layout(self.path("definition.h5", montage))
        sites = self.table("blocks").rename(columns={"contact_1": "stim_1", "contact_2": "stim_2"})
        sites = sites.loc[sites["n_trials"] > 0, ["block", "stim_site", "current_ma", "stim_1", "stim_2"]]
        ends = [[name, *at, None][:3] for name, at in zip(layout.channels, layout.contacts, strict=True)]
        pairs = sites.merge(
            pd.DataFrame(ends, columns=["channel", "record_1", "record_2"], dtype="str"), how="cross"
        )
        contacts = self.table("contacts").set_index("contact")
        place, group = contacts[["x_mm", "y_mm", "z_mm"]], contacts["group"]

        def middle(first: pd.Series, second: pd.Series) -> np.ndarray:
            return (place.reindex(first).to_numpy() + place.reindex(second.fillna(first)).to_numpy()) / 2

        apart = middle(pairs["stim_1"], pairs["stim_2"]) - middle(pairs["record_1"], pairs["record_2"])
        own = pairs["record_1"].map(group)
        pairs.insert(0, "recording", self.recording)
        pairs.insert(0, "subject", self.subject)
        return pairs.assign(
            type=pairs["record_1"].map(contacts["type"]),
            same_group=own.eq(pairs["stim_1"].map(group)) | own.eq(pairs["stim_2"].map(group)),
            distance_mm=np.linalg.norm(apart, axis=1),
        )


def find_recordings(root: Path | str, record: RunRecord | None = None) -> list[RecordingResults]:
    """Every recording that has results in an output folder."""
    record = record or RunRecord(Path(root))
    return [
        RecordingResults(
            Path(root),
            unquote(path.parent.name.removeprefix("sub-")),
            unquote(path.name.removesuffix("_inventory.json")),
            record.files,
        )
        for path in record.glob("sub-*/*_inventory.json")
    ]
