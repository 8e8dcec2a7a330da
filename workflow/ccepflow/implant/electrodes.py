"""A recording's electrode tables, matched with its contacts."""

from collections.abc import Collection, Iterable
from dataclasses import replace
from pathlib import Path

from ccepflow.core.errors import InputError
from ccepflow.dataset.bids import entities
from ccepflow.dataset.source import OWNER_COLUMNS, Source
from ccepflow.implant.coordinates import stated_unit
from ccepflow.implant.matching import NAME_COLUMNS, match_rows
from ccepflow.implant.settings import ContactSettings
from ccepflow.implant.spaces import TO_MM, Axes, find_axes
from ccepflow.implant.table import ContactTable
from ccepflow.sheets.rows import Row, read_rows

_ALIASES = {
    "name": NAME_COLUMNS[1:],
    **{f"{a}_{unit}": (f"{a} ({unit})", f"{a} [{unit}]") for a in "xyz" for unit in TO_MM},
    "soz": ("seizure_onset_zone",),
    **OWNER_COLUMNS,
}


def electrode_rows(
    source: Source, contacts: Iterable[str], settings: ContactSettings | None = None
) -> dict[str, Row]:
    """Each contact's row, with the columns of `electrodes.tsv` and of the configuration's table, which wins.

    `source` needs the sidecars `ELECTRODE_KINDS`. Contacts that no table lists are absent.
    """
    merged: dict[str, Row] = {}
    for _, rows in electrode_tables(source, contacts, settings or ContactSettings()):
        for name, row in rows.items():
            merged[name] = replace(row, cells=merged[name].cells | row.cells) if name in merged else row
    return merged


def electrode_tables(
    source: Source, contacts: Iterable[str], settings: ContactSettings
) -> list[tuple[Path, dict[str, Row]]]:
    """Each table with its rows by contact, the one that wins last."""
    return [(table.path, table.rows) for table in read_tables(source, contacts, settings)]


def read_tables(
    source: Source, contacts: Iterable[str], settings: ContactSettings, others: Collection[str] = ()
) -> list[ContactTable]:
    """`others` are the names of the channels that are no contacts."""
    paths = {
        "electrodes.tsv": _electrode_file(source, settings),
        "contact_table": source.sidecar("contact_table"),
    }
    names = list(contacts)
    return [_read_table(source, kind, path, names, others) for kind, path in paths.items() if path and names]


def _read_table(
    source: Source, kind: str, path: Path, names: list[str], others: Collection[str]
) -> ContactTable:
    overlong: list[InputError] = []
    rows = read_rows(path, ["name"], _ALIASES, overlong)
    if len(overlong) > len(rows):
        raise overlong[0]
    if not rows:
        raise InputError(path, "it has no rows", "Add one for each contact, or remove the table")
    own = source.own_rows(kind, rows)
    table = match_rows(path, own, names, others)
    if len(own) < len(rows):  # such a row may be another patient's, so it does not count against this one
        table.warnings += [f"{error} Until then that row is left out." for error in overlong]
    else:
        table.doubts |= {(str(error.path).rpartition(", ")[2], ""): error for error in overlong}
    return table


def _electrode_file(source: Source, settings: ContactSettings) -> Path | None:
    by_space = {
        entities(path.name).get("space", ""): path for path in source.sidecars.get("electrodes.tsv", [])
    }
    if settings.space and by_space.keys() - {""} and settings.space not in by_space:
        cause = f"it has no electrodes file in the space {settings.space!r}"
        raise InputError(source.path, cause, f"Set contacts.space to one of {sorted(by_space)}")
    # Distances are truest in the patient's own space.
    preferred = [settings.space, "", "ACPC", "T1w", "ScanRAS", *sorted(by_space)]
    return next((by_space[space] for space in preferred if space in by_space), None)


def coordinate_columns(
    source: Source, row: Row, settings: ContactSettings
) -> tuple[list[str], float | None, bool]:
    """The coordinate columns, their factor to mm (None if no lengths), and whether the unit is stated."""
    axes = next(iter(find_axes([row])), Axes(tuple("xyz"), "", None))
    unit = stated_unit(source, row, axes) or settings.unit
    return list(axes.columns), TO_MM.get(unit or "mm"), bool(unit)
