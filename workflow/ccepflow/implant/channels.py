"""The channel list: from `_channels.tsv` matched with the signal file's labels, or from the labels alone."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ccepflow.core.code_pages import may_be_misread, reread
from ccepflow.core.errors import InputError
from ccepflow.core.names import ContactMatcher, parse_contact
from ccepflow.core.records import Channel
from ccepflow.core.wording import some
from ccepflow.dataset.source import Source
from ccepflow.formats.base import Signal
from ccepflow.implant.labels import guess_types, split_labels
from ccepflow.implant.settings import ChannelSettings
from ccepflow.sheets.rows import Row, read_rows

_TYPES = {
    "SEEG": "seeg",
    "DBS": "seeg",
    "ECOG": "ecog",
    "EEG": "eeg",
    "TRIG": "trigger",
    "TRIGGER": "trigger",
}
_ODD_STATUS = "its status is neither good nor bad"
MIN_INTERPOLATED_HZ = 500  # a slower contact among faster ones would pass for having no high gamma


@dataclass
class ChannelList:
    source: Source
    channels: list[Channel] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Entries of a subject's settings that name no channel here; its other recordings may have them.
    unmatched: list[str] = field(default_factory=list)

    def warn(self, text: str) -> None:
        self.warnings.append(f"{self.source.path}: {text}")

    def not_found(self, setting: str, key: str, text: str, error: ValueError) -> None:
        if key == self.source.recording:
            raise InputError(self.source.path, f"in channels.{setting}, {error}", "Correct the configuration")
        self.unmatched.append(f"channels.{setting}: {text}")
        self.warn(f"in channels.{setting}, {error}.")


def list_channels(source: Source, signal: Signal | None, settings: ChannelSettings) -> ChannelList:
    found = ChannelList(source)
    if path := source.sidecar("channels.tsv"):
        if source.own(settings.rename):
            raise InputError(
                path, "channels.rename is for recordings without this table", "Remove that entry"
            )
        found.channels = _from_table(found, read_rows(path, ["name", "type"]))
    elif signal is not None and signal.has_labels:
        found.channels = _from_labels(found, signal, settings)
    else:
        raise InputError(source.path, "it has no _channels.tsv", "Add one with each channel's name and type")
    _set_types(found, settings)
    if path:
        _set_repeats_aside(found, path)
    _name_contacts(found, from_labels=path is None)
    if not any(channel.is_intracranial for channel in found.channels):
        if path:
            raise InputError(path, "no channel has the type SEEG or ECOG", "Correct the type column")
        fix = "Set channels.types or channels.rename, or add a _channels.tsv"
        raise InputError(source.path, "no label looks like an intracranial contact (LA1)", fix)
    if path and signal is not None:
        _match_signal(found, signal, path)
    if not path:
        found.warn(
            f"channel types come from the labels: {_overview(found.channels)}. channels.types corrects them."
        )
    if signal is not None:
        _note_reading(found, signal)
    for key, texts in source.own(settings.bad).items():
        for text in texts:
            for channel in _named(found, "bad", key, text):
                channel.status, channel.reason = "bad", "listed in the configuration"
    return found


def contact_names(channels: list[Channel]) -> list[str]:
    """Intracranial contacts, in the channel list's order."""
    names = (name for channel in channels for name in (channel.contact_1, channel.contact_2) if name)
    return list(dict.fromkeys(names))


def channels_named(channels: list[Channel], text: str) -> list[Channel]:
    """The channel of that name or, in a bipolar export, those on that contact. Raises ValueError."""
    by_name = {channel.channel: channel for channel in channels}
    if text in by_name:
        return [by_name[text]]
    if contact := ContactMatcher(contact_names(channels)).find(text):
        return [channel for channel in channels if contact in (channel.contact_1, channel.contact_2)]
    return [by_name[ContactMatcher(by_name).require(text)]]


def _named(found: ChannelList, setting: str, key: str, text: str) -> list[Channel]:
    try:
        return channels_named(found.channels, text)
    except ValueError as error:
        found.not_found(setting, key, text, error)
        return []


def _from_table(found: ChannelList, rows: list[Row]) -> list[Channel]:
    channels = [_from_row(row) for row in rows]
    if nameless := [str(row.line) for row in rows if row.text("name") is None]:
        found.warnings.append(
            f"{rows[0].path}: channels without a name are left out (line {some(nameless)})."
        )
    odd = [(row, c.channel) for row, c in zip(rows, channels, strict=True) if c.reason == _ODD_STATUS]
    if 2 * len(odd) > len(rows):
        raise odd[0][0].error("the status is neither good nor bad", "Write good, bad or n/a")
    if odd:
        names = some([name for _, name in odd])
        found.warnings.append(
            f"{rows[0].path}: the status of {names} is neither good nor bad, and counts as bad."
        )
    return channels


