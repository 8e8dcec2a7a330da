"""Panels that the figures of the scalp analysis share."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ccepflow.analyses.scalp.columns import LOBES, MEASURES
from ccepflow.analyses.scalp.factors import Design
from ccepflow.analyses.scalp.positions import HEAD_RADIUS_M, head_info
from ccepflow.figures.style import PALETTE, SEQUENTIAL

TIME_LABEL = "time from the pulse (ms)"
STARS = (
    "Each point is a block. Brackets are the paper's rank-sum tests, which take blocks as independent: "
    "* q < 0.05, ** q < 0.01, *** q < 0.001. Rely on our test, above each panel."
)
_STAR_LEVELS = (0.05, 0.01, 0.001)
_MAX_BRACKETS = 6
_MIN_MAPPED = 4


class Panels:
    """Rows of panels, placed by hand in inches: an automatic layout of so many takes most of the time."""

    _ROW, _TITLE, _BELOW, _ABOVE, _LEFT, _RIGHT = 2.2, 0.2, 0.6, 0.22, 0.62, 0.8

    def __init__(self, width: float, n_rows: int, n_titles: int = 0) -> None:
        self._size = np.array([width, n_rows * self._ROW + n_titles * self._TITLE])
        self.figure, self._top = Figure(figsize=tuple(self._size)), self._size[1]
        self.figure.set_layout_engine("none")

    def title(self, text: str) -> None:
        self._top -= self._TITLE
        self.figure.text(0.5, self._top / self._size[1], text, ha="center", fontsize=10, fontweight="bold")

    def row(self, ratios: Sequence[float], n_used: int | None = None, n_bare: int = 0) -> list[Axes]:
        """The first `n_used` panels. The last `n_bare` of all are maps, which need no room for labels."""
        self._top -= self._ROW
        margins = np.array([self._LEFT] * (len(ratios) - n_bare) + [0.15] * n_bare)
        room = self._size[0] - margins.sum() - (self._RIGHT if n_bare else 0.15)
        widths = room * np.array(ratios) / sum(ratios)
        height, axes = self._ROW - self._BELOW - self._ABOVE, []
        for left, width in list(zip(np.cumsum(margins + widths) - widths, widths, strict=True))[:n_used]:
            box = np.array([left, self._top + self._BELOW, width, height]) / np.tile(self._size, 2)
            axes.append(self.figure.add_axes(tuple(box)))
            axes[-1].locator_params(nbins=4)
            axes[-1].yaxis.set_label_coords(-0.4 / width, 0.5)
            axes[-1].xaxis.set_label_coords(0.5, -0.26 / height)
        return axes


def boxes(
    ax: Axes,
    groups: Mapping[str, pd.Series],
    colours: Mapping[str, Any],
    tests: pd.DataFrame,
    label: str,
    title: str = "",
) -> None:
    """A box for each level, and a bracket for each of the clearest differences."""
    ax.set_ylabel(label)
    if not groups:
        ax.set(xticks=[], yticks=[], title="too few blocks")
        return
    places = {level: place for place, level in enumerate(groups)}
    ax.boxplot(
        list(groups.values()),
        positions=list(places.values()),
        widths=0.6,
        showfliers=False,
        medianprops={"color": "k"},
    )
    for level, values in groups.items():
        # Spread by the golden ratio: even, and the same in every run.
        spread = 0.4 * (np.arange(len(values)) * 0.618 % 1 - 0.5)
        ax.scatter(places[level] + spread, values, s=8, color=colours[level], alpha=0.7, lw=0)
    tilted = sum(map(len, groups)) > 16
    ax.set_xticks(
        range(len(groups)), groups, rotation=25 * tilted, ha="right" if tilted else "center", fontsize=7
    )
    significant = tests[tests["q_value"] < _STAR_LEVELS[0]].sort_values("q_value")
    if len(significant) > _MAX_BRACKETS:
        title += f" ({_MAX_BRACKETS} of {len(significant)} brackets)"
    ax.set_title(title, fontsize=7)
    low, top = ax.get_ylim()
    step = 0.11 * (top - low)
    for rank, test in enumerate(significant[:_MAX_BRACKETS].itertuples()):
        left, right, height = places[test.level_1], places[test.level_2], top + rank * step
        ax.plot([left, left, right, right], height + step * np.array([0, 0.2, 0.2, 0]), color="k", lw=0.6)
        stars = "*" * sum(test.q_value < level for level in _STAR_LEVELS)
        ax.text((left + right) / 2, height + 0.3 * step, stars, ha="center", va="center", fontsize=7)
        ax.set_ylim(low, height + step)


def level_colours(factor: str, levels: Sequence[str]) -> dict[str, Any]:
    if factor == "lobe":
        return dict(zip(LOBES, [*PALETTE[:6], PALETTE[8]], strict=True))
    return dict(zip(levels, colormaps[SEQUENTIAL](np.linspace(0.05, 0.8, len(levels))), strict=True))


def rows_with(table: pd.DataFrame | None, **values: str) -> pd.DataFrame:
    if table is None:
        return pd.DataFrame(columns=["q_value"])
    return table[np.all([table[name].eq(value) for name, value in values.items()], axis=0)]


def our_verdict(tests: pd.DataFrame) -> str:
    """For the title of a panel that shows the paper's test. Of several steps, the weakest."""
    q_value = tests["q_value"].max(skipna=False)
    return (
        "ours: no valid test"
        if pd.isna(q_value)
        else f"ours: q {'≤' if len(tests) > 1 else '='} {q_value:.2g}"
    )


