"""Reading what a run wrote: one recording, or a whole output folder."""

from ccepflow.results.recording import RecordingResults, find_recordings

__all__ = ["RecordingResults", "find_recordings"]
