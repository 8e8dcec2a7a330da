"""From the metrics of a patient's pairs to the tables of `columns.TABLES`."""

from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from ccepflow.analyses._rank_tests import kruskal_wallis, rank_sum
from ccepflow.analyses.titration.by_site import artifact_like, clustered_interval, contrast, growth
from ccepflow.analyses.titration.columns import METRICS, PAIR
from ccepflow.analyses.titration.reached import enough_current, pair_plateau, shares
from ccepflow.analyses.titration.settings import Settings
from ccepflow.analyses.titration.sigmoid import fit_sigmoid
from ccepflow.analyses.titration.statistics import (
    bonferroni,
    dunn,
    first_of_last_run,
    median_interval,
    plateau,
)

GROUPS = {True: "responsive", False: "non_responsive"}
_REASONS = {
    "still_changing": "no plateau: the metric was still changing at the highest current",
    "unclear": "no plateau: the metric, or N1, may still have been changing at the highest current",
    "too_few_pairs": "too few responsive pairs were measured at the same currents",
}
Rows = list[dict[str, Any]]


def evaluate(responses: pd.DataFrame, settings: Settings) -> dict[str, pd.DataFrame]:
    """Pairs that the full block could not judge belong to neither group."""
    judged = responses[responses["responsive"].notna()].astype({"responsive": bool})
    responsive = judged[judged["responsive"]]
    responsive = responsive.assign(artifact_like=artifact_like(responsive))
    pairs = pd.DataFrame([_pair(rows, settings) for _, rows in responsive.groupby(PAIR, sort=False)])
    pairs = pairs.reindex(
        columns=list(dict.fromkeys([*pairs, "snr_from_ma", "cluster_from_ma", "plateau_ma"]))
    )
    overall: Rows = []
    plateaus: Rows = []
    curves, tests = _spatial(judged), []
    for metric, column in METRICS.items():
        found: dict[str, Any] = {"status": "too_few_pairs"}
        for responds, rows in judged.dropna(subset=column).groupby("responsive"):
            label = {"metric": metric, "group": GROUPS[bool(responds)]}
            by_current = rows.pivot(index=PAIR, columns="current_ma", values=column)
            groups = {current: values.dropna().to_numpy() for current, values in by_current.items()}
            curves += [
                {**label, "current_ma": c, **median_interval(values), **clustered_interval(values)}
                for c, values in by_current.items()
            ]
            h = kruskal_wallis(groups.values())
            result = {"n": h.n, "statistic": h.h, "p_value": h.p_value, "effect_size": h.eta_squared}
            overall.append({**label, "test": "kruskal_wallis", **result})
            if len(groups) > 1:
                tests.append(dunn(groups).assign(**label, test="dunn"))
                if responds:
                    found = plateau(
                        by_current, tests[-1], metric, settings, partial(_rises_p, judged, column)
                    )
        # SNR and shape are too noisy to prove a plateau where the response itself has none.
        if found["status"] == "ok" and plateaus and plateaus[0]["status"] != "ok":
            found |= {"status": "unclear", "plateau_ma": np.nan}
        found["reason"] = _REASONS.get(found["status"])
        tests.append(_between_groups(judged, column).assign(metric=metric))
        eta = {
            f"eta_squared_{row['group']}": row["effect_size"] for row in overall if row["metric"] == metric
        }
        plateaus.append(
            {"metric": metric, "n_pairs": len(pairs), **_threshold(pairs, metric), **found, **eta}
        )
    table, reached = pd.DataFrame(plateaus), shares(responsive, pairs)
    if "plateau_ma" in table:
        table["share_reached"] = table["plateau_ma"].map(reached.set_index("current_ma")["share_reached"])
        table.loc[table["metric"] == "n1", "enough_ma"] = enough_current(reached, table, settings)
    published = pd.concat([_corrected(overall), *tests]).assign(origin="published")
    return {
        "titration": table,
        "pairs": pairs,
        "shares": reached,
        "curves": pd.DataFrame(curves),
        "tests": pd.concat([published, _over_sites(judged)], ignore_index=True),
    }