def factor_boxes(
    ax: Axes, design: Design, tables: Mapping[str, pd.DataFrame], factor: str, measure: str
) -> None:
    colours = level_colours(factor, design.table[factor].cat.categories)
    paper, ours = (
        rows_with(tables.get(name), factor=factor, measure=measure) for name in ("contrasts", "mixed")
    )
    boxes(ax, design.groups(measure, factor), colours, paper, MEASURES[measure].label, our_verdict(ours))


def correlation(
    ax: Axes, points: pd.DataFrame, labels: Sequence[str], paper: pd.DataFrame, ours: pd.DataFrame
) -> None:
    """`points` has two columns, x and y; each test is one row."""
    x, y = points.dropna().to_numpy(dtype=float).T
    ax.scatter(x, y, s=10, color="0.3", alpha=0.6, lw=0)
    ax.set(xlabel=labels[0], ylabel=labels[1])
    for test in paper[paper["status"] == "ok"].itertuples():
        ends = np.array([x.min(), x.max()])
        ax.plot(ends, np.polyval(np.polyfit(x, y, 1), ends), color="k", lw=1)
        ax.set_title(f"ρ = {test.rho:.2f}, q = {test.q_value:.2g}; {our_verdict(ours)}", fontsize=6)


def scalp_against_seeg(
    ax: Axes, design: Design, tables: Mapping[str, pd.DataFrame], seeg: str, scalp: str
) -> None:
    paper = rows_with(tables["correlations"], scalp_measure=scalp)
    ours = rows_with(tables.get("associations"), measure=scalp)
    correlation(
        ax, design.blocks(scalp)[[seeg, scalp]], [MEASURES[m].label for m in (seeg, scalp)], paper, ours
    )


def site_map(
    ax: Axes, blocks: pd.DataFrame, colours: Mapping[str, Any], factor: str = "lobe", view: str = "yz"
) -> None:
    """The sites along two axes: by default, from the side."""
    across, up = (f"{axis}_mm" for axis in view)
    placed = blocks.dropna(subset=[across, up, factor])
    if placed.empty:
        ax.set_axis_off()
        return
    for level, sites in placed.groupby(factor, observed=True):
        ax.scatter(sites[across], sites[up], s=14, color=colours[str(level)], label=level, alpha=0.8, lw=0)
    ax.set(xlabel=f"{view[0]} (mm)", ylabel=f"{view[1]} (mm)")
    ax.set_aspect("equal", adjustable="datalim")
    ax.legend(fontsize=6, frameon=True, handletextpad=0)


def topographies(
    axes: Sequence[Axes], maps: Mapping[str, pd.DataFrame], colour_map: str, label: str, signed: bool
) -> None:
    """MNE's maps on one scale. Each table has `x y z value` for its channels."""
    drawn = {title: one for title, one in maps.items() if len(one) >= _MIN_MAPPED}
    for ax in axes[len(drawn) :]:
        ax.set_axis_off()
    if not drawn:
        return
    from mne.viz import plot_topomap

    limit = max(one["value"].abs().max() for one in drawn.values())
    for ax, (title, one) in zip(axes, drawn.items(), strict=False):
        at = one[[*"xyz"]].to_numpy(dtype=float)
        info = head_info(one.index.tolist(), at / np.linalg.norm(at, axis=1, keepdims=True))
        image, _ = plot_topomap(
            one["value"].to_numpy(), info, axes=ax, show=False, cmap=colour_map,
            vlim=(-limit * signed, limit), sphere=(0, 0, 0, HEAD_RADIUS_M),
        )  # fmt: skip
        ax.set_title(title)
    ax.figure.colorbar(image, cax=ax.inset_axes((1.1, 0.1, 0.06, 0.8)), label=label)
