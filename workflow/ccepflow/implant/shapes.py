"""What a table of contacts says of their grids, and which shapes are only assumed."""

from collections.abc import Collection, Iterable, Mapping
from itertools import groupby

from ccepflow.core.records import Contact
from ccepflow.core.wording import some
from ccepflow.dataset.source import Source
from ccepflow.implant.grids import is_located, numbered_groups, parse_shapes, part_name
from ccepflow.implant.table import ContactTable
from ccepflow.sheets.rows import Row

_SMALLEST_GRID = 6  # 2 x 3


def stated_shapes(table: ContactTable) -> dict[str, tuple[int, int]]:
    """From `dimension`. Contacts of one name that it or `group` tells apart are separate devices."""
    dimensions = {
        name: shape
        for name, text in table.read("dimension", Row.text).items()
        if (shape := parse_shapes(f"[{text.strip('[]')}]").get(""))
    }
    shapes = {}
    for group, names in numbered_groups(dimensions).items():
        kinds = {n: (dimensions[name], table.rows[name].cells.get("group")) for n, name in names.items()}
        parts = [(kind[0], list(own)) for kind, own in groupby(sorted(names), kinds.__getitem__)]
        (rows, columns), span = parts[0][0], max(names) - min(names) + 1
        if len({shape for shape, _ in parts}) == 1 and (len(parts) == 1 or span <= rows * columns):
            shapes[group] = parts[0][0]
        else:
            shapes |= {part_name(group, own[0], own[-1]): shape for shape, own in parts}
    return shapes


def parted_groups(
    source: Source, contacts: Iterable[Contact], names: Mapping[str, str], described: Collection[str]
) -> list[str]:
    """Warnings on the groups that coordinates have split. `names` are the contacts' groups before that."""
    known = {name.casefold() for name in described}
    parts: dict[str, dict[str, None]] = {}
    for contact in contacts:
        name = names.get(contact.contact)
        if name and contact.group and contact.group != name and contact.group.casefold() not in known:
            parts.setdefault(name, {})[contact.group] = None
    return [
        f"{source.path}: by its coordinates, {name} is several grids, strips or shafts, which local "
        f"montages keep apart: {some(list(own))}."
        for name, own in parts.items()
    ]


def assumed_lines(
    source: Source, contacts: Iterable[Contact], described: Collection[str], on_line: Collection[str]
) -> list[str]:
    """A warning on the groups that could be small grids. `on_line` are contacts known not to be on one."""
    known = {name.casefold() for name in described}
    groups: dict[str, list[Contact]] = {}
    for contact in contacts:
        if contact.group and contact.grid_column is not None and contact.group.casefold() not in known:
            groups.setdefault(contact.group, []).append(contact)
    assumed = [
        name
        for name, own in groups.items()
        if len(own) >= _SMALLEST_GRID
        and not any(contact.grid_row for contact in own)
        and not is_located({contact.grid_column or 0: contact for contact in own})
        and not any(contact.contact in on_line for contact in own)
    ]
    if not assumed:
        return []
    return [
        f"{source.path}: nothing gives the shape of {', '.join(assumed)}, so each is taken for a shaft or "
        "strip. If one is a grid, contacts.grids: {NAME: [rows, contacts in a row]} sets its shape."
    ]