def _rises_p(judged: pd.DataFrame, column: str, span_ma: tuple[float, float]) -> float:
    """Only N1's drift is measured, so SNR and shape count as changing only if N1 does too."""
    return float(np.max([growth(judged, name, span_ma)["p_value"] for name in {column, "n1_uv"}]))


def _over_sites(judged: pd.DataFrame) -> pd.DataFrame:
    trend = [{"metric": "n1", "test": "site_trend", **growth(judged)}]
    contrasts = [
        {"metric": "snr", "test": "site_contrast", "current_ma": current, **contrast(level)}
        for current, level in judged.groupby("current_ma")
    ]
    return pd.concat([_corrected(trend), _corrected(contrasts)]).assign(origin="ours")


def _pair(rows: pd.DataFrame, settings: Settings) -> dict[str, Any]:
    """One responsive pair. Its rows are in order of current."""
    snr, shape = rows.dropna(subset="snr_significant"), rows.dropna(subset="in_high_cluster")
    clusters = shape["in_high_cluster"].to_numpy(dtype=bool)
    currents, n1, z = (rows[name].to_numpy(dtype=float) for name in ("current_ma", "n1_uv", "z"))
    noise_uv = float(np.median(n1[z > 0] / z[z > 0])) if (z > 0).any() else np.nan
    return {
        **rows.iloc[0][[*PAIR, "full_z", "artifact_like"]],
        "plateau_ma": pair_plateau(currents, n1, noise_uv, settings),
        "snr_tested": len(snr) > 0,
        "snr_from_ma": first_of_last_run(snr["current_ma"].to_numpy(), snr["snr_significant"].to_numpy(bool)),
        "cluster_from_ma": first_of_last_run(shape["current_ma"].to_numpy(), clusters == clusters[-1:]),
        **fit_sigmoid(currents, n1),
    }


def _threshold(pairs: pd.DataFrame, metric: str) -> dict[str, float]:
    """Medians over the pairs. One that never gets there counts as beyond the range, and is not dropped."""

    def median(rows: pd.DataFrame, column: str) -> float:
        values = rows.reindex(columns=[column])[column].astype(float).fillna(np.inf).to_numpy()
        middle = np.median(values) if len(values) else np.inf
        return float(middle) if np.isfinite(middle) else np.nan

    if pairs.empty:
        return {}
    if metric == "snr":
        return {"threshold_ma": median(pairs[pairs["snr_tested"]], "snr_from_ma")}
    if metric == "dtw":
        return {"threshold_ma": median(pairs, "cluster_from_ma")}
    fitted = pairs[pairs["sigmoid"].isin(["ok", "not_saturated"])]
    return {name: median(fitted, name) for name in ("threshold_ma", "saturation_ma")}


def _between_groups(judged: pd.DataFrame, column: str) -> pd.DataFrame:
    rows = []
    for current, level in judged.groupby("current_ma"):
        test = rank_sum(level.loc[level["responsive"], column], level.loc[~level["responsive"], column])
        result = {"n": test.n, "statistic": test.z, "p_value": test.p_value, "effect_size": test.r}
        rows.append({"test": "rank_sum", "current_ma": current, **result})
    return _corrected(rows)


def _corrected(rows: Rows) -> pd.DataFrame:
    table = pd.DataFrame(rows)
    return table.assign(p_adjusted=bonferroni(table["p_value"])) if rows else table


def _spatial(judged: pd.DataFrame) -> Rows:
    """Each current's map of z against the full block's. A stand-in is not compared with itself."""
    rows = []
    for current, level in judged[~judged["is_reference"]].groupby("current_ma"):
        maps = [site[["z", "full_z"]] for _, site in level.groupby("stim_site")]
        correlations = pd.Series([z.corr().iloc[0, 1] for z in maps if len(z) > 2], dtype=float)
        rows.append({"metric": "correlation", "current_ma": current, **median_interval(correlations)})
        yes, no = level.loc[level["responsive"], "z"], level.loc[~level["responsive"], "z"]
        auc = rank_sum(yes, no).u / max(len(yes) * len(no), 1)
        rows.append({"metric": "auc", "current_ma": current, "n": len(level), "value": auc})
    return rows