def _from_row(row: Row) -> Channel:
    name = row.text("name")
    if name is None:
        return Channel("unnamed", "", type="other")
    kind = _TYPES.get((row.text("type") or "").upper(), "other")
    if kind == "other" and re.fullmatch(r"(POL )?DC ?\d+", name, re.I):
        kind = "trigger"
    channel = Channel(name, name, type=kind, headbox=row.text("headbox"))
    status = (row.value("status") or "good").casefold()
    if status != "good":
        channel.status, channel.reason = "bad", "marked bad" if status == "bad" else _ODD_STATUS
    return channel


def _set_repeats_aside(found: ChannelList, path: Path) -> None:
    """Nothing tells which of two intracranial channels with one name is the contact, so neither is used."""
    inside = [channel for channel in found.channels if channel.is_intracranial]
    counts = Counter(channel.channel for channel in inside)
    repeated = [channel for channel in inside if counts[channel.channel] > 1]
    if 2 * len(repeated) > len(inside):
        name = repeated[0].channel
        raise InputError(path, f"{counts[name]} channels are called {name!r}", "Give each its own name")
    names: list[str] = []
    for channel in repeated:
        channel.status, channel.reason = "bad", "its name is repeated"
        # The first stays a contact, since it may be a stimulated one.
        if channel.channel in names or not parse_contact(channel.channel):
            channel.type = "other"
        names.append(channel.channel)
    if names:
        found.warnings.append(
            f"{path}: the channels that share a name are left out: {some(sorted(set(names)))}."
        )


def _numbered(names: list[str]) -> Iterator[str]:
    """The second `LA1` becomes `LA1#2`."""
    seen: Counter[str] = Counter()
    for name in names:
        seen[name] += 1
        yield name if seen[name] == 1 else f"{name}#{seen[name]}"


def _from_labels(found: ChannelList, signal: Signal, settings: ChannelSettings) -> list[Channel]:
    labels = _in_code_page(found, list(signal.labels), settings.code_page)
    handles = list(_numbered(labels))
    for key, renamed in found.source.own(settings.rename).items():
        for old, new in renamed.items():
            try:
                labels[handles.index(ContactMatcher(handles).require(old))] = new
            except ValueError as error:
                found.not_found("rename", key, old, error)
    split = split_labels(labels)
    channels = []
    for at, ((first, second), kind) in enumerate(zip(split, guess_types([s[0] for s in split]), strict=True)):
        name = f"{first}-{second}" if second else first or "unnamed"
        channels.append(Channel(name, signal.labels[at], at, signal.stated_types.get(at, kind)))
    return channels


def _in_code_page(found: ChannelList, labels: list[str], page: str | None) -> list[str]:
    if page:
        try:
            return reread(labels, page)
        except UnicodeError:
            found.warn(f"its labels are not in {page}, so channels.code_page is not used.")
    elif foreign := [label for label in labels if may_be_misread(label)]:
        found.warn(f"if labels such as {foreign[0]!r} are garbled, set channels.code_page.")
    return labels


def _set_types(found: ChannelList, settings: ChannelSettings) -> None:
    handles = dict(
        zip(_numbered([channel.channel for channel in found.channels]), found.channels, strict=True)
    )
    for key, types in found.source.own(settings.types).items():
        for text, kind in types.items():
            group = re.compile(rf"{re.escape(text)}[\s_-]*\d+(-.*)?", re.I)
            try:
                members = [channel for channel in found.channels if group.fullmatch(channel.channel)]
                if text in handles or text[-1:].isdecimal() or not members:
                    members = [handles[ContactMatcher(handles).require(text)]]
            except ValueError as error:
                found.not_found("types", key, text, error)
                continue
            for channel in members:
                channel.type = kind


