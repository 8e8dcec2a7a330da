"""A recording's channels while they are listed, and what there is to say about them."""

from dataclasses import dataclass, field

from ccepflow.core.errors import InputError
from ccepflow.core.records import Channel
from ccepflow.dataset.source import Source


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
