"""One patient's verdicts, and the averages behind them."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import h5py
import numpy as np
import pandas as pd

from ccepflow.analyses.connections.evidence import SHOWN_MS, Evidence
from ccepflow.analyses.connections.pooling import Pool, Site, pools
from ccepflow.analyses.connections.settings import Settings
from ccepflow.analyses.connections.table import as_table, typed, votes
from ccepflow.analyses.connections.verdicts import Judge
from ccepflow.core.files import atomic_path, require_version
from ccepflow.core.parallel import ordered_map
from ccepflow.results import RecordingResults

FORMAT_VERSION = 1


def weigh_patient(
    recordings: Sequence[RecordingResults],
    montage: str,
    settings: Settings,
    detectors: Mapping[str, Any],
    seed: int,
    threads: int = 1,
) -> tuple[pd.DataFrame, np.ndarray, list[str]]:
    """The table without votes or ratings, each row's averages, and what was left out."""
    tables, averages = [], [np.empty((0, 2, len(SHOWN_MS)), np.float16)]
    left_out = [
        f"{own.recording}: {why}." for own in recordings if (why := (own.skipped(montage) or "").rstrip("."))
    ]
    for pool in pools(recordings, montage, settings.pool_runs):
        with pool:
            judge = Judge(pool.layout, pool.contacts, settings, detectors, seed)

            def weigh(site: Site, pool: Pool = pool, judge: Judge = judge) -> tuple[Evidence, str]:
                block, names = pool.block(site)
                return judge.weigh(block), ",".join(names)

            found = list(ordered_map(weigh, list(pool.sites), threads))
        rows = judge.rows(evidence for evidence, _ in found)
        named = [own | {"recordings": names} for own, (_, names) in zip(rows, found, strict=True)]
        tables.append(as_table(judge, named, **pool.names))
        averages += [evidence.averages for evidence, _ in found]
        left_out += sorted(pool.left_out)
    table = pd.concat(tables, ignore_index=True) if tables else typed(pd.DataFrame({"n_trials": []}))
    return table, np.concatenate(averages), left_out


def with_votes(
    table: pd.DataFrame, recordings: Sequence[RecordingResults], families: Sequence[str]
) -> pd.DataFrame:
    table, columns = (
        table.copy(),
        ["stim_site", "current_ma", "pulse_width_ms", "channel", "method", "detected"],
    )
    calls = {
        own.recording: own.detections(table["montage"].iloc[0], families, columns)
        for own in recordings
        if len(table)
    }
    for names, rows in table.groupby("recordings"):
        pooled = [own for name, own in calls.items() if f",{name}," in f",{names},"]
        table.loc[rows.index, "votes"] = votes(rows, pd.concat(pooled))
    return table


def write_averages(path: Path | str, averages: np.ndarray) -> None:
    with atomic_path(path) as partial, h5py.File(partial, "w", locking=False) as file:
        file.attrs["format_version"] = FORMAT_VERSION
        file["times_ms"], file["cleaned_uv"], file["recorded_uv"] = SHOWN_MS, averages[:, 0], averages[:, 1]


def read_averages(path: Path | str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times; and the cleaned and the recorded averages, with a row for each of the table's."""
    with h5py.File(path, "r", locking=False) as file:
        require_version(path, file.attrs.get("format_version"), FORMAT_VERSION)
        return (
            file["times_ms"][()],
            file["cleaned_uv"][()].astype(np.float32),
            file["recorded_uv"][()].astype(np.float32),
        )
