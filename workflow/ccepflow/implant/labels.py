"""What the labels of a clinical export mean: contact, scalp electrode, trigger or something else."""

import re
from collections import Counter
from collections.abc import Sequence

from ccepflow.core.names import TRIGGER_LABEL, ContactName, is_contact_label, parse_contact, without_affixes

LONGEST_SHAFT = 18

_MIDLINE = re.compile(r"(N|FP|AF|F|FC|C|CP|P|PO|O|I)Z", re.I)
_TEN_TEN = {"fp", "af", "f", "ft", "fc", "t", "c", "tp", "cp", "p", "po", "o", "i", "a", "m"}
_TEN_TWENTY = {"fp": {1, 2}, "o": {1, 2}, "a": {1, 2}, "m": {1, 2}, "c": {3, 4}, "t": set(range(3, 11))}
_TEN_TWENTY |= {group: {3, 4, 7, 8, 9, 10} for group in "fp"}


def split_labels(labels: Sequence[str]) -> list[tuple[str, str | None]]:
    """Each label's contact without affixes, and its second contact if the channel is bipolar.

    One label cannot tell: `G1-G2` is a pair beside `G2-G3`, and contact G1 beside `G3-G2`.
    """
    halves = [_halves(label) for label in labels]
    seconds = Counter(half[1] for half in halves if half)
    reference = next((name for name, n in seconds.most_common(1) if n > 2 and 2 * n >= seconds.total()), None)
    # `LA1-2` is a pair only if all such labels count on by one; otherwise it is contact 2 of shaft LA1.
    short = [re.fullmatch(r".*?(\d+)-(\d+)", without_affixes(label)) for label in labels]
    counts_on = all(abs(int(match[1]) - int(match[2])) == 1 for match in short if match)
    split: list[tuple[str, str | None]] = []
    for label, half, is_short in zip(labels, halves, short, strict=True):
        if half is None or (is_short and not counts_on):
            split.append((without_affixes(label), None))
        elif half[1] == reference or (half[1].upper() == "G2" and _group(half[0]) != "g"):
            split.append((half[0], None))
        else:
            split.append(half)
    return split


def _halves(label: str) -> tuple[str, str] | None:
    for dash in re.finditer("-", label):
        left, right = without_affixes(label[: dash.start()]), without_affixes(label[dash.end() :])
        first = parse_contact(left)
        if first and right.isdecimal():
            return left, left.rstrip("0123456789") + right
        is_electrode = parse_contact(right) or _MIDLINE.fullmatch(right)
        if (first or _MIDLINE.fullmatch(left)) and is_electrode and not right.lower().startswith("ref"):
            return left, right
    return None


def _group(name: str) -> str | None:
    contact = parse_contact(name)
    return contact.group.casefold() if contact else None


def guess_types(names: Sequence[str]) -> list[str]:
    """A channel type for each name (without affixes), in the file's order."""
    contacts = [parse_contact(name) if is_contact_label(name) else None for name in names]
    types = ["seeg" if contact else _other_type(name) for name, contact in zip(names, contacts, strict=True)]
    runs = _runs(contacts)
    short = []
    for run in runs:
        group, numbers = run[0][1].group.casefold(), {contact.number for _, contact in run}
        at, first = run[0][0], run[0][1].number
        # Natus names an unused input after its position: C200.
        if group == "c" and (first > 64 or (first > 10 and first == at + 1)):
            for index, _ in run:
                types[index] = "other"
        elif group in _TEN_TEN and max(numbers) <= 10:
            classic = numbers <= _TEN_TWENTY.get(group, set())
            # A shaft is wired in order, 1 2 3; a cap is not, and has only some of the numbers.
            if classic or not any({n + 1, n + 2} <= numbers for n in numbers):
                short.append((run, classic))
    classic_groups = {run[0][1].group.casefold() for run, classic in short if classic}
    if "eeg" in types or len(classic_groups) >= 3:
        for run, _ in short:
            for index, _ in run:
                types[index] = "eeg"
    sizes = Counter(c.group for c, kind in zip(contacts, types, strict=True) if c and kind == "seeg")
    if any(size > LONGEST_SHAFT or "grid" in group.casefold() for group, size in sizes.items()):
        # Beside a grid, a group of 16 is as likely 2 x 8 as a shaft, so its shape must be asked for.
        types = ["ecog" if kind == "seeg" else kind for kind in types]
    return types


def _other_type(name: str) -> str:
    return "trigger" if TRIGGER_LABEL.fullmatch(name) else "eeg" if _MIDLINE.fullmatch(name) else "other"


def _runs(contacts: Sequence[ContactName | None]) -> list[list[tuple[int, ContactName]]]:
    """Channels that follow each other in the file, in one group, with rising numbers."""
    runs: list[list[tuple[int, ContactName]]] = []
    for index, contact in enumerate(contacts):
        before = contacts[index - 1] if index else None
        if contact and before and before.group == contact.group and 0 < contact.number - before.number <= 8:
            runs[-1].append((index, contact))
        elif contact:
            runs.append([(index, contact)])
    return runs
