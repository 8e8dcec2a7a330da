"""Opening and closing a run's record, and removing what no longer belongs."""

import shutil
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from ccepflow.core.files import write_text
from ccepflow.core.receipts import FINISHED, Receipt, Receipts, content_of
from ccepflow.core.wording import count, some
from ccepflow.results.run_record import files_of, has_record, read_run, update_run

INHERITED = "earlier_release"  # stands for the rule of files that were there before any record
_NOTICE = (
    '<!doctype html><meta charset="utf-8"><title>Out of date</title>'
    "<p>The data or the settings have changed, and no run has made this page again. Run ccepflow again.</p>\n"
)


@dataclass(frozen=True)
class Scope:
    """Whom a run is about."""

    recordings: list[list[str]]  # subject and name
    chose_subjects: bool = False
    has_dangling_links: bool = False

    @property
    def is_whole(self) -> bool:
        return not self.chose_subjects and not self.has_dangling_links

    def spares(self, subject: str | None, recording: str | None) -> bool:
        """Whether earlier results stay as they are, because this run cannot tell that they are withdrawn."""
        if subject is None or self.is_whole:
            return False
        if recording and self.has_dangling_links:
            return [subject, recording] not in self.recordings
        return all(subject != planned for planned, _ in self.recordings)


def open_record(root: Path, scope: Scope, stale: Iterable[str], altered: Iterable[str]) -> list[str]:
    """Before the first job: nothing that is out of date is offered any longer. Returns notes for the user."""
    if not has_record(root):
        _inherit(root)
    (root / FINISHED).unlink(missing_ok=True)
    update_run(root, state="unfinished")
    receipts = Receipts(root)
    ended = [
        one.step
        for one in receipts
        if (one.rule == INHERITED or (one.recording and [one.subject, one.recording] not in scope.recordings))
        and not scope.spares(one.subject, one.recording)
    ]
    sound = receipts.sound(without=[*stale, *ended])
    edited = [name for name in altered if name.endswith((".tsv", ".md")) and (root / name).is_file()]
    for name in edited:
        (root / "edited" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(root / name, root / "edited" / name)
    for receipt in receipts:
        if receipt.step not in sound:
            _retire(root, receipt)
    note = f"{some(edited)} had been changed, and will be made again. Copies are in {root / 'edited'}."
    return [note] if edited else []


def _retire(root: Path, receipt: Receipt) -> None:
    """A browser reads no record, so a page has to say itself that it is out of date."""
    if receipt.finished_ns is not None:
        for name in receipt.files:
            if name.startswith("report/") and name.endswith(".html") and (root / name).is_file():
                write_text(root / name, _NOTICE)
                receipt.files[name] = ""
    receipt.cancel(root)


def _inherit(root: Path) -> None:
    for folder in filter(Path.is_dir, root.glob("sub-*")):
        names = [path.relative_to(root).as_posix() for path in folder.iterdir() if path.is_file()]
        subject = unquote(folder.name.removeprefix("sub-"))
        Receipt(
            f"{folder.name}/{INHERITED}", INHERITED, subject, files=dict.fromkeys(names, ""), finished_ns=1
        ).write(root)


def close_record(root: Path, scope: Scope, targets: Iterable[str], facts: dict[str, Any]) -> list[str]:
    """After the last job. `facts` go into `run.json`. Returns notes for the user."""
    receipts, earlier = Receipts(root), read_run(root)
    own = receipts.behind(targets)
    own |= {step: one for step, one in receipts.sound().items() if scope.spares(one.subject, one.recording)}
    files = files_of(own.values())
    ended = [one for one in receipts if one.step not in own and str(FINISHED) not in one.outputs]
    before = earlier.get("recordings", [])
    spared = [one for one in before if scope.spares(one["subject"], one["recording"])]
    notes = []
    if scope.is_whole:
        # A mistyped input must not cost another study its results.
        is_same_study = earlier.get("input", facts["input"]) == facts["input"] or any(
            [one["subject"], one["recording"]] in scope.recordings for one in before
        )
        notes = _clear(root, list(own.values()), ended, files, may_delete=is_same_study)
    else:
        for receipt in ended:
            _retire(root, receipt)
        if spared and scope.has_dangling_links:
            names = some(list(dict.fromkeys(one["subject"] for one in spared)))
            notes.append(
                f"The input holds links that lead nowhere, so the earlier results of {names} are kept. "
                "They are not in the cohort's tables or the report."
            )
    sources = {path: content for one in own.values() for path, content in one.sources.items()}
    facts = facts | {"recordings": facts["recordings"] + spared, "sources": sources}
    update_run(root, state="finished", **facts, files=sorted(files))
    return notes


def _clear(
    root: Path, own: list[Receipt], ended: list[Receipt], files: frozenset[str], may_delete: bool
) -> list[str]:
    doomed = {name: content for one in own for name, content in one.left_over.items()}
    strays: list[str] = []
    for one in ended:
        if one.rule == INHERITED or not may_delete:
            strays += [name for name in one.files if name not in files and (root / name).exists()]
        else:
            doomed |= one.left_over | one.files | {f"logs/{one.step}.log": ""}
    deleted, changed = delete_own(root, {name: doomed[name] for name in doomed.keys() - files})
    for one in ended:
        delete_own(root, {one.path(Path()).as_posix(): ""})
    notes = []
    if results := [name for name in deleted if not name.startswith("logs/")]:
        notes.append(f"Deleted {count(len(results), 'file')} that no longer belong, in {_folders(results)}.")
    if strays := strays + changed:
        notes.append(
            f"Left {count(len(strays), 'file')} in {_folders(strays)} that are no results of this run, but "
            "were changed, or written by an earlier release or from another input. Delete them if you wish."
        )
    return notes


def _folders(names: list[str]) -> str:
    return some(sorted({name.split("/")[0] for name in names}))


def delete_own(root: Path, files: Mapping[str, str]) -> tuple[list[str], list[str]]:
    """Delete files that are still as they were written. Returns the deleted ones, and the changed ones."""
    deleted, changed = [], []
    for name, content in sorted(files.items()):
        path = root / name
        # The record may come from someone else, and is never followed out of the folder.
        if Path(name).is_absolute() or ".." in Path(name).parts or not path.is_file():
            continue
        if not path.parent.resolve().is_relative_to(root.resolve()):
            changed.append(name)
            continue
        if content and content_of(path) != content:
            changed.append(name)
            continue
        path.unlink()
        deleted.append(name)
        with suppress(OSError):
            for folder in (root / parent for parent in Path(name).parents[:-1]):
                if [one.name for one in folder.iterdir()] == [".snakemake_timestamp"]:
                    (folder / ".snakemake_timestamp").unlink()
                folder.rmdir()
    return deleted, changed
