"""The table of connections."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ccepflow.analyses.connections.anatomy import region_at, soz_at
from ccepflow.analyses.connections.verdicts import Judge

PAIR = ["stim_site", "current_ma", "pulse_width_ms", "channel"]
COLUMNS = {
    "subject": "Patient",
    "session": "BIDS session",
    "task": "BIDS task",
    "montage": "Montage",
    "stim_site": "Stimulated contacts",
    "current_ma": "Current, mA",
    "pulse_width_ms": "Pulse width, ms",
    "channel": "Recorded channel",
    "n_trials": "Trials, over all pooled runs",
    "method": "The detector that the verdict rests on",
    "status": "ok, or why the pair was not judged",
    "verdict": "response, artifact, reference, spread or none",
    "q_value": "Of a wave that is neither the artifact's nor the reference's, over the session and task",
    "amplitude_uv": "The largest wave of the cleaned average, with its sign, µV; noise for `none`",
    "latency_ms": "Its latency, ms",
    "first_peak_uv": "The first significant wave, µV",
    "first_peak_ms": "Its latency, ms",
    "onset_ms": "Where that wave has a tenth of its height, ms",
    "duration_ms": (
        "From then until the last significant wave has fallen into the noise, or to a tenth of the "
        "largest, ms"
    ),
    "area_uv_ms": "Area of the average's magnitude over that time, µV ms",
    "latency_se_ms": "Standard error of latency_ms, from resampling the trials",
    "amplitude_se_uv": "Standard error of amplitude_uv, from resampling the trials",
    "detectable_uv": "Peak of a typical response that this pair would have shown four times in five, µV",
    "votes": "Share of the selected methods that call the pair, among those that judged it",
    "distance_mm": "Between the middles of the site and of the channel, mm",
    "near": "Within connections.near_mm or, without coordinates, two contacts",
    "stim_region": "Region of the site's first contact that has one",
    "channel_region": "Region of the channel's first contact that has one",
    "stim_soz": "Either stimulated contact is in the seizure onset zone",
    "channel_soz": "Either contact of the channel is in the seizure onset zone",
    "spread_from": "The channel whose wave this is a smaller copy of",
    "overruled": "A rater changed the verdict",
    "automatic_verdict": "The verdict before any rating",
    "rater": "Who rated the pair",
    "recordings": "The pooled recordings, separated by commas",
}
_FLAGS = ("near", "stim_soz", "channel_soz", "overruled")
_TEXTS = [
    name for name in COLUMNS if not name.endswith(("_ma", "_ms", "_uv", "_mm", "value", "trials", "votes"))
]
TYPES = dict.fromkeys(COLUMNS, "float64") | dict.fromkeys(_TEXTS, "str") | dict.fromkeys(_FLAGS, "boolean")
TYPES["n_trials"] = "int64"


def as_table(judge: Judge, blocks: Iterable[Mapping[str, Any]], **constants: Any) -> pd.DataFrame:
    """From `Judge.rows`. `votes` and the ratings are left to the caller."""
    kind, contacts = judge.settings.regions, judge.contacts
    own = {
        "channel_region": [region_at(names, contacts, kind) for names in judge.layout.contacts],
        "channel_soz": [soz_at(names, contacts) for names in judge.layout.contacts],
    }
    pieces = [
        {
            "stim_region": region_at(rows["contacts"], contacts, kind),
            "stim_soz": soz_at(rows["contacts"], contacts),
        }
        | {"overruled": False, "automatic_verdict": rows["verdict"], **own, **rows, **constants}
        for rows in blocks
    ]
    n = len(judge.layout.channels)
    columns = {
        name: np.concatenate(
            [np.empty(0, object), *(np.broadcast_to(np.array(p.get(name), object), n) for p in pieces)]
        )
        for name in COLUMNS
    }
    return typed(pd.DataFrame(columns))


def typed(table: pd.DataFrame) -> pd.DataFrame:
    table = table.reindex(columns=list(COLUMNS))
    texts = {name: table[name].where(table[name].notna(), None) for name in _TEXTS if name not in _FLAGS}
    return table.astype({name: kind for name, kind in TYPES.items() if name not in texts}).assign(
        **{name: values.astype(object).infer_objects() for name, values in texts.items()}
    )


def votes(table: pd.DataFrame, detections: pd.DataFrame) -> np.ndarray:
    """For each row. Over pooled runs, each method votes with the share of runs in which it calls the pair."""
    calls = detections.assign(votes=detections["detected"].astype(float)).astype(
        {"current_ma": float, "pulse_width_ms": float}
    )
    by_method = calls.groupby([*PAIR, "method"], dropna=False)["votes"].mean()
    shares = by_method.groupby(PAIR, dropna=False).mean().reset_index()
    return table[PAIR].merge(shares, how="left")["votes"].to_numpy()
