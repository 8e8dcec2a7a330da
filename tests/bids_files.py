"""A small BIDS recording, written as text."""

import json

from edf_files import write_edf

from ccepflow.config.check import check_recording
from ccepflow.dataset.discover import discover
from ccepflow.implant.settings import ChannelSettings, ContactSettings
from ccepflow.pulses.settings import PulseSettings


def write_tsv(path, columns):
    """A column is a list, or one value for all rows."""
    n_rows = max(len(values) for values in columns.values() if isinstance(values, list))
    cells = [values if isinstance(values, list) else [values] * n_rows for values in columns.values()]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join("\t".join(map(str, row)) + "\n" for row in [columns, *zip(*cells, strict=True)]))


def write_bids(root, names, labels=None, sidecar=None, events=None, **columns):
    """Returns the folder. `labels` are the signal file's, and `columns` those of `_channels.tsv`."""
    stem = root / "sub-01" / "ieeg" / "sub-01_task-ccep"
    write_edf(stem.with_name(f"{stem.name}_ieeg.edf"), labels or names, n_records=20)
    write_tsv(stem.with_name(f"{stem.name}_channels.tsv"), {"name": names, "type": "SEEG", **columns})
    about = {"PowerLineFrequency": 50, **(sidecar or {})}
    stem.with_name(f"{stem.name}_ieeg.json").write_text(json.dumps(about))
    if events:
        write_tsv(stem.with_name(f"{stem.name}_events.tsv"), events)
    return stem.parent


def checked(root):
    return check_recording(
        discover(root)[0], ChannelSettings(), ContactSettings(), PulseSettings(), (-500, 500)
    )
