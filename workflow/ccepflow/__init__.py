"""Cortico-cortical evoked potentials under every published montage and detector."""

from typing import TYPE_CHECKING, Any

from ccepflow import _moved

if TYPE_CHECKING:
    from ccepflow.api import connections, detect, load, measure, rereference

__version__ = "0.1.0"
__all__ = ["connections", "detect", "load", "measure", "rereference"]

_moved.install()


def __getattr__(name: str) -> Any:
    """The API needs MNE and pandas, which every job and command would otherwise wait for."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ccepflow import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
