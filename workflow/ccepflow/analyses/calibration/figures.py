"""False positives, sensitivity and calibrated calls of each method."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ccepflow.analyses.calibration.findings import percent
from ccepflow.analyses.calibration.settings import Settings
from ccepflow.analyses.calibration.tables import NOMINAL_P
from ccepflow.figures.folder import FigureFolder
from ccepflow.figures.style import FAMILY_COLOURS, PALETTE

_MARKERS = "os^vD<>PX*"


def draw_calibration(
    folder: FigureFolder, rates: pd.DataFrame, sensitivity: pd.DataFrame, settings: Settings
) -> None:
    """From the cohort's rows."""
    rates = rates[rates["n_shams"] > 0]
    if rates.empty:
        return
    target, montage = percent(settings.false_positive_rate), rates["montage"].iloc[0]
    folder.save(
        _false_positives(rates),
        "false_positives",
        "Share of sham pairs, which hold no response, that each method's own rule calls responses, with "
        f"95 % intervals. The dotted line is {percent(NOMINAL_P)}. The scale is the square root.",
    )
    rates, sensitivity = (table[table["montage"] == montage] for table in (rates, sensitivity))
    if len(sensitivity):
        folder.save(
            _sensitivity(sensitivity, settings.power),
            "sensitivity",
            f"Share of injected responses found when every threshold is set for {target} of shams "
            f"({montage} montage). The responses are phase-locked waves, which methods for high-frequency "
            f"power do not look for. The dotted line, {percent(settings.power)}, defines the smallest "
            "detectable response.",
        )
    if len(called := rates[rates["n_real"] > 0]):
        folder.save(
            _calibrated(called, settings),
            "calibrated",
            f"Methods at thresholds set for {target} of shams ({montage} montage). Left: the smallest "
            "injected response that each finds; an arrow means none up to the largest tried. Middle: the "
            "real pairs that respond by the method's own rule (open) and at the calibrated threshold "
            "(filled). Right: fresh shams above the threshold, with 95 % intervals.",
        )


def _by_method(
    rates: pd.DataFrame, n_panels: int, panel_inches: float
) -> tuple[Figure, list[Axes], pd.Series]:
    """Panels with a row for each method, and each method's row."""
    families = rates.drop_duplicates("method").set_index("method")["family"]
    figure = Figure(figsize=(1.6 + max(panel_inches * n_panels, 4), 1.2 + 0.17 * len(families)))
    panels = list(figure.subplots(1, n_panels, sharey=True, squeeze=False)[0])
    panels[0].set_yticks(range(len(families)), families.index)
    panels[0].set_ylim(len(families) - 0.5, -0.5)
    for panel in panels:
        panel.grid(axis="y", color="#EEEEEE", linewidth=0.6)
        panel.set_axisbelow(True)
    handles = [
        Line2D([], [], color=FAMILY_COLOURS[name], marker="o", linestyle="", label=name.replace("_", "-"))
        for name in families.unique()
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=4)
    return figure, panels, pd.Series(range(len(families)), families.index)


def _intervals(panel: Axes, rates: pd.DataFrame, name: str, row_of: pd.Series, line: float) -> None:
    rows, colours = rates["method"].map(row_of), rates["family"].map(FAMILY_COLOURS).tolist()
    panel.hlines(rows, 100 * rates[f"{name}_low"], 100 * rates[f"{name}_high"], colors=colours, linewidth=1)
    panel.scatter(100 * rates[f"{name}_rate"], rows, c=colours, s=14, clip_on=False, zorder=3)
    panel.axvline(100 * line, color="black", linestyle=":", linewidth=0.8)
    panel.set_xscale("function", functions=(lambda x: np.sqrt(np.maximum(x, 0)), np.square))
    panel.set_xticks([0, 1, 5, 20, 50, 100])
    panel.set_xlim(0, 100)


def _false_positives(rates: pd.DataFrame) -> Figure:
    montages = rates["montage"].unique()
    figure, panels, row_of = _by_method(rates, len(montages), 2.0)
    for panel, montage in zip(panels, montages, strict=True):
        _intervals(panel, rates[rates["montage"] == montage], "false_positive", row_of, NOMINAL_P)
        panel.set(title=montage, xlabel="False positives (% of shams)")
    return figure


def _sensitivity(sensitivity: pd.DataFrame, power: float) -> Figure:
    families, amplitudes = sensitivity["family"].unique(), np.sort(sensitivity["amplitude_sd"].unique())
    figure = Figure(figsize=(max(2.3 * len(families), 4), 4.2))
    panels = figure.subplots(1, len(families), sharey=True, squeeze=False)[0]
    colours = [colour for colour in PALETTE if colour != "#F0E442"]  # yellow lines vanish on white
    for panel, family in zip(panels, families, strict=True):
        curves = sensitivity[sensitivity["family"] == family].groupby("method")
        for index, (method, curve) in enumerate(curves):
            curve = curve.sort_values("amplitude_sd")
            panel.plot(
                curve["amplitude_sd"], 100 * curve["sensitivity_rate"], label=method, linewidth=1,
                markersize=3, color=colours[index % len(colours)],
                marker=_MARKERS[index % len(_MARKERS)], clip_on=False,
            )  # fmt: skip
        panel.axhline(100 * power, color="black", linestyle=":", linewidth=0.8)
        panel.set(title=family.replace("_", "-"), xlabel="Injected peak (background SDs)", ylim=(0, 100))
        _amplitude_axis(panel, amplitudes)
        panel.legend(loc="upper center", bbox_to_anchor=(0.5, -0.22), fontsize=7)
    panels[0].set_ylabel("Found (%)")
    return figure


def _amplitude_axis(panel: Axes, amplitudes: np.ndarray) -> None:
    panel.set_xscale("log")
    panel.set_xticks(amplitudes, [f"{amplitude:g}" for amplitude in amplitudes])
    panel.minorticks_off()


def _calibrated(rates: pd.DataFrame, settings: Settings) -> Figure:
    rates = rates.sort_values("smallest_sd", kind="stable")
    figure, (smallest, real, fresh), row_of = _by_method(rates, 3, 2.2)
    rows, colours = row_of.to_numpy(), np.array(rates["family"].map(FAMILY_COLOURS).tolist())
    amplitudes, none = np.sort(settings.amplitudes_sd), rates["smallest_sd"].isna().to_numpy()
    smallest.scatter(rates["smallest_sd"], rows, c=colours.tolist(), s=14)
    smallest.scatter(
        [1.2 * amplitudes[-1]] * none.sum(), rows[none], c=colours[none].tolist(), s=14, marker=">"
    )
    _amplitude_axis(smallest, amplitudes)
    smallest.set(
        xlabel="Smallest detectable (background SDs)", xlim=(amplitudes[0] / 1.2, 1.4 * amplitudes[-1])
    )
    own, calibrated = (100 * rates[name] / rates["n_real"] for name in ("n_detected", "n_calibrated"))
    real.hlines(rows, own, calibrated, colors=colours.tolist(), linewidth=0.8)
    real.scatter(own, rows, edgecolors=colours.tolist(), c="white", s=22, clip_on=False, zorder=3)
    real.scatter(calibrated, rows, c=colours.tolist(), s=14, clip_on=False, zorder=4)
    real.set(xlabel="Real pairs that respond (%)", xlim=(0, 100))
    _intervals(fresh, rates, "holdout", row_of, settings.false_positive_rate)
    fresh.set_xlabel("Fresh shams above threshold (%)")
    return figure
