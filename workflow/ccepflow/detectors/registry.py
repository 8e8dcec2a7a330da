"""Finding detectors: every public module in a family's folder declares one as `DETECTOR`, as a
plugin does.
"""

import importlib
from collections.abc import Iterable
from functools import cache
from pathlib import Path

from ccepflow.core.errors import InputError, UserError, nearest
from ccepflow.core.parameters import Parameters
from ccepflow.core.plugins import module_names
from ccepflow.detectors.base import FAMILIES, Detector

_plugins: dict[str, tuple[Detector, Path]] = {}


def use_plugins(paths: Iterable[Path | str]) -> None:
    """These files' detectors join the catalogue, in place of any earlier plugins."""
    _plugins.clear()
    for path in dict.fromkeys(map(Path, paths)):
        from ccepflow.detectors.plugins import load_plugin

        detector = load_plugin(path)
        if detector.id in {"all", *FAMILIES, *families()} or hasattr(Parameters, detector.id):
            raise InputError(path, f"its id {detector.id!r} is taken", "Give the detector another")
        _plugins[detector.id] = detector, path


def plugin_files() -> dict[str, Path]:
    return {name: path for name, (_, path) in _plugins.items()}


def families() -> dict[str, str]:
    """Method id -> family, by family and then by name. A module's name is its detector's id."""
    return {
        name: family
        for family in FAMILIES
        for name in [*_own(family), *(name for name, (one, _) in _plugins.items() if one.family == family)]
    }


@cache
def _own(family: str) -> list[str]:
    return list(module_names(f"ccepflow.detectors.{family}"))


def select(names: Iterable[str]) -> list[str]:
    """Expand ids, family names and `all` into ids."""
    known, names = families(), list(names)
    choices = ["all", *FAMILIES, *known]
    for name in names:
        if name not in choices:
            hint = f"Did you mean {nearest(name, choices)!r}? `ccepflow methods` lists them all."
            raise UserError(f"There is no method {name!r}. {hint}")
    return [method for method, family in known.items() if {"all", method, family} & set(names)]


def get(method: str) -> Detector:
    if method in _plugins:
        return _plugins[method][0]
    known = families()
    if method not in known:
        raise UserError(f"There is no method {method!r}. Did you mean {nearest(method, known)!r}?")
    return importlib.import_module(f"ccepflow.detectors.{known[method]}.{method}").DETECTOR


def catalogue() -> list[Detector]:
    return [get(method) for method in families()]
