"""Where each contact lies: its anatomy, its coordinates and its place in its shaft or grid."""

import math
import re
import statistics
from collections import Counter

from ccepflow.core.errors import InputError
from ccepflow.core.records import Channel, Contact
from ccepflow.dataset.bids import merged_json
from ccepflow.dataset.source import Source
from ccepflow.implant.anatomy import anatomy
from ccepflow.implant.electrodes import coordinate_columns, electrode_tables
from ccepflow.implant.grids import numbered_groups, parse_shapes, place_groups
from ccepflow.implant.settings import ContactSettings
from ccepflow.sheets.rows import Row

_LABEL_COLUMNS = ("Destrieux_label_text", "DK_label_text", "atlas_label", "anatomy", "region", "label")
_TISSUES = {"grey": "gray", "gm": "gray", "g": "gray", "cortex": "gray", "wm": "white", "w": "white"}
_KINDS = {"grid": "ecog", "strip": "ecog", "ecog": "ecog", "depth": "seeg", "seeg": "seeg"}
PITCH_MM = (1.2, 30)  # between neighbouring clinical contacts


def list_contacts(
    source: Source, channels: list[Channel], settings: ContactSettings
) -> tuple[list[Contact], list[str]]:
    """The intracranial contacts, and warnings about them."""
    kinds = {
        name: channel.type for channel in channels for name in (channel.contact_1, channel.contact_2) if name
    }
    group_of = {name: group for group, names in numbered_groups(kinds).items() for name in names.values()}
    contacts = {name: Contact(name, kind, group_of.get(name, name)) for name, kind in kinds.items()}
    shapes = parse_shapes(
        str(merged_json(source.sidecars.get("ieeg.json", [])).get("iEEGElectrodeGroups", ""))
    )
    warnings = list(source.notes)
    tables = electrode_tables(source, contacts, settings)
    for _, rows in tables:
        for name, row in rows.items():
            _describe(contacts[name], row)
            if shape := parse_shapes(f"[{(row.text('dimension') or '').strip('[]')}]").get(""):
                shapes[contacts[name].group or ""] = shape
        warnings += _locate(source, contacts, rows, settings)
    if tables and (absent := [name for name in contacts if not any(name in rows for _, rows in tables)]):
        warnings.append(f"{tables[-1][0]}: it has no row for {len(absent)} contacts, such as {absent[0]}.")
    for group, doubt in place_groups(contacts.values(), settings.grids, shapes).items():
        fix = f"contacts.grids: {{{group}: [rows, contacts in a row]}} sets its shape"
        warnings.append(f"{source.path}: {group} {doubt}. {fix}.")
    return list(contacts.values()), warnings


def _locate(
    source: Source,
    contacts: dict[str, Contact],
    rows: dict[str, Row],
    settings: ContactSettings,
) -> list[str]:
    """Set the coordinates, if the table has any. Spaces are never mixed: it replaces all earlier ones."""
    if not rows:
        return []
    first = next(iter(rows.values()))
    columns, to_mm, stated = coordinate_columns(source, first, settings)
    cells = {name: tuple(row.number(column) for column in columns) for name, row in rows.items()}
    # Several contacts at the origin stand for unknown places.
    unknown = (0, 0, 0) if Counter(cells.values())[0, 0, 0] > 1 else None
    known = {name: place for name, place in cells.items() if None not in place and place != unknown}
    if not known:
        return []
    if to_mm is None:
        return [f"{first.path}: its coordinates are not in m, cm or mm, and are not used."]
    places = {name: [(value or 0) * to_mm for value in place] for name, place in known.items()}
    for name, contact in contacts.items():
        contact.x_mm, contact.y_mm, contact.z_mm = places.get(name, (None, None, None))
    steps = [
        math.dist(places[name], places[members[number + 1]])
        for members in numbered_groups(places).values()
        for number, name in members.items()
        if number + 1 in members
    ]
    if not steps or PITCH_MM[0] <= (pitch := statistics.median(steps)) <= PITCH_MM[1]:
        return []
    cause = f"neighbouring contacts would lie {pitch:.3g} mm apart"
    if not stated:
        raise InputError(first.path, f"{cause}, and it states no unit", "Set contacts.unit to m, cm or mm")
    return [f"{first.path}: {cause}. Check the unit of its coordinates."]


def _describe(contact: Contact, row: Row) -> None:
    """Only what the row has columns for, since it may add to another table."""
    if label := next((text for name in _LABEL_COLUMNS if (text := row.value(name))), None):
        contact.atlas_label, contact.tissue = label, _tissue_of(label) or contact.tissue
    if tissue := row.value("tissue"):
        word = re.sub(r"[ _-]*matter$", "", tissue.casefold())
        contact.tissue = _TISSUES.get(word, word)
    contact.type = _KINDS.get((row.text("type") or "").casefold(), contact.type)
    if row.has("soz"):
        contact.soz = row.flag("soz")
    elif row.has("seizure_zone"):
        contact.soz = "soz" in re.split(r"\s*[,;]\s*", (row.text("seizure_zone") or "").casefold())
    if row.has("spike_rate"):
        contact.spike_rate = row.number("spike_rate")
        if (contact.spike_rate or 0) < 0:
            raise row.error("the spike rate is negative", "Write spikes per minute, or n/a")


def _tissue_of(label: str) -> str | None:
    meaning = anatomy(label)
    return "white" if meaning.region == "white" else "gray" if meaning.lobe else None
