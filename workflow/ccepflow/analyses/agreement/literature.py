"""The review of Al-Sadek et al. 2025: its two tables, and the agreement to expect between two studies."""

from collections.abc import Iterator
from functools import cache

import numpy as np
import pandas as pd

from ccepflow.analyses.agreement import coefficients as c
from ccepflow.analyses.agreement.calls import Calls
from ccepflow.analyses.agreement.compare import Clusters, Row
from ccepflow.analyses.agreement.jackknife import Jackknife
from ccepflow.analyses.agreement.settings import MIN_COVERAGE
from ccepflow.core.locations import RESOURCES
from ccepflow.detectors.registry import catalogue


@cache
def review_table(number: int) -> pd.DataFrame:
    return pd.read_csv(RESOURCES / f"review_table{number}.tsv", sep="\t")


@cache
def detectors_of(subcategory: str) -> list[str]:
    return [detector.id for detector in catalogue() if detector.subcategory == subcategory]


def _shares(counts: list[tuple[list[str], int]]) -> dict[str, float]:
    """Each row's studies are split evenly among the ids that stand for it."""
    total = sum(count for _, count in counts)
    return {name: count / total / len(names) for names, count in counts for name in names}


def method_use() -> dict[str, float]:
    return _shares([(detectors_of(row.subcategory), row.n_studies) for row in review_table(2).itertuples()])


def montage_use() -> dict[str, float]:
    """Over the studies that name one montage."""
    rows = review_table(1).query("section == 'Montage'").dropna()
    return _shares(
        [(names.split(","), count) for names, count in zip(rows["measured_as"], rows["count"], strict=True)]
    )


def expected_kappa(
    at_contacts: list[Calls], clusters: Clusters, min_coverage: float = MIN_COVERAGE
) -> Iterator[Row]:
    """Mean κ between two studies that each draw a method and a montage by their use in the literature.

    Two studies draw the same, and then agree fully, as often as in the whole literature: among a few
    selected methods that would be most of the time. Otherwise they agree as this run's differing choices do.
    κ is withheld under `min_coverage`, and where something that the studies choose never varies here.
    """
    methods, montages = method_use(), montage_use()
    drawn = [
        (calls, method)
        for calls in at_contacts
        for method in calls.detected
        if calls.montage in montages and method in methods and calls.detected[method].count()
    ]
    if len(drawn) < 2:
        return
    method_use_, montage_use_ = np.array(
        [(methods[method], montages[calls.montage]) for calls, method in drawn]
    ).T
    use = method_use_ * montage_use_
    same_method = np.array([[a == b for _, a in drawn] for _, b in drawn])
    same_montage = np.array([[a is b for a, _ in drawn] for b, _ in drawn])
    chances = {
        "method and montage": np.outer(use, use),
        "method": np.outer(use, method_use_) * same_montage,
        "montage": np.outer(use, montage_use_) * same_method,
    }
    alike_method, alike_montage = (sum(share**2 for share in uses.values()) for uses in (methods, montages))
    alike = {
        "method and montage": alike_method * alike_montage,
        "method": alike_method,
        "montage": alike_montage,
    }
    differing = {free: chance * ~np.eye(len(drawn), dtype=bool) for free, chance in chances.items()}
    rows: list[Row] = [{"free": free, "coverage": use.sum()} for free in chances if differing[free].any()]
    if use.sum() < min_coverage:
        yield from rows
        return
    detected = np.stack([calls.detected[method].to_numpy() for calls, method in drawn], axis=1)
    jackknife = Jackknife.of(
        [np.stack([_cells(detected[way == run]) for run in np.unique(way)]) for way in clusters.ways],
        np.eye(4)[:, None, None],
    )
    kappa = c.binary_agreement(jackknife.sums.astype(float))["kappa"]
    for row in rows:
        free = row["free"]
        if all(differing[choice].any() for choice in free.split(" and ")):
            weights = differing[free] * ~np.isnan(kappa)
            mean = c.divide(np.nansum(kappa * weights, axis=(1, 2)), weights.sum(axis=(1, 2)))
            row |= jackknife.interval("kappa", alike[free] + (1 - alike[free]) * mean)
        yield row


def _cells(detected: np.ndarray) -> np.ndarray:
    yes, no = (detected == 1).astype(np.float32), (detected == 0).astype(np.float32)
    return np.stack([yes.T @ yes, yes.T @ no, no.T @ yes, no.T @ no], axis=-1)


def review1(cohort: dict[str, pd.DataFrame], montage: str, families: dict[str, str]) -> pd.DataFrame:
    """Table 1, with percentages from its counts, beside what the cohort's own rows measure."""
    rates, between = cohort["rates"], cohort["montages"]
    overall, rows = rates[(rates["by"] == "all") & rates["method"].isin(families)], []
    for row in review_table(1).to_dict("records"):
        ids = row["measured_as"].split(",") if isinstance(row["measured_as"], str) else []
        if row["section"] == "Montage":
            own = overall[overall["montage"].isin(ids)]
            kappa = between.loc[between["first"].isin(ids) != between["second"].isin(ids), "kappa"]
        elif row["section"] == "Detection":
            own = overall[(overall["montage"] == montage) & overall["method"].map(families).isin(ids)]
            kappa = cohort["families"].query("montage == @montage and family in @ids")["kappa"]
        else:
            own = rates[
                (rates["montage"] == montage) & rates["group"].isin(ids) & rates["method"].isin(families)
            ]
            kappa = pd.Series(dtype=float)
        rows.append(
            {
                **row,
                "percent": 100 * row["count"] / row["of"],
                "rate": own["rate"].mean(),
                "kappa": kappa.mean(),
            }
        )
    return pd.DataFrame(rows)


def review2(cohort: dict[str, pd.DataFrame], montage: str, families: dict[str, str]) -> pd.DataFrame:
    """Table 2, with each row's response rate and its mean κ with the methods of the other rows."""
    rates = cohort["rates"].query("by == 'all' and montage == @montage")
    between = cohort["methods"].query("montage == @montage and first in @families and second in @families")
    table, rows = review_table(2), []
    for row in table.to_dict("records"):
        ids = detectors_of(row["subcategory"])
        own = rates[rates["method"].isin(ids)]
        kappa = between.loc[between["first"].isin(ids) != between["second"].isin(ids), "kappa"]
        row |= {"percent": 100 * row["n_studies"] / table["n_studies"].sum(), "methods": ",".join(ids)}
        rows.append({**row, "montage": montage, "rate": own["rate"].mean(), "kappa": kappa.mean()})
    return pd.DataFrame(rows)
