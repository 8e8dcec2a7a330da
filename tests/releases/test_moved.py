"""Old import paths give today's objects, and cost nothing until they are asked for."""

import importlib
import subprocess
import sys

import pytest
from support import ENVIRONMENT

from ccepflow._moved import MOVED


@pytest.mark.parametrize("old", [name for name, homes in MOVED.items() if homes])
def test_an_old_path_gives_the_same_objects(old):
    homes = [vars(importlib.import_module(f"ccepflow.{name}")) for name in MOVED[old].split()]
    names = {
        name: value
        for name, value in vars(importlib.import_module(f"ccepflow.{old}")).items()
        if name[0] != "_"
    }
    for name in {name for home in homes for name in home if name[0] != "_"}:
        assert any(home.get(name) is names[name] for home in homes) or f"{old}.{name}" in MOVED, name


def test_nothing_is_imported_for_them_at_start_up():
    program = "import sys, ccepflow; print(*sorted(name for name in sys.modules if 'ccepflow' in name))"
    loaded = subprocess.check_output([sys.executable, "-c", program], env=ENVIRONMENT, text=True)
    assert loaded.split() == ["ccepflow", "ccepflow._moved"]


def test_an_unknown_path_is_still_an_error():
    with pytest.raises(ModuleNotFoundError):
        importlib.import_module("ccepflow.io.nothing")
