"""Agreement coefficients, computed from sums so that leaving out a cluster is one subtraction."""

import numpy as np

from ccepflow.signal.rank_tests import ranks

COUNTS = ("n_both", "n_first_only", "n_second_only", "n_neither")
# The least value of each coefficient that does not reach -1.
LEAST = {"jaccard": 0}


def divide(numerator: np.ndarray, denominator: np.ndarray) -> np.ndarray:
    """NaN where the denominator vanishes: an undefined coefficient is neither 0 nor 1."""
    return numerator / np.where(np.abs(denominator) > 1e-12, denominator, np.nan)


def binary_agreement(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Cohen's κ, Gwet's AC1 and Jaccard's index; the last axis of `counts` is `COUNTS`."""
    both, first_only, second_only, neither = np.moveaxis(divide(counts, counts.sum(-1, keepdims=True)), -1, 0)
    first, second, observed = both + first_only, both + second_only, both + neither
    cohen_chance = first * second + (1 - first) * (1 - second)
    gwet_chance = (first + second) * (1 - (first + second) / 2)
    return {
        "kappa": divide(observed - cohen_chance, 1 - cohen_chance),
        "ac1": (observed - gwet_chance) / (1 - gwet_chance),
        "jaccard": divide(both, both + first_only + second_only),
    }


def fleiss_terms(calls: np.ndarray) -> np.ndarray:
    """For each row of 0/1 calls (items × raters): 1, its share of agreeing rater pairs, its share of 1s."""
    n, yes = calls.shape[1], calls.sum(axis=1)
    agreeing = (yes * (yes - 1) + (n - yes) * (n - yes - 1)) / (n * (n - 1))
    return np.stack([np.ones(len(calls)), agreeing, yes / n], axis=1)


def fleiss_kinds(n_raters: int) -> np.ndarray:
    """`fleiss_terms` of a pair that no rater, half of them and all of them detect."""
    return fleiss_terms(np.arange(n_raters) < np.array([[0], [n_raters // 2], [n_raters]]))


def fleiss_kappa(sums: np.ndarray) -> np.ndarray:
    """From sums of `fleiss_terms`."""
    observed, rate = divide(sums[..., 1], sums[..., 0]), divide(sums[..., 2], sums[..., 0])
    return 1 - divide(1 - observed, 2 * rate * (1 - rate))


def moment_terms(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    return np.stack([np.ones(len(x)), x, y, x * x, y * y, x * y], axis=1)


def correlation(sums: np.ndarray) -> np.ndarray:
    """Pearson's r from sums of `moment_terms`."""
    _, x, y, xx, yy, xy = np.moveaxis(divide(sums, sums[..., :1]), -1, 0)
    return divide(xy - x * y, np.sqrt(np.maximum(xx - x * x, 0) * np.maximum(yy - y * y, 0)))


def spearman(x: np.ndarray, y: np.ndarray) -> float:
    return float(correlation(moment_terms(ranks(x), ranks(y)).sum(axis=0))) if len(x) > 2 else np.nan


def area_under_roc(scores: np.ndarray, positive: np.ndarray) -> float:
    """The chance that a positive outscores a negative; NaN without both."""
    n = positive.sum()
    if n in (0, len(positive)):
        return np.nan
    return float((ranks(scores)[positive].mean() - (n + 1) / 2) / (len(positive) - n))


def cluster_sums(terms: np.ndarray, cluster: np.ndarray, n_clusters: int) -> np.ndarray:
    """Sums of each column of `terms` within clusters: clusters × columns."""
    return np.stack([np.bincount(cluster, column, n_clusters) for column in terms.T], axis=1)


def resampling_weights(n_clusters: int, n_resamples: int, rng: np.random.Generator) -> np.ndarray:
    """How often each resample draws each cluster. Row 0 is the data; one cluster gives no resamples."""
    if n_clusters < 2:
        return np.ones((1, n_clusters))
    draws = rng.multinomial(n_clusters, np.full(n_clusters, 1 / n_clusters), n_resamples)
    return np.vstack([np.ones(n_clusters), draws])


def with_interval(name: str, values: np.ndarray, n_clusters: int) -> dict[str, float]:
    """Row 0's value, and the 95 % percentile interval of the others. It needs two clusters with data.

    Kept for programs that call it. It is too narrow with few clusters, so the tables use `Jackknife`.
    """
    resampled = np.sort(values[1:][~np.isnan(values[1:])])
    low = high = np.nan
    if n_clusters >= 2 and len(resampled):
        low, high = np.interp([0.025, 0.975], np.linspace(0, 1, len(resampled)), resampled)
    return {name: float(values[0]), f"{name}_low": float(low), f"{name}_high": float(high)}
