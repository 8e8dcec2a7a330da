"""Figures of the cohort's agreement tables."""

from typing import Any

import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from ccepflow.detectors.base import FAMILIES
from ccepflow.figures.folder import FigureFolder
from ccepflow.figures.heatmap import colour_method_labels, heatmap, method_colour
from ccepflow.figures.style import FAMILY_COLOURS, PALETTE, SEQUENTIAL

_KAPPA: dict[str, Any] = {"cmap": SEQUENTIAL, "vmin": 0, "vmax": 1}


def draw_agreement(folder: FigureFolder, cohort: dict[str, pd.DataFrame], montage: str) -> None:
    """`cohort` holds each table's rows of the whole cohort."""
    if not cohort["rates"]["rate"].count():
        return
    _methods(folder, cohort["methods"].query("montage == @montage"), montage)
    _montages(folder, cohort["montages"])
    _rates(folder, cohort["rates"], montage)
    _tissue(folder, cohort["tissue"].dropna(subset="auc"))
    _review(folder, cohort["review2"], montage)
    for number, (name, rows) in enumerate(cohort["reference"].dropna(subset="auc").groupby("reference"), 1):
        own = montage if montage in set(rows["montage"]) else rows["montage"].iloc[0]
        curves = cohort["roc"][(cohort["roc"]["reference"] == name) & (cohort["roc"]["montage"] == own)]
        _reference(folder, rows[rows["montage"] == own], curves, f"reference-{number}")


def _square(rows: pd.DataFrame, value: str) -> pd.DataFrame:
    names = list(dict.fromkeys([*rows["first"], *rows["second"]]))
    half = rows.groupby(["first", "second"])[value].median().unstack().reindex(index=names, columns=names)
    return half.combine_first(half.T).reindex(index=names, columns=names)


def _wide(rows: pd.DataFrame, columns: str) -> pd.DataFrame:
    table = rows.pivot(index="method", columns=columns, values="rate")
    return 100 * table.reindex(index=rows["method"].unique(), columns=rows[columns].unique())


def _family_legend(figure: Figure) -> None:
    patches = [Patch(color=FAMILY_COLOURS[family], label=family.replace("_", "-")) for family in FAMILIES]
    figure.legend(handles=patches, loc="outside upper center", ncols=4)


def _methods(folder: FigureFolder, rows: pd.DataFrame, montage: str) -> None:
    if not rows["kappa"].count():
        return
    rows = rows[rows["n_pairs"] > 0]
    kappa = _square(rows, "kappa")
    side = 2.2 + 0.14 * len(kappa)
    figure = Figure(figsize=(2 * side + 0.8, side))
    left, right = figure.subplots(1, 2)
    heatmap(left, kappa, "Cohen's κ of the calls", square=True, annot=len(kappa) <= 6, fmt=".2f", **_KAPPA)
    heatmap(right, _square(rows, "rho"), "Spearman's ρ of the scores", square=True, **_KAPPA)
    _family_legend(figure)
    caption = (
        f"Agreement between methods under the {montage} montage, over the pairs that both judged. "
        "Methods whose "
        "scores correlate but whose calls differ disagree on the threshold. Grey: undefined. Values "
        "below 0 show as 0."
    )
    folder.save(figure, "methods", caption)


def _montages(folder: FigureFolder, rows: pd.DataFrame) -> None:
    if not rows["kappa"].count():
        return
    figure = Figure(figsize=(10, max(3.6, 1 + 0.15 * rows["method"].nunique())))
    left, right = figure.subplots(1, 2)
    heatmap(
        left,
        _square(rows, "kappa"),
        "Median Cohen's κ over methods",
        square=True,
        annot=True,
        fmt=".2f",
        **_KAPPA,
    )
    colours = {method: method_colour(method) for method in rows["method"]}
    sns.stripplot(
        rows,
        x="kappa",
        y="method",
        hue="method",
        palette=colours,
        jitter=False,
        size=4,
        alpha=0.7,
        legend=False,
        ax=right,
    )
    right.set(
        xlabel="Cohen's κ between two montages", ylabel="", xlim=(min(0, rows["kappa"].min()) - 0.03, 1.03)
    )
    colour_method_labels(right)
    caption = (
        "Agreement of each method with itself under two montages; on the right, a point for every "
        "two montages. "
        "A bipolar channel stands at its first contact."
    )
    folder.save(figure, "montages", caption)


