"""What a detector is. docs/guides/own-detector.md walks through one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ccepflow.core.block import OK, Block, Stimulus
from ccepflow.core.parameters import Parameters

FAMILIES = ("threshold", "statistical", "frequency", "data_driven")


@dataclass
class Verdict:
    """A detector's answer for a block: arrays over its channels, or one value for all of them."""

    # Larger is more evidence. NaN means that the channel could not be judged.
    score: np.ndarray
    detected: np.ndarray | bool = False
    # The level that `score` is compared with, where the rule has one.
    threshold: np.ndarray | float = np.nan
    p_value: np.ndarray | float = np.nan
    amplitude_uv: np.ndarray | float = np.nan
    latency_ms: np.ndarray | float = np.nan
    status: np.ndarray | str = OK
    # Anything for `finish` or an export: an array whose first axis is the channels or, where the size
    # depends on the channel's trials, a list with an item for each channel. All blocks' extras stay in
    # memory, so pass anything as large as a trace through `core.spill.spill`.
    extras: dict[str, Any] = field(default_factory=dict)


@dataclass
class Judged:
    """One method's results for one block, over all of its channels, the unusable ones included."""

    stimulus: Stimulus
    channels: tuple[str, ...]
    n_trials: np.ndarray
    status: np.ndarray
    score: np.ndarray
    detected: np.ndarray  # False where `status` is not ok; tables then say n/a
    threshold: np.ndarray
    p_value: np.ndarray
    q_value: np.ndarray
    amplitude_uv: np.ndarray
    latency_ms: np.ndarray
    # NaN (None, for lists) in unjudged channels. Keys are absent if no channel was judged.
    extras: dict[str, np.ndarray] = field(default_factory=dict)
    # Windows that the epoch cut short: asked -> used, ms.
    cut_windows: dict[tuple[float, float], tuple[float, float]] = field(default_factory=dict)

    @property
    def ok(self) -> np.ndarray:
        return self.status == OK


@dataclass(frozen=True)
class Needs:
    trials: int = 1
    rate_hz: float = 0
    currents: int = 1  # different currents at the site; the detector's `finish` checks this


@dataclass(frozen=True)
class Detector:
    """The one declaration from which the configuration, the catalogue and the methods text are made."""

    id: str
    family: str
    subcategory: str | None  # row of the review's Table 2
    definition: str  # completes "Responds when ..."
    score: str  # what the score is
    citation: str
    # `reproduction`: checked against the authors' program. `reading`: our reading of their description.
    fidelity: Literal["reproduction", "reading", "ours"]
    parameters: type[Parameters]
    # Sees only usable channels and no rejected trial. May raise `CannotJudge`.
    judge: Callable[[Block, Any, np.random.Generator], Verdict]
    needs: Needs = Needs()
    # Whether flipping the signs of trials destroys what the method looks for.
    phase_locked: bool = True
    # For rules that need the whole recording: changes all blocks' results in place. q-values are set.
    finish: Callable[[list[Judged], Any, np.random.Generator], None] | None = None
    # End of a file name (`crp.tsv`) -> function that writes it from (path, results, montage, parameters).
    exports: Mapping[str, Callable[[Path, list[Judged], str, Any], None]] = field(default_factory=dict)
    # Whether `judge` gets trials without ringing, decay and locked hum, whatever `epoch.clean_for` says.
    cleaned: bool = False
    # Whether `judge` gets all usable channels at once, to heed `Block.valid` itself.
    whole_block: bool = False
    # Whether `judge` reads no sample beyond the windows among its parameters, so that no more need be loaded.
    keeps_to_windows: bool = False
