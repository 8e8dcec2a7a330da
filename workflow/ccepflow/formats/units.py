"""Units of voltage, as headers spell them or fail to."""

import re
from collections.abc import Sequence

import numpy as np

from ccepflow.core.names import is_contact_label
from ccepflow.formats.base import Signal

TO_UV = {"nV": 1e-3, "µV": 1.0, "mV": 1e3, "V": 1e6}
_SPELLINGS = {
    "nV": "n(ano)?",
    # The micro sign also comes as UTF-8 or Shift JIS read as Latin-1, or as a question mark.
    "µV": "u|µ|μ|micro|Âµ|Î¼|\x83Ê|æ|\\?",
    "mV": "m(illi)?",
    "V": "",
}


def voltage_unit(text: str) -> str | None:
    return next(
        (u for u, p in _SPELLINGS.items() if re.fullmatch(f"({p}) ?v(olts?)?", text.strip(), re.I)), None
    )


def guess_unit(signal: Signal, picks: Sequence[int]) -> str:
    """The unit of channels that state none, and are read unscaled so far.

    Units lie a factor of 1000 apart, and the SD of any EEG lies between 1 and 1000 µV.
    """
    contacts = [pick for pick in picks if is_contact_label(signal.labels[pick])][:64]
    typical = typical_sd(signal, contacts if signal.has_labels else picks) or 1
    return "nV" if typical > 1000 else "µV" if typical >= 1 else "mV" if typical >= 1e-3 else "V"


def typical_sd(signal: Signal, picks: Sequence[int]) -> float | None:
    """The median over some seconds and channels; None if they are all flat."""
    length = min(round(signal.rate_hz), signal.n_samples)
    if not picks or not length:
        return None
    starts = np.linspace(0, signal.n_samples - length, 7).astype(int).tolist()
    stretches = np.array(
        [signal.read(picks[:: len(picks) // 64 + 1], start, start + length) for start in starts]
    )
    sds = stretches.std(axis=2)[np.ptp(stretches, axis=2) > 0]
    return float(np.median(sds)) if sds.size else None
