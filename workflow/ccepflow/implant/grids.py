"""The row and column of each contact, so that local montages use true neighbours only."""

import re
from collections.abc import Iterable, Mapping

import numpy as np

from ccepflow.core.names import parse_contact
from ccepflow.core.records import Contact
from ccepflow.implant.labels import LONGEST_SHAFT, split_labels

Shapes = Mapping[str, tuple[int, int]]

# Without a stated shape or coordinates, a longer group could be a grid.
LONGEST_LINE = {"seeg": LONGEST_SHAFT, "ecog": 8}


def parse_shapes(text: str) -> dict[str, tuple[int, int]]:
    """`ECoG;PT[6x8];strip;IH[1x8]` -> {"PT": (6, 8), "IH": (1, 8)}."""
    found = re.findall(r"([^\s;,:\[\]]*)\s*\[\s*(\d+)\s*[x×]\s*(\d+)\s*\]", text, re.I)
    return {name: (int(rows), int(columns)) for name, rows, columns in found if int(rows) and int(columns)}


def numbered_groups(names: Iterable[str]) -> dict[str, dict[int, str]]:
    """The names in each shaft, strip or grid, by number."""
    names = list(names)
    groups: dict[str, dict[int, str]] = {}
    for name, (plain, _) in zip(names, split_labels(names), strict=True):
        if parsed := parse_contact(plain):
            groups.setdefault(parsed.group, {})[parsed.number] = name
    return groups


def place_groups(contacts: Iterable[Contact], given: Shapes, stated: Shapes | None = None) -> dict[str, str]:
    """Set the rows and columns of all contacts, and return the doubts by group.

    `given` shapes are the user's, and exact; `stated` ones come from a sidecar.
    """
    by_name = {contact.contact: contact for contact in contacts}
    doubts = {}
    for group, names in numbered_groups(by_name).items():
        exact = _shape_of(group, given)
        members = {number: by_name[name] for number, name in names.items()}
        if doubt := place_contacts(members, exact or _shape_of(group, stated or {}), bool(exact)):
            doubts[group] = doubt
    return doubts


def _shape_of(group: str, shapes: Shapes) -> tuple[int, int] | None:
    return shapes.get(group) or {name.casefold(): shape for name, shape in shapes.items()}.get(
        group.casefold()
    )


def place_contacts(
    group: dict[int, Contact], shape: tuple[int, int] | None, exact: bool = False
) -> str | None:
    """Set rows and columns in one group, given by contact number, and return any doubt about them.

    `shape` is rows and contacts in a row if `exact`. BIDS gives the smaller first, however the numbers run.
    """
    numbers = sorted(group)
    kind, span = group[numbers[0]].type, numbers[-1] - numbers[0] + 1
    points = {n: np.array([c.x_mm, c.y_mm, c.z_mm]) for n, c in group.items() if c.x_mm is not None}
    located = sum(number + 1 in points for number in points) >= max(2, 0.6 * (len(numbers) - 1))
    layout: tuple[int, int] | None = None  # contacts in a row, and the number that starts a row
    doubt = None
    if shape and min(shape) > 1:
        size = shape[0] * shape[1]
        if span > size:
            return f"has more contacts than its shape {shape[0]}x{shape[1]}, so local montages leave it out"
        layout = (
            _rows_from_points(points, [shape[1]] if exact else sorted(set(shape)), numbers[0])
            if located
            else None
        )
        if layout is None:
            if numbers[-1] > size and span < size:
                return "is incomplete and does not start at 1, so local montages leave it out"
            layout = (shape[1], numbers[0] if span == size else 1)
            if not exact and shape[0] != shape[1]:
                doubt = f"is taken to be numbered in rows of {shape[1]}, which no coordinates confirm"
    elif not shape and located:
        layout = _rows_from_points(points, list(range(3, 17)), numbers[0])
    elif not shape and span > LONGEST_LINE[kind]:
        return "has an unknown shape, so local montages leave it out"
    # Two strips can share a name; the jump between them leaves a column free, which parts them.
    jumps = _jumps(points) if layout is None and located and kind == "ecog" and not exact else []
    for number, contact in group.items():
        if layout is None:
            contact.grid_row, contact.grid_column = 0, number + sum(jump < number for jump in jumps)
        else:
            length, first = layout
            row, contact.grid_column = divmod(number - first, length)
            contact.grid_row, contact.type = row - (numbers[0] - first) // length, "ecog"
    return doubt


def _jumps(points: dict[int, np.ndarray]) -> list[int]:
    steps = {
        n: float(np.linalg.norm(points[n + 1] - point)) for n, point in points.items() if n + 1 in points
    }
    pitch = np.median(list(steps.values()))
    return [number for number, step in steps.items() if step > 2.5 * pitch]


def _rows_from_points(
    points: dict[int, np.ndarray], lengths: list[int], first: int
) -> tuple[int, int] | None:
    """On a grid, the contact one row on is as near as the next one, and each row ends in a jump."""

    def distances(step: int) -> dict[int, float]:
        return {
            n: float(np.linalg.norm(points[n + step] - p)) for n, p in points.items() if n + step in points
        }

    along = distances(1)
    pitch = float(np.median(list(along.values())))
    across = {n: float(np.median(list(found.values()))) for n in lengths if len(found := distances(n)) >= 2}
    if not across or min(across.values()) > 1.6 * pitch:
        return None
    length = min(across, key=lambda n: across[n])
    jumps = {
        end: float(np.median(steps))
        for end in range(length)
        if (steps := [distance for n, distance in along.items() if n % length == end])
    }
    end = max(jumps, key=lambda n: jumps[n])
    if jumps[end] > 1.3 * pitch:
        return length, end + 1
    # The last contacts of each row may have no coordinates, which hides the jump.
    return (length, first) if (first - 1) % length not in jumps else None
