"""The supplementary figures of Parmigiani et al. 2022, from the user's data."""

from collections.abc import Mapping

import pandas as pd
from matplotlib import rc_context

from ccepflow.analyses.scalp.anova import CROSSED
from ccepflow.analyses.scalp.columns import AMPLITUDES, FACTORS, LATENCIES, LOBES, MEASURES, MODALITIES
from ccepflow.analyses.scalp.factors import Design
from ccepflow.analyses.scalp.panels import (
    STARS,
    Panels,
    boxes,
    correlation,
    factor_boxes,
    level_colours,
    our_verdict,
    rows_with,
    scalp_against_seeg,
    site_map,
)
from ccepflow.analyses.scalp.statistics import PAIRED
from ccepflow.figures.folder import FigureFolder

Tables = Mapping[str, pd.DataFrame]


@rc_context({"axes.titley": 1.0})
def draw_supplement(design: Design, tables: Tables, folder: FigureFolder) -> None:
    _sites(design, folder)
    for draw in (_latencies, _depth, _lobe_frequencies, _interactions):
        draw(design, tables, folder)


def _after(number: str) -> str:
    return f"(after Figure {number} of Parmigiani et al. 2022)."


def _sites(design: Design, folder: FigureFolder) -> None:
    placed = design.table.dropna(subset=["x_mm", "y_mm"])
    if not (factors := [factor for factor in FACTORS if placed[factor].nunique() > 1]):
        return
    panels = Panels(2.6 * len(factors), 1)
    for factor, ax in zip(factors, panels.row([1] * len(factors)), strict=True):
        # Blocks of one site would hide each other.
        apart = placed.assign(
            y_mm=placed["y_mm"] + 2 * placed[factor].cat.codes * (factor.endswith(("_ma", "_ms")))
        )
        site_map(ax, apart, level_colours(factor, placed[factor].cat.categories), factor, view="xy")
        ax.set_title(FACTORS[factor])
    caption = f"Where each level was stimulated {_after('S3')} Currents and widths are drawn 2 mm apart."
    folder.save(panels.figure, "scalp_sites", caption)


def _latencies(design: Design, tables: Tables, folder: FigureFolder) -> None:
    measures = [measure for measure in LATENCIES if design.table[measure].notna().any()]
    factors = [f for f in FACTORS if any(len(design.groups(measure, f)) > 1 for measure in measures)]
    both = any(measure.startswith("seeg") for measure in measures) and measures[-1].startswith("scalp")
    if not factors and not both:
        return
    panels = Panels(2.4 * max(len(measures), 2), len(factors) + both)
    if both:
        for ax, pair in zip(panels.row([1, 1]), PAIRED[-2:], strict=True):
            scalp_against_seeg(ax, design, tables, *pair)
    for factor in factors:
        for ax, measure in zip(panels.row([1] * len(measures)), measures, strict=True):
            factor_boxes(ax, design, tables, factor, measure)
    folder.save(panels.figure, "scalp_latencies", f"Latencies of N1 and N2 {_after('S5')} {STARS}")


def _depth(design: Design, tables: Tables, folder: FigureFolder) -> None:
    if not tables["depth"]["status"].eq("ok").any():
        return
    panels = Panels(8, 1)
    for ax, measure in zip(panels.row([1, 1, 1]), AMPLITUDES["scalp"], strict=True):
        paper, ours = (rows_with(tables[name], measure=measure) for name in ("depth", "mixed_depth"))
        points = design.blocks(measure)[["depth_mm", measure]]
        correlation(ax, points, ["depth (mm)", MEASURES[measure].label], paper, ours)
    folder.save(panels.figure, "scalp_depth", f"Scalp amplitudes against the site's depth {_after('S6')}")


def _lobe_frequencies(design: Design, tables: Tables, folder: FigureFolder) -> None:
    drawn = [m for m in MODALITIES if len(design.groups(f"{m}_ersp_frequency_hz", "lobe")) > 1]
    if not drawn:
        return
    panels, colours = Panels(8, len(drawn)), level_colours("lobe", LOBES)
    for modality in drawn:
        left, right = panels.row([1, 1])
        measure = f"{modality}_ersp_frequency_hz"
        tests = rows_with(tables["lobe_frequencies"], measure=measure, test="rank_sum")
        boxes(left, design.groups(measure, "lobe"), colours, tests, MEASURES[measure].label, "paper")
        factor_boxes(right, design, tables, "lobe", f"{modality}_frequency_hz")
    caption = f"The paper's and our mean frequency for every stimulated lobe {_after('S8')} {STARS}"
    folder.save(panels.figure, "scalp_lobe_frequencies", caption)


def _interactions(design: Design, tables: Tables, folder: FigureFolder) -> None:
    anovas = rows_with(tables["interactions"], term="interaction", scale="raw", status="ok")
    anovas = anovas[anovas["measure"].isin(AMPLITUDES["scalp"])]
    if not (pairs := [(a, b) for a, b in CROSSED if len(rows_with(anovas, factor_1=a, factor_2=b))]):
        return
    panels = Panels(8, len(pairs))
    for first, second in pairs:
        colours = level_colours(second, design.table[second].cat.categories)
        for ax, measure in zip(axes := panels.row([1, 1, 1]), AMPLITUDES["scalp"], strict=True):
            cells = design.blocks(measure, first, second).groupby([first, second], observed=True)[measure]
            means, sds = cells.mean().unstack(), cells.std().unstack()
            for level in means:
                ax.errorbar(
                    means.index.astype(str),
                    means[level],
                    sds[level],
                    color=colours[level],
                    marker="o",
                    ms=3,
                    lw=1,
                    label=level,
                )
            paper, ours = (
                rows_with(table, factor_1=first, factor_2=second, measure=measure)
                for table in (anovas, tables["mixed_interactions"])
            )
            ax.set(xlabel=FACTORS[first], ylabel=MEASURES[measure].label, xmargin=0.2)
            ax.set_title(f"paper: q = {paper['q_value'].max():.2g}; {our_verdict(ours)}", fontsize=7)
        axes[0].legend(fontsize=6)
    caption = f"Scalp amplitudes (mean ± SD over blocks) by two factors at a time {_after('S9')}"
    folder.save(panels.figure, "scalp_interactions", caption)
