"""Describe what a checkout offers to programs: `python tools/offer.py [RUN_FOLDER ...]` prints it as JSON.

`tools.release` runs this file against a released commit, so it may use only what every release has.
"""

import argparse
import ast
import importlib
import inspect
import json
import pkgutil
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any
from unittest import mock

import ccepflow
from ccepflow.cli import main
from ccepflow.config.model import config_model
from ccepflow.core.locations import WORKFLOW_ROOT

_MARKS = {"VAR_POSITIONAL": "*", "VAR_KEYWORD": "**", "KEYWORD_ONLY": ":"}


def arguments(function: Any) -> list[str] | None:
    """Their names in order. `:` marks one that needs its keyword, and `=` one that may be left out."""
    if inspect.isclass(function) and hasattr(function, "model_fields"):  # its signature is built on first use
        return [f":{name}" + "=" * (not field.is_required()) for name, field in function.model_fields.items()]
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    return [_MARKS.get(one.kind.name, "") + one.name + "=" * (one.default is not one.empty) for one in found]


def members(cls: type) -> Iterator[str]:
    """What our own classes among its ancestors declare, or set on `self`."""
    for ancestor in cls.__mro__:
        if ancestor.__module__.startswith("ccepflow"):
            yield from [*vars(ancestor), *vars(ancestor).get("__annotations__", ())]
            with suppress(OSError, TypeError):
                for function in filter(inspect.isfunction, vars(ancestor).values()):
                    if function.__code__.co_filename != "<string>":
                        yield from re.findall(r"self\.(\w+)", inspect.getsource(function))


def describe(name: str, value: Any) -> dict[str, list[str] | None]:
    """An object and its public members, each with its arguments if it is called."""
    found = {name: arguments(value) if inspect.isclass(value) or inspect.isroutine(value) else None}
    if inspect.isclass(value) and value.__module__.startswith("ccepflow"):
        for member in sorted({m for m in members(value) if not m.startswith(("_", "model_"))}):
            is_method = inspect.isfunction(getattr(own := getattr(value, member, None), "__func__", own))
            found[f"{name}.{member}"] = arguments(own) if is_method else None
    return found


def _defined_in(module: Any) -> Iterator[str]:
    for node in ast.parse(inspect.getsource(module) if Path(module.__file__).stat().st_size else "").body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                yield from (part.id for part in ast.walk(target) if isinstance(part, ast.Name))
    yield from getattr(module, "__all__", ())


def library() -> dict[str, dict[str, list[str] | None]]:
    names = ["ccepflow", *(module.name for module in pkgutil.walk_packages(ccepflow.__path__, "ccepflow."))]
    found: dict[str, dict[str, list[str] | None]] = {}
    for module in map(importlib.import_module, (name for name in names if "._" not in name)):
        found[module.__name__] = {}
        for name in sorted({name for name in _defined_in(module) if not name.startswith("_")}):
            found[module.__name__] |= describe(name, getattr(module, name))
    return found


def commands() -> list[str]:
    """Each command, its flags and their choices, and its positional arguments by place."""
    with mock.patch.object(argparse.ArgumentParser, "parse_args", autospec=True) as parse:
        parse.side_effect = SystemExit
        with suppress(SystemExit):
            main([])
    return sorted(_words("ccepflow", parse.call_args.args[0]))


def _words(command: str, parser: argparse.ArgumentParser) -> Iterator[str]:
    yield command
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action.choices, dict):
            for name, subparser in action.choices.items():
                yield from _words(f"{command} {name}", subparser)
            continue
        for flag in action.option_strings or [f"<{positional.index(action) + 1}>"]:
            yield f"{command} {flag}"
            yield from (f"{command} {flag} {choice}" for choice in action.choices or ())


def configuration() -> list[str]:
    """Every key, and every value of a key that has a fixed choice."""
    schema = config_model().model_json_schema()

    def walk(node: dict[str, Any], path: str) -> Iterator[str]:
        node = schema["$defs"][node["$ref"].rpartition("/")[2]] if "$ref" in node else node
        yield from (f"{path}={value}" for value in node.get("enum", ()))
        for key, child in node.get("properties", {}).items():
            yield f"{path}.{key}".lstrip(".")
            yield from walk(child, f"{path}.{key}".lstrip("."))
        for child in [*node.get("anyOf", ()), node.get("items"), node.get("additionalProperties")]:
            yield from walk(child, path) if isinstance(child, dict) else ()

    return sorted(set(walk(schema, "")))


def workflow() -> list[str]:
    """Rules, which are all targets; Make's targets; presets, profiles and environments."""
    rule_files = [WORKFLOW_ROOT / "Snakefile", *(WORKFLOW_ROOT / "workflow").rglob("*.smk")]
    found = [f"rule {name}" for path in rule_files for name in re.findall(r"rule (\w+):", path.read_text())]
    makefile = (WORKFLOW_ROOT / "Makefile").read_text()
    found += [f"make {name}" for name in re.findall(r"(?m)^([\w-]+):", makefile)]
    for pattern in ("config/presets/*", "workflow/profiles/*", "envs/*", "Snakefile"):
        found += [str(path.relative_to(WORKFLOW_ROOT)) for path in WORKFLOW_ROOT.glob(pattern)]
    return sorted(found)


def files(folders: Iterable[Path]) -> list[str]:
    """The names of results, without what names a patient, and each table's columns and each JSON's keys."""
    found = set()
    for folder in folders:
        recordings = [
            path.name.removesuffix("_inventory.json") for path in folder.glob("sub-*/*_inventory.json")
        ]
        patterns = ("*.json", "sub-*/*", "group/*", "figures/*/index.json", "report/*.*", "export/*/*")
        for path in (path for pattern in patterns for path in folder.glob(pattern) if path.is_file()):
            name = str(path.relative_to(folder))
            for recording in recordings:
                name = name.replace(recording, "{recording}")
            found.add(name := re.sub(r"block-\d+", "block-{n}", re.sub(r"sub-[^_/]+", "sub-{subject}", name)))
            if path.suffix == ".tsv":
                with path.open(encoding="utf-8") as file:
                    found |= {f"{name}: {column}" for column in file.readline().split()}
            elif path.suffix == ".json" and not path.with_suffix(".tsv").exists():
                content = json.loads(path.read_text(encoding="utf-8"))
                found |= {f"{name}: {key}" for key in (content if isinstance(content, dict) else ())}
    return sorted(found)


if __name__ == "__main__":
    patient, *cohort = map(Path, sys.argv[1:])
    offer = {"commands": commands(), "configuration": configuration(), "workflow": workflow()}
    offer |= {"patient_files": files([patient]), "cohort_files": files(cohort)}
    print(json.dumps(offer | {"library": library()}))
