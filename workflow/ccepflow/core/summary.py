"""What an analysis tells the report: `group/<analysis>_summary.json`."""

import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

from ccepflow.core.files import read_json, require_version, write_json
from ccepflow.core.wording import shortened

FORMAT_VERSION = 1
_MOST_WORDS = 40


@dataclass
class Summary:
    title: str
    # Plain sentences, most important first. Empty if the data allowed nothing.
    findings: list[str] = field(default_factory=list)
    # Sentences that say what was left out (a patient, a model, the whole analysis) and why.
    left_out: list[str] = field(default_factory=list)
    # Path within the output folder -> what the table holds.
    tables: dict[str, str] = field(default_factory=dict)
    # What needs the user's attention, for the first page.
    warnings: list[str] = field(default_factory=list)
    # One short, plain sentence for the first page; by default, the first of the findings.
    headline: str = ""

    @property
    def sentence(self) -> str:
        first = re.split(r"(?<=[\w)%])\.\s+(?=[A-Z])", self.findings[0])[0] if self.findings else ""
        return self.headline or shortened(first.rstrip(".") + "." if first else "", _MOST_WORDS)

    def write(self, path: Path | str) -> None:
        write_json(path, {"format_version": FORMAT_VERSION, **asdict(self)})

    @classmethod
    def read(cls, path: Path | str) -> "Summary":
        content = read_json(path)
        require_version(path, content.pop("format_version", None), FORMAT_VERSION)
        return cls(**content)
