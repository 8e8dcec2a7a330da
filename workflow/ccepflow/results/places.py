"""Where channels and sites lie."""

from collections.abc import Sequence

import numpy as np

from ccepflow.core.records import Contact


def middles_mm(groups: Sequence[Sequence[str]], contacts: Sequence[Contact]) -> np.ndarray:
    """The middle of each group of contacts: groups × 3, NaN where one has no coordinates."""
    places = {own.contact: np.array([own.x_mm, own.y_mm, own.z_mm], dtype=float) for own in contacts}
    unrecorded = np.full(3, np.nan)
    return np.array(
        [np.mean([places.get(name, unrecorded) for name in group], axis=0) for group in groups]
    ).reshape(-1, 3)