def _name_contacts(found: ChannelList, from_labels: bool) -> None:
    inside = [channel for channel in found.channels if channel.is_intracranial]
    split = split_labels([channel.channel for channel in inside])
    is_bipolar = 2 * sum(second is not None for _, second in split) > len(inside)
    seen: dict[tuple, Channel] = {}
    derived = []
    for channel, (first, second) in zip(inside, split, strict=True):
        if second and not is_bipolar:
            channel.type = "other"
            derived.append(channel.channel)
            continue
        channel.contact_1, channel.contact_2 = (first, second) if second else (channel.channel, None)
        channel.group, channel.number = parse_contact(first) or (first, None)
        if (other := seen.setdefault((channel.group, channel.number, second), channel)) is not channel:
            handle = channel.label + ("#2" if other.label == channel.label else "")
            fix = f"Name the second in channels.rename: {{{found.source.recording!r}: {{{handle!r}: ...}}}}"
            cause = f"two channels, {other.label!r} and {channel.label!r}, are the same contact"
            raise InputError(found.source.path, cause, fix if from_labels else "Correct the channel list")
    if derived:
        found.warn(f"{', '.join(derived)} are bipolar among referential channels, and are left out.")
    if is_bipolar:
        found.warn("it is already bipolar, so the other montages are skipped.")
    # Contacts keep their names; a scalp C3 beside the contact C3 becomes `EEG C3`.
    others = [channel for channel in found.channels if not channel.is_intracranial]
    taken = [channel.channel for channel in found.channels if channel.is_intracranial]
    wanted = [f"EEG {c.channel}" if c.type == "eeg" and c.channel in taken else c.channel for c in others]
    for channel, name in zip(others, list(_numbered(taken + wanted))[len(taken) :], strict=True):
        channel.channel = name


def _match_signal(found: ChannelList, signal: Signal, path: Path) -> None:
    channels, labels = found.channels, signal.labels
    same_count = len(channels) == len(labels)
    if not signal.has_labels and not same_count:
        cause = f"it lists {len(channels)} channels, and {signal.path.name} has {len(labels)} without names"
        raise InputError(path, cause, "List every channel, in the file's order")
    matcher, counts = ContactMatcher(labels), Counter(labels)
    taken: dict[int, Channel] = {}
    # Contacts choose first: a listed scalp C3 that the file lacks must not take the label C03.
    for at, channel in sorted(enumerate(channels), key=lambda item: not item[1].is_intracranial):
        # A list tells repeated labels apart (MNE: LA1-0, LA1-1), and keeps the file's order.
        if not signal.has_labels or (same_count and counts[labels[at]] > 1 and labels[at] in channel.label):
            channel.file_index = at
        else:
            try:
                label = matcher.require(channel.label)
                if counts[label] > 1:
                    raise ValueError(f"{counts[label]} channels have the label {label!r}")
                channel.file_index = labels.index(label)
            except ValueError as error:
                if not channel.is_intracranial:
                    continue
                fix = "List the channels as that file does, in its order"
                raise InputError(path, f"{error} in {signal.path.name}", fix) from None
        if (other := taken.setdefault(channel.file_index, channel)) is not channel:
            is_exact = labels[channel.file_index] == channel.label
            if not (channel.is_intracranial or (other.is_intracranial and is_exact)):
                channel.file_index = None
                continue
            cause = f"{other.channel!r} and {channel.channel!r} both match the label {other.label!r}"
            raise InputError(path, cause, f"Spell them as {signal.path.name} does")
        channel.label = labels[channel.file_index]
    if unlisted := [label for at, label in enumerate(labels) if at not in taken]:
        found.warn(f"{some(unlisted)} are not in its channel list, and are left out.")


def _note_reading(found: ChannelList, signal: Signal) -> None:
    used = {c.file_index: c for c in found.channels if c.is_intracranial or c.type == "eeg"}
    for unit in set(signal.guessed_units.values()):
        if names := [used[at].channel for at in signal.guessed_units if at in used]:
            found.warn(f"{some(names)} state no unit of voltage. By their size they are read as {unit}.")
    for rate in sorted(set(signal.other_rates_hz.values())):
        slow = [used[at] for at, own in signal.other_rates_hz.items() if own == rate and at in used]
        for channel in slow:
            if channel.is_intracranial and rate < MIN_INTERPOLATED_HZ:
                channel.status, channel.reason = "bad", f"sampled at only {rate:g} Hz"
        if slow:
            names = [channel.channel for channel in slow]
            found.warn(f"{some(names)} are sampled at {rate:g} Hz, and resampled to {signal.rate_hz:g} Hz.")


def _overview(channels: list[Channel]) -> str:
    parts = []
    for kind in ("seeg", "ecog", "eeg", "trigger", "other"):
        own = Counter(channel.group or channel.channel for channel in channels if channel.type == kind)
        names = [f"{name} ({n})" if n > 1 else name for name, n in own.items()]
        if names:
            parts.append(f"{kind} {', '.join(names) if kind in ('seeg', 'ecog') else some(names)}")
    return "; ".join(parts)
