"""Which contacts a table puts in the seizure onset zone."""

import re

from ccepflow.core.records import Contact
from ccepflow.implant.table import ContactTable
from ccepflow.sheets.rows import Row, is_flag

_COLUMN = r"(is|in)?(soz|seizureonset(zone)?|onsetzone)(label|contact|channel)?"
_MARKS = ("x", "+", "✓", "soz")


def describe_onset_zone(table: ContactTable, contacts: dict[str, Contact]) -> None:
    readable = [c for c in table.named(_COLUMN) if table.mostly(c, lambda t: is_flag(t) or _is_mark(t))]
    if column := "soz" if "soz" in table.columns else next(iter(readable), None):
        # Beside a yes, a cross could mean no.
        has_yes = any(is_flag(row.cells[column]) and row.flag(column) for row in table.rows.values())
        inside = table.read(column, Row.flag if has_yes else _mark_or_flag)
    elif column := next(iter(table.named("seizurezones?")), None):
        inside = table.read(column, _lists_soz)
    else:
        return
    odd = {name for name, own in table.doubts if own == column}
    for name in table.rows:
        contacts[name].soz = None if name in odd else inside.get(name)
    # Where a column only says yes, the analyses take unknown for no. An odd cell must stay unknown.
    if odd and set(inside.values()) == {True}:
        for name in contacts.keys() - odd:
            contacts[name].soz = bool(contacts[name].soz)


def _is_mark(text: str) -> bool:
    return text.casefold() in _MARKS


def _mark_or_flag(row: Row, column: str) -> bool | None:
    return _is_mark(row.value(column) or "") or row.flag(column)


def _lists_soz(row: Row, column: str) -> bool:
    zones = [re.sub(r"[\s_\"]", "", zone) for zone in re.split("[,;]", (row.text(column) or "").casefold())]
    if {"soz", "seizureonsetzone"}.intersection(zones):
        return True
    if any(re.search("soz|onset", zone) and not zone.startswith("no") for zone in zones):
        raise row.error("it is unclear whether the seizure zone is the onset zone", "Write SOZ, or n/a")
    return any(is_flag(zone) for zone in zones) and bool(row.flag(column))
