"""A recording's electrode tables, matched with its contacts."""

from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

from ccepflow.core.errors import InputError
from ccepflow.core.names import ContactMatcher
from ccepflow.dataset.bids import entities, merged_json
from ccepflow.dataset.source import OWNER_COLUMNS, Source
from ccepflow.implant.settings import ContactSettings
from ccepflow.sheets.rows import Row, read_rows

_TO_MM = {"m": 1000.0, "cm": 10.0, "mm": 1.0}
_ALIASES = {
    "name": ("contact", "contact_name", "channel", "channel_name", "electrode_name", "electrode", "label"),
    **{f"{a}_{unit}": (f"{a} ({unit})", f"{a} [{unit}]") for a in "xyz" for unit in _TO_MM},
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
    matcher = ContactMatcher(contacts)
    paths = {
        "electrodes.tsv": _electrode_file(source, settings),
        "contact_table": source.sidecar("contact_table"),
    }
    return [
        (path, _by_contact(source.own_rows(kind, read_rows(path, ["name"], _ALIASES)), matcher))
        for kind, path in paths.items()
        if path
    ]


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


def _by_contact(rows: list[Row], matcher: ContactMatcher) -> dict[str, Row]:
    matched: dict[str, Row] = {}
    for row in rows:
        text = row.text("name") or ""
        try:
            name = matcher.find(text)
            if name is None and text.isdecimal() and (group := row.text("electrode") or row.text("group")):
                name = matcher.find(f"{group} {text}")  # the shaft in one column, the number in another
        except ValueError as error:
            raise row.error(str(error), "Spell it as in the channel list") from None
        if name in matched:
            raise row.error(f"{name} is also on line {matched[name].line}", "Keep one row for each contact")
        if name is not None:
            matched[name] = row
    if rows and not matched:
        raise InputError(
            rows[0].path, "no row names a contact of the recording", "Spell them as its channels"
        )
    return matched


def coordinate_columns(
    source: Source, row: Row, settings: ContactSettings
) -> tuple[list[str], float | None, bool]:
    """The coordinate columns, their factor to mm (None if no lengths), and whether the unit is stated."""
    for name, factor in _TO_MM.items():
        if row.has(f"x_{name}"):
            return [f"{axis}_{name}" for axis in "xyz"], factor, True
    space = entities(row.path.name).get("space")
    systems = (
        source.sidecars.get("coordsystem.json", []) if row.path != source.sidecar("contact_table") else []
    )
    paths = [p for p in systems if entities(p.name).get("space") in (None, space)]
    unit = (
        str(merged_json(paths).get("iEEGCoordinateUnits", "n/a")).lower().replace("n/a", "") or settings.unit
    )
    return list("xyz"), _TO_MM.get(unit or "mm"), bool(unit)
