"""Pooling the patients' agreement tables. Intervals come from leaving out each patient in turn."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pandas as pd

from ccepflow.analyses.agreement import coefficients as c
from ccepflow.analyses.agreement import tables
from ccepflow.analyses.agreement.compare import Row
from ccepflow.analyses.agreement.describe import with_accuracy_rates
from ccepflow.analyses.agreement.jackknife import Jackknife, runs

_MEDIANS = [
    "latency_difference_ms",
    "latency_distance_ms",
    "amplitude_difference_uv",
    "in_degree_rho",
    "out_degree_rho",
]
Resample = Callable[[np.ndarray, np.ndarray | None], Jackknife]


def pool(
    name: str, patients: Iterable[pd.DataFrame], n_resamples: int, rng: np.random.Generator
) -> pd.DataFrame:
    """The cohort's rows of a table. Only the numbers that it needs are kept from each patient's.

    Beyond `n_resamples` patients, some are left out together. The jackknife draws nothing from `rng`.
    """
    keys, values, combine = _POOLING[name]
    index: dict[tuple, int] = {}
    places, numbers = [], []
    for table in patients:
        places.append(
            [index.setdefault(key, len(index)) for key in table[keys].itertuples(index=False, name=None)]
        )
        numbers.append(table[values].to_numpy(dtype=float, na_value=np.nan))
    rows: list[Row] = []
    if index:
        place, stacked = np.concatenate(places).astype(int), np.concatenate(numbers)
        groups = np.split(stacked[np.argsort(place, kind="stable")], np.cumsum(np.bincount(place))[:-1])

        def resample(terms: np.ndarray, kinds: np.ndarray | None) -> Jackknife:
            if len(terms) > n_resamples:
                terms = c.cluster_sums(terms, runs(np.arange(len(terms)), n_resamples), n_resamples)
            return Jackknife.of([terms], kinds)

        rows = [
            dict(zip(keys, key, strict=True)) | combine(own, resample)
            for key, own in zip(index, groups, strict=True)
        ]
    table = pd.DataFrame(rows).reindex(columns=tables.columns(name))
    return with_accuracy_rates(table) if name == "reference" else table


def _known(values: np.ndarray) -> np.ndarray:
    return values[~np.isnan(values)]


def _mean(name: str, values: np.ndarray, weights: np.ndarray, resample: Resample) -> Row:
    known = ~np.isnan(values)
    jackknife = resample(np.stack([values * weights, weights], axis=1)[known], None)
    return jackknife.interval(name, c.divide(*jackknife.sums.T))


def _comparison(values: np.ndarray, resample: Resample) -> Row:
    values = values[values[:, :4].sum(axis=1) > 0]
    jackknife = resample(values[:, :4], np.eye(4))
    counts = jackknife.sums
    row: Row = {"n_pairs": int(counts[0].sum()), **dict(zip(c.COUNTS, counts[0].astype(int), strict=True))}
    for name, resampled in c.binary_agreement(counts).items():
        row |= jackknife.interval(name, resampled, c.LEAST.get(name, -1))
    medians = {
        name: np.median(own)
        for name, own in zip(_MEDIANS, map(_known, values[:, 5:].T), strict=True)
        if len(own)
    }
    return row | _mean("rho", values[:, 4], values[:, :4].sum(axis=1), resample) | medians


def _fleiss(values: np.ndarray, resample: Resample) -> Row:
    n_raters, n_pairs, observed, rate = values.T
    terms = np.stack([n_pairs, n_pairs * observed, n_pairs * rate], axis=1)
    jackknife = resample(terms, c.fleiss_kinds(int(n_raters.max())))
    total, agreeing, detecting = jackknife.sums[0]
    row = {
        "n_raters": int(n_raters.max()),
        "n_pairs": int(total),
        "observed": agreeing / total,
        "rate": detecting / total,
    }
    return row | jackknife.interval("kappa", c.fleiss_kappa(jackknife.sums))


def _rates(values: np.ndarray, resample: Resample) -> Row:
    usable, judged, detected = values.sum(axis=0).astype(int).tolist()
    return {
        "n_usable": usable,
        "n_judged": judged,
        "n_detected": detected,
        "rate": detected / (judged or np.nan),
    }


_ACCURACY = ["n_positive", "n_negative", "n_true_positive", "n_false_positive"]


def _accuracy(values: np.ndarray, resample: Resample) -> Row:
    auc = _known(values[:, 4])
    return dict(
        zip(_ACCURACY, values[:, :4].sum(axis=0).astype(int), strict=True),
        auc=auc.mean() if len(auc) else np.nan,
    )


def _literature(values: np.ndarray, resample: Resample) -> Row:
    given = ~np.isnan(values[:, 1])
    coverage = values[given, 0].mean() if given.any() else values[:, 0].mean()
    return {"coverage": coverage} | _mean("kappa", values[:, 1], np.ones(len(values)), resample)


_REFERENCE = ["reference", "montage", "method"]
# Table -> the columns that name a row, those that are pooled, and how.
_POOLING: dict[str, tuple[list[str], list[str], Callable[[np.ndarray, Resample], Row]]] = {
    "methods": (["montage", "first", "second"], [*c.COUNTS, "rho", *_MEDIANS], _comparison),
    "montages": (["method", "first", "second"], [*c.COUNTS, "rho", *_MEDIANS], _comparison),
    "families": (["montage", "family"], ["n_raters", "n_pairs", "observed", "rate"], _fleiss),
    "rates": (["montage", "method", "by", "group"], ["n_usable", "n_judged", "n_detected"], _rates),
    "reference": (_REFERENCE, [*_ACCURACY, "auc"], _accuracy),
    "roc": (
        [*_REFERENCE, "false_positive_rate"],
        ["sensitivity"],
        lambda values, _: {"sensitivity": values.mean()},
    ),
    "literature": (["free"], ["coverage", "kappa"], _literature),
}
POOLED = tuple(_POOLING)


def tissue_contrast(contacts: pd.DataFrame) -> pd.DataFrame:
    """Grey against white matter by montage: over all contacts, then for each patient."""
    labelled = contacts[contacts["tissue"].isin(["gray", "white"])]

    def rows(own: pd.DataFrame, subject: object) -> Iterator[Row]:
        for montage, group in own.groupby("montage", sort=False):
            gray, sizes = (group["tissue"] == "gray").to_numpy(), group["rms_uv"]
            yield {
                "subject": subject, "montage": montage, "n_gray": gray.sum(), "n_white": (~gray).sum(),
                "gray_uv": sizes[gray].median(), "white_uv": sizes[~gray].median(),
                "auc": c.area_under_roc(sizes.to_numpy(), gray),
            }  # fmt: skip

    by_patient = [row for subject, own in labelled.groupby("subject") for row in rows(own, subject)]
    return pd.DataFrame([*rows(labelled, None), *by_patient], columns=tables.columns("tissue"))
