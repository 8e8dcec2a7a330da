"""Our tests and intervals. Pairs of one site share its trains, so the site is the unit."""

import numpy as np
import pandas as pd
import scipy

from ccepflow.analyses.titration.columns import PAIR


def t_test(values: np.ndarray) -> dict[str, float]:
    """One-sided: whether the sites' mean is above zero. It needs two sites."""
    n = len(values)
    if n < 2:
        return {"n": n, "statistic": np.nan, "p_value": np.nan}
    t = values.mean() / max(values.std(ddof=1) / np.sqrt(n), 1e-12)
    return {"n": n, "statistic": t, "p_value": scipy.special.stdtr(n - 1, -t), "effect_size": values.mean()}


def artifact_like(rows: pd.DataFrame) -> pd.Series:
    """For each row: whether its pair is well above its noise, and at half of N1, where the artifact ends."""
    sizes = rows.reindex(columns=[*PAIR, "edge_uv", "n1_uv"]).assign(noise_uv=rows["n1_uv"] / rows["z"])
    means = sizes.groupby(PAIR).transform("mean")
    return (means["edge_uv"] >= means["n1_uv"] / 2) & (means["edge_uv"] > 2 * means["noise_uv"])


def growth(
    judged: pd.DataFrame, column: str = "n1_uv", span_ma: tuple[float, float] = (0, np.inf)
) -> dict[str, float]:
    """Whether a metric rises with the current, as a share of its mean for each mA.

    Currents usually rise with time, so N1 must also rise once the drift seen within the trains is taken out.
    """
    least_z = judged.loc[judged["responsive"], "full_z"].min()
    rows = judged[judged["current_ma"].between(*span_ma)].dropna(subset=column)
    # Every current has the same say in which pairs enter. One that picked them alone would look larger.
    rows = rows[(rows.groupby(PAIR)["z"].transform("max") >= least_z) & ~artifact_like(rows)]
    rows = rows.reindex(columns=[*PAIR, "current_ma", column, "drift_uv_per_s", "elapsed_s"])
    means = rows.groupby(PAIR).transform("mean")
    size, step = means[column].where(means[column] > 0), rows["current_ma"] - means["current_ma"]
    drift = (means["drift_uv_per_s"] * rows["elapsed_s"]).fillna(0) * (column == "n1_uv")
    terms = pd.DataFrame(
        {
            "measured": step * rows[column] / size,
            "steady": step * (rows[column] - drift) / size,
            "spread": step**2,
        }
    )
    sums = terms.dropna().groupby(rows["stim_site"]).sum().query("spread > 0")
    sign = -1 if column == "dtw" else 1
    tests = [t_test(sign * (sums[name] / sums["spread"]).to_numpy()) for name in ("measured", "steady")]
    return max(tests, key=lambda test: test["p_value"])


def contrast(level: pd.DataFrame) -> dict[str, float]:
    """Whether responsive pairs have the larger SNR at one current: each site's AUC, less a half."""
    rows = level[~level["is_reference"]].dropna(subset="snr")
    by_site = rows.groupby("stim_site")
    above = (by_site["snr"].rank() - (by_site["snr"].transform("size") + 1) / 2)[rows["responsive"]]
    others = (~rows["responsive"]).groupby(rows["stim_site"]).sum()
    return t_test((above.groupby(rows["stim_site"]).mean() / others[others > 0]).dropna().to_numpy())


def clustered_interval(values: pd.Series) -> dict[str, float]:
    """The 95 % interval of a median over pairs (Woodruff 1952), with a jackknife over sites and channels.

    A bound that so few sites cannot give is absent.
    """
    values = values.dropna()
    ordered = np.sort(values.to_numpy(dtype=float))
    ways = [np.unique(codes, return_inverse=True)[1] for codes in values.index.codes]
    n_sites, n_channels = (way.max(initial=0) + 1 for way in ways)
    if n_sites < 2:
        return {}
    side, variances = np.sign(values.to_numpy(dtype=float) - np.median(ordered)) / 2, []
    for way in ways[: 1 + (n_channels > 1)]:
        without = np.bincount(way, side) / (len(side) - np.bincount(way))
        variances.append((without @ without) * (1 - 1 / len(without)))
    reach = scipy.special.stdtrit(n_sites - 1, 0.975) * np.sqrt(max(sum(variances), 0.25 / len(side)))
    k = int((0.5 - reach) * (len(ordered) + 1))
    return {"site_low": ordered[k - 1], "site_high": ordered[-k]} if k > 0 else {}
