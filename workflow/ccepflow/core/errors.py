"""Errors that a user can act on. They are shown as one message, without a traceback."""

import difflib
from collections.abc import Iterable
from pathlib import Path


class UserError(Exception):
    """Something that the user must fix."""


class InputError(UserError):
    """A problem with one file: where it is, what it is and how to fix it."""

    def __init__(self, path: Path | str, cause: str, fix: str) -> None:
        super().__init__(path, cause, fix)
        self.path, self.cause, self.fix = path, cause, fix

    def __str__(self) -> str:
        return f"{self.path}: {self.cause}. {self.fix}."


class ScalpOnly(InputError):
    """A file among the exports that is no intracranial recording. It stops no run."""

    def __init__(self, path: Path | str) -> None:
        super().__init__(
            path,
            "it holds only scalp EEG, and is not analysed as an intracranial recording",
            "To use it in the scalp analysis, set scalp.source.files: {RECORDING: FILE}. "
            "If it does have contacts, name them in channels.types",
        )
        self.args = (path,)


class UnsupportedMontage(UserError):
    """The recording cannot give this montage; the message says why."""


class CannotJudge(Exception):
    """A method cannot judge a block. `status` goes into the table in place of a verdict."""

    def __init__(self, status: str) -> None:
        super().__init__(status)
        self.status = status


def nearest(word: object, choices: Iterable[str]) -> str:
    """The valid choice most like a mistyped one."""
    by_folded = {choice.casefold(): choice for choice in choices}
    matches = difflib.get_close_matches(str(word).casefold(), by_folded, n=1, cutoff=0)
    return by_folded[matches[0]] if matches else ""
