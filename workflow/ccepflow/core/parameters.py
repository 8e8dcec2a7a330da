"""Typed settings. Each field says what it does and, for a method, who chose its default."""

import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, ConfigDict, Field


class Parameters(BaseModel):
    """Base of every group of settings: unknown keys are refused."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, defer_build=True, allow_inf_nan=False, coerce_numbers_to_str=True
    )


def _ordered(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("the start must come before the end")
    return pair


def followable(path: Path) -> Path:
    """Snakemake reads {name} in an input's path as a wildcard, and has no way to escape it."""
    if braces := re.search(r"\{\s*\w+\s*(,.*)?\}", str(path)):
        raise ValueError(f"{path}: Snakemake cannot follow a path with {braces[0]}. Remove the braces")
    return path


# A start and an end, both included.
Interval = Annotated[tuple[float, float], AfterValidator(_ordered)]
# Made absolute at once, because jobs run in the output folder.
AbsolutePath = Annotated[Path, AfterValidator(lambda path: path.expanduser().resolve())]
# A file or folder that a rule reads.
UserPath = Annotated[AbsolutePath, AfterValidator(followable)]


def option(default: Any, description: str, **limits: Any) -> Any:
    """A setting that is not part of a published method. `limits` are pydantic's (`gt`, `le`, ...)."""
    return Field(default, description=description, **limits)


def published(default: Any, description: str, **limits: Any) -> Any:
    """A parameter whose default comes from the cited paper or its authors' program."""
    return Field(default, description=description, json_schema_extra={"origin": "published"}, **limits)


def ours(default: Any, description: str, **limits: Any) -> Any:
    """A parameter whose default we chose, because the source gives none."""
    return Field(default, description=description, json_schema_extra={"origin": "ours"}, **limits)


def origin(model: type[BaseModel], name: str) -> str | None:
    """`published`, `ours`, or None for a plain option."""
    extra = model.model_fields[name].json_schema_extra
    return str(extra["origin"]) if isinstance(extra, dict) and "origin" in extra else None
