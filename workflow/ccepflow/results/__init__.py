"""Reading what a run wrote: its record, one recording, or a whole output folder."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ccepflow.results.recording import RecordingResults, find_recordings

__all__ = ["RecordingResults", "find_recordings"]


def __getattr__(name: str) -> Any:
    """On request, so that the job which closes the record imports no numerics."""
    if name not in __all__:
        raise AttributeError(name)
    return getattr(importlib.import_module("ccepflow.results.recording"), name)
