"""Figures 1 to 4 and Tables 1 and 2 of Ishankulov et al. 2022, and the checks that go beyond them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ccepflow.analyses.outcome.scores import MODELS, SPLITS
from ccepflow.figures.folder import FigureFolder
from ccepflow.figures.style import NOT_JUDGED, PALETTE, SEQUENTIAL

BLUE, ORANGE, GREEN, RED = PALETTE[0], PALETTE[1], PALETTE[2], PALETTE[5]
_HEADINGS = {
    "cv_accuracy": "CV\naccuracy", "specificity": "Specificity", "sensitivity": "Sensitivity",
    "precision": "Precision", "recall": "Recall", "accuracy": "Accuracy", "f1": "F1",
    "balanced_accuracy": "Balanced\naccuracy", "auc": "AUC",
}  # fmt: skip


def draw(folder: FigureFolder, tables: Mapping[str, pd.DataFrame], rank_by: str) -> None:
    tests, features = tables["tests"], tables["features"]
    if len(tables["scores"]):
        caption = (
            "Mean scores on held-out tests (Tables 1 and 2 of Ishankulov et al. 2022). Balanced accuracy is "
            "what the paper calls AUC. Only the split by patient says how a model does on a new patient."
        )
        folder.save(_scores(tables["scores"], tables["baseline"]), "scores", caption)
        caption = (
            "Left: the gap between the two splits is leakage from a patient's other tests. Right: the best "
            "of the ten models on the true outcomes, and under each shuffle of the patients' outcomes. "
            "Neither panel is in the paper."
        )
        folder.save(_chance(tables["leakage"], tables["permutations"], rank_by), "chance", caption)
    folder.save(_screening(tests), "screening", "Tests before and after screening (the paper's Figure 1).")
    folder.save(_per_patient(tests), "tests_per_patient", "Tests of each patient (the paper's Figure 2).")
    if len(features):
        caption = (
            "Smoothed channels of largest amplitude, from small to large, with their maxima "
            "(green ×) and minima (red +). The dashed line is the first time kept (the paper's Figure 3)."
        )
        folder.save(_examples(features, tables["curves"]), "curves", caption)
        caption = "Speech scores of the patients that were used; a rise is a decline (the paper's Figure 4)."
        folder.save(_speech(tests), "speech", caption)


def _labels(table: pd.DataFrame) -> list[str]:
    return [f"{MODELS[model]}, {fill}" for model, fill in zip(table["model"], table["fill"], strict=True)]


def _scores(scores: pd.DataFrame, baseline: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(8, 6))
    for axes, split in zip(figure.subplots(2), SPLITS, strict=True):
        rows = scores[scores["split"] == split]
        values = pd.concat([rows, baseline[baseline["split"] == split]])[list(_HEADINGS)].to_numpy(float)
        axes.imshow(values, cmap=SEQUENTIAL, vmin=0, vmax=1, aspect="auto")
        for (row, column), value in np.ndenumerate(values):
            colour = "black" if value > 0.6 else "white"
            axes.text(column, row, f"{value:.3f}", ha="center", va="center", color=colour, in_layout=False)
        axes.set_xticks(range(len(_HEADINGS)), _HEADINGS.values())
        axes.set_yticks(range(len(values)), [*_labels(rows), "commoner outcome"])
        axes.set_title(f"Split by {split} ({rows['repeats'].iloc[0]} resamples)")
    return figure


def _chance(leakage: pd.DataFrame, permutations: pd.DataFrame, rank_by: str) -> Figure:
    figure = Figure(figsize=(8, 3.2))
    gaps, null = figure.subplots(1, 2)
    rows = np.arange(len(leakage))
    gaps.hlines(rows, leakage["auc_patient"], leakage["auc_test"], color="grey")
    gaps.plot(leakage["auc_patient"], rows, "o", color=BLUE, label="split by patient")
    gaps.plot(
        leakage["auc_test"], rows, "s", color=ORANGE, fillstyle="none", markersize=8, label="split by test"
    )
    gaps.axvline(0.5, color="black", linestyle=":", linewidth=1)
    gaps.set_yticks(rows, _labels(leakage))
    gaps.set(xlabel="AUC", xlim=(0, 1.03), ylim=(len(rows) - 0.5, -0.5))
    best = permutations.set_index("permutation")["best_score"]
    null.hist(best.drop(0), np.linspace(0, 1, 41), color="grey", label="shuffled outcomes")
    null.axvline(best[0], color=RED, label="true outcomes")
    null.set(xlabel=f"{rank_by.upper()} of the best model, split by patient", ylabel="Shuffles")
    null.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _screening(tests: pd.DataFrame) -> Figure:
    figure = Figure(figsize=(5.5, 2.6))
    groups = {"All tests": tests, "After screening": tests[tests["usable"]]}
    for axes, (title, group) in zip(figure.subplots(1, 2, sharey=True), groups.items(), strict=True):
        counts = [(group["stage"] == stage).sum() for stage in ("before", "after")]
        axes.bar_label(axes.bar(["before resection", "after resection"], counts, color=[BLUE, ORANGE]))
        axes.set(title=f"{title} (n = {len(group)})", ylabel="Tests", ymargin=0.1)
    return figure


def _per_patient(tests: pd.DataFrame) -> Figure:
    used, after = tests["status"] == "ok", tests["status"] == "after_resection"
    kinds = pd.DataFrame({"used": used, "after resection": after, "left out": ~used & ~after})
    counts = kinds.groupby(tests["subject"], sort=False).sum().astype(int)
    figure = Figure(figsize=(_width(len(counts)), 2.8))
    axes = figure.subplots()
    for kind, colour in zip(counts, (BLUE, ORANGE, NOT_JUDGED), strict=True):
        below = counts.cumsum(axis=1)[kind] - counts[kind]
        axes.bar(counts.index, counts[kind], bottom=below, color=colour, label=kind)
    axes.set(xlabel="Patient", ylabel="Tests", xmargin=0.01)
    axes.tick_params("x", rotation=90)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(loc="outside upper center", ncols=3)
    return figure


def _examples(features: pd.DataFrame, curves: pd.DataFrame) -> Figure:
    places = np.unique(np.linspace(0, len(features) - 1, 4).round().astype(int))
    examples = features.sort_values("amplitude_max_uv").iloc[places]
    figure = Figure(figsize=(7, 4.2))
    for number, (_, test) in enumerate(examples.iterrows(), 1):
        axes, curve = figure.add_subplot(2, 2, number), curves[curves["test"] == test["test"]]
        axes.plot(curve["time_ms"], curve["value_uv"], color=BLUE)
        axes.axvline(test["start_ms"], color="grey", linestyle="--", linewidth=1)
        for kind, marker, colour in (("max", "x", GREEN), ("min", "+", RED)):
            times, sizes = ([test[f"{kind}{n}_{unit}"] for n in (1, 2)] for unit in ("ms", "uv"))
            axes.plot(times, sizes, marker, color=colour, markersize=9, markeredgewidth=2)
        axes.set(title=f"{test['test'][-36:]}, {test['channel']}", xlabel="Time (ms)", ylabel="µV", xlim=0)
    return figure


def _speech(tests: pd.DataFrame) -> Figure:
    patients = tests[tests["status"] == "ok"].drop_duplicates("subject")
    patients = patients.assign(change=patients["score_after"] - patients["score_before"]).sort_values(
        "change"
    )
    figure = Figure(figsize=(_width(len(patients)), 2.8))
    axes = figure.subplots()
    for sign, label, marker, colour in (
        (-1, "improved", "v", GREEN), (0, "unchanged", "s", BLUE), (1, "declined", "^", RED),
    ):  # fmt: skip
        group = patients[np.sign(patients["change"]) == sign]
        names = group["subject"].tolist()
        if names:
            axes.plot(names, group["score_after"], marker, color=colour, label=f"{label} ({len(names)})")
            axes.vlines(names, group["score_before"], group["score_after"], color=colour)
    axes.plot(
        patients["subject"].tolist(), patients["score_before"], "_", color="black", label="before surgery"
    )
    axes.set(xlabel="Patient", ylabel="Speech score (0 is normal)", xmargin=0.02)
    axes.tick_params("x", rotation=90)
    figure.legend(loc="outside upper center", ncols=4)
    return figure


def _width(n_patients: int) -> float:
    return min(max(6, 0.16 * n_patients), 30)
