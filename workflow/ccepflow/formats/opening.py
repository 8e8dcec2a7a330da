"""Opening a signal file. Its reader is imported when needed, because MNE alone takes a second."""

import importlib
from pathlib import Path

from ccepflow.core.errors import InputError
from ccepflow.formats.base import EXPORT_AGAIN, Signal, require_limits

_THROUGH_MNE = (".vhdr", ".set", ".eeg", ".fif", ".fif.gz", ".gdf", ".lay", *(f".ns{n}" for n in range(1, 7)))
_READERS = {
    **dict.fromkeys((".edf", ".bdf"), ("edf", "EdfSignal")),
    ".mefd": ("mef", "MefSignal"),
    ".nwb": ("nwb", "NwbSignal"),
    **dict.fromkeys(_THROUGH_MNE, ("through_mne", "MneSignal")),
}
_EXTRAS = {"pymef": "mef3", "pynwb": "nwb", "pymatreader": "eeglab"}


class SignalAbsent(InputError):
    """The signal was never downloaded; the sidecars can still be checked."""


def signal_extension(name: str) -> str | None:
    return next((extension for extension in _READERS if name.lower().endswith(extension)), None)


def require_present(path: Path) -> None:
    if not path.exists():
        cause = "it is a link whose content has not been fetched" if path.is_symlink() else "it is absent"
        raise SignalAbsent(
            path, f"the signal cannot be read: {cause}", "Download it (datalad get, for a link)"
        )
    if path.is_file() and not path.stat().st_size:
        raise InputError(path, "the file is empty", EXPORT_AGAIN)


def open_signal(path: Path) -> Signal:
    require_present(path)
    module, name = _READERS.get(signal_extension(path.name) or "", ("through_mne", "MneSignal"))
    try:
        signal = getattr(importlib.import_module(f"{__package__}.{module}"), name)(path)
    except InputError:
        raise
    except PermissionError:
        raise InputError(path, "it may not be read", "Check its permissions") from None
    except Exception as error:  # Libraries raise many kinds on a damaged file.
        raise unreadable(path, error) from None
    require_limits(path, len(signal.labels), signal.rate_hz)
    if signal.n_samples < 1:
        raise InputError(path, "it holds a header but no samples", EXPORT_AGAIN)
    return signal


def unreadable(path: Path, error: Exception) -> InputError:
    """A library's own words are left out, because they can quote the header and so the patient's name."""
    for package, extra in _EXTRAS.items():
        if isinstance(error, ImportError | RuntimeError) and package in str(error):
            fix = f"Install it with: pip install 'ccepflow[{extra}]'"
            return InputError(path, f"its format needs the package {package}", fix)
    cause = f"it is damaged, or not in the format that its name says ({type(error).__name__})"
    return InputError(path, cause, "Copy it again, or export it as EDF+")
