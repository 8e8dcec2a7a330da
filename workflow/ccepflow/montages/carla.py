"""CARLA: a common average of the least anticorrelated channels (Huang et al. 2024)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from ccepflow.montages.settings import CarlaSettings


def carla_members(trials: np.ndarray, settings: CarlaSettings, rng: np.random.Generator) -> np.ndarray:
    """Indices of the channels to average, from trials × channels × samples of the response window."""
    n_trials, n_channels, _ = trials.shape
    centred = trials - trials.mean(axis=-1, keepdims=True, dtype=np.float64)
    order = np.argsort(_reliable_variance(centred), kind="stable")
    if n_channels <= 2:
        return order
    if n_trials == 1:
        averages = centred[:, order]
    else:
        counts = rng.multinomial(n_trials, np.full(n_trials, 1 / n_trials), settings.n_bootstraps)
        averages = np.tensordot(counts.astype(np.float32), centred[:, order].astype(np.float32), axes=1)
    gram = averages @ averages.transpose(0, 2, 1)
    score = cache(lambda n: least_correlation(gram, n))
    if n_trials == 1 or settings.optimum == "global":
        return order[: max(range(2, n_channels + 1), key=lambda n: score(n).mean())]
    return order[: first_maximum(score, max(math.ceil(settings.min_fraction * n_channels), 2), n_channels)]


def _reliable_variance(centred: np.ndarray) -> np.ndarray:
    """Proportional to the mean covariance between different trials; the variance, for one trial."""
    own = (centred**2).sum(axis=(0, 2))
    return own if len(centred) == 1 else (centred.sum(axis=0) ** 2).sum(axis=-1) - own


def least_correlation(gram: np.ndarray, n: int | None = None) -> np.ndarray:
    """The score of the first `n` channels, or all, for each bootstrap, from its Gram matrix.

    With m the set's mean, cov(x_i, x_j − m) and var(x_j − m) are sums over the Gram matrix.
    """
    from ccepflow.signal.fisher import summed_z

    n = n or gram.shape[1]
    own = np.diagonal(gram, axis1=1, axis2=2)[:, :n].astype(float)
    with_mean = (gram[:, :n, :n] @ np.ones(n, gram.dtype)).astype(float) / n
    rereferenced = own - 2 * with_mean + with_mean.mean(axis=1, keepdims=True)
    floor = 1e-12 * own.max() + 1e-30
    scales = (1 / np.sqrt(np.maximum(variance, floor)) for variance in (own, rereferenced))
    return summed_z(gram, with_mean, *scales).min(axis=1) / (n - 1)


def first_maximum(score: Callable[[int], np.ndarray], start: int, stop: int) -> int:
    """The first size whose score later drops significantly, before any size scores higher.

    Scores are computed only as far as needed. With no such drop, the highest from `start` on is left.
    """
    peak = trough = start
    for n in range(start + 1, stop + 2):
        if n <= stop and score(n).mean() <= score(peak).mean():
            trough = min(trough, n, key=lambda size: score(size).mean())
            continue
        if trough != peak and np.percentile(score(trough)[:, None] - score(peak)[None, :], 95) < 0:
            break
        if n <= stop:
            peak = trough = n
    return peak