def _rates(folder: FigureFolder, rates: pd.DataFrame, montage: str) -> None:
    own = rates[rates["montage"] == montage]
    by_distance = own[own["by"] == "distance_mm"].sort_values("group", kind="stable", key=_lower_edge)
    panels = {
        "Montage": _wide(rates[rates["by"] == "all"], "montage"),
        "Electrodes": _wide(own[own["by"] == "type"], "group"),
        "Distance (mm)": _wide(by_distance, "group"),
    }
    panels = {title: table.reindex(panels["Montage"].index) for title, table in panels.items() if table.size}
    widths = [table.shape[1] for table in panels.values()]
    figure = Figure(figsize=(3 + 0.42 * sum(widths), 1.8 + 0.17 * len(panels["Montage"])))
    row = figure.subplots(1, len(panels), width_ratios=widths, squeeze=False)[0]
    for axes, (title, table) in zip(row, panels.items(), strict=True):
        heatmap(
            axes,
            table,
            "Responding pairs (%)",
            cmap=SEQUENTIAL,
            vmin=0,
            vmax=100,
            annot=True,
            fmt=".0f",
            cbar=axes is row[-1],
        )
        axes.set_title(title)
        axes.tick_params(labelleft=axes is row[0])
    caption = (
        f"Percentage of judged pairs that respond. Electrode type and distance use the {montage} montage. "
        "Grey: none judged."
    )
    folder.save(figure, "rates", caption)


def _lower_edge(names: pd.Series) -> pd.Series:
    return names.map(lambda name: float(name.split()[0]))


def _tissue(folder: FigureFolder, rows: pd.DataFrame) -> None:
    if rows.empty:
        return
    figure = Figure(figsize=(7, 1.4 + 0.25 * len(rows)))
    left, right = figure.subplots(1, 2, sharey=True)
    sizes = rows.rename(columns={"gray_uv": "grey", "white_uv": "white"}).melt(
        "montage", ["grey", "white"], "Tissue"
    )
    sns.barplot(sizes, x="value", y="montage", hue="Tissue", palette=["#555555", PALETTE[4]], ax=left)
    sns.move_legend(left, "lower center", bbox_to_anchor=(0.5, 1), ncols=2, title=None)
    left.set(xlabel="Median RMS (µV)", ylabel="")
    right.bar_label(right.barh(rows["montage"], rows["auc"], color=PALETTE[-1]), fmt="%.2f", padding=2)
    right.axvline(0.5, color="black", linestyle=":")
    right.set(xlabel="AUC, grey against white", xlim=(0, 1))
    caption = (
        "Size of the response in grey and white matter: each contact's median RMS over sites on other shafts "
        "(Dickey et al. 2022). The dotted line is chance."
    )
    folder.save(figure, "tissue", caption)


def _review(folder: FigureFolder, rows: pd.DataFrame, montage: str) -> None:
    figure = Figure(figsize=(9, 4.4))
    colours = rows["family"].map(FAMILY_COLOURS)
    panels = {
        "Studies in the review": rows["n_studies"],
        "Responding pairs here (%)": 100 * rows["rate"].astype(float),
        "Mean κ with the other kinds": rows["kappa"].astype(float),
    }
    for axes, (label, values) in zip(figure.subplots(1, 3, sharey=True), panels.items(), strict=True):
        axes.barh(rows["subcategory"], values.fillna(0), color=colours)
        axes.set(xlabel=label, ylim=(len(rows) - 0.4, -0.6))
        for place in np.flatnonzero(values.isna()):
            axes.text(0, place, " not measured", va="center", size=6, color="#555555")
    _family_legend(figure)
    caption = (
        "The 20 kinds of detector in Table 2 of Al-Sadek et al. 2025, and what each gives here under the "
        f"{montage} montage."
    )
    folder.save(figure, "review", caption)


def _reference(folder: FigureFolder, rows: pd.DataFrame, curves: pd.DataFrame, name: str) -> None:
    rows = rows.sort_values("auc")
    figure = Figure(figsize=(10, max(3.6, 1 + 0.15 * len(rows))))
    left, *bars = figure.subplots(1, 4, width_ratios=[3, 1, 1, 1])
    for method, curve in curves.groupby("method"):
        left.plot(
            curve["false_positive_rate"],
            curve["sensitivity"],
            color=method_colour(str(method)),
            lw=0.8,
            alpha=0.7,
        )
    colours = rows["method"].map(method_colour)
    left.scatter(
        1 - rows["specificity"],
        rows["sensitivity"],
        c=colours,
        s=16,
        edgecolors="black",
        lw=0.4,
        zorder=3,
        clip_on=False,
    )
    left.set(xlabel="False-positive rate", ylabel="Sensitivity", xlim=(0, 1), ylim=(0, 1))
    for axes, column, label in zip(
        bars, ("auc", "sensitivity", "specificity"), ("AUC", "Sensitivity", "Specificity"), strict=True
    ):
        axes.barh(rows["method"], rows[column], color=colours)
        axes.set(xlabel=label, xlim=(0, 1), ylim=(-0.6, len(rows) - 0.4))
        axes.tick_params(labelleft=axes is bars[0], labelsize=7)
    _family_legend(figure)
    reference, montage = rows["reference"].iloc[0], rows["montage"].iloc[0]
    caption = (
        f"Each method against {'the truth' if reference == 'truth' else reference}, under the "
        f"{montage} montage. "
        "Lines are the patients' mean ROC curves of the scores; points are the methods' own calls."
    )
    folder.save(figure, name, caption)
