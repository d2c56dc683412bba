"""The leading pairs, as the trait's mean for each combination of their genotypes."""

from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from catsis.report.facts import Facts
from catsis.report.findings import p_text
from catsis.report.style import COLOURS, new_figure, shortened
from catsis.stats.estimates import Z

NAME = 28
WIDTH = 10
"""Inches."""


def _draw(axes: Axes, cells: pd.DataFrame, first: str, second: str) -> None:
    for (level, own), colour in zip(cells.groupby("b"), cycle(COLOURS)):
        axes.errorbar(own["a"], own["mean"], Z * own["se"], fmt="o-", capsize=3, color=colour, label=f"{level:.3g}")
    axes.legend(title=shortened(second, NAME), ncols=3, title_fontsize=9, loc="lower center", bbox_to_anchor=(0.5, 1))
    axes.set_xticks(cells["a"].unique(), [f"{level:.3g}" for level in cells["a"].unique()])
    axes.set_xlabel(shortened(first, NAME))
    axes.margins(x=0.15)


def interactions(facts: Facts) -> Figure | None:
    table = facts.results.interactions
    if table is None:
        return None
    leading = [each for each in zip(facts.notes["interactions"]["cells"], table.itertuples(), strict=False) if each[0]]
    if not leading:
        return None
    figure, panels = new_figure(WIDTH, 3.6, len(leading), sharey=True, squeeze=False)
    for axes, (cells, row) in zip(panels[0], leading, strict=True):
        _draw(axes, pd.DataFrame(cells), str(row.predictor_a), str(row.predictor_b))
        axes.set_xlabel(f"{axes.get_xlabel()}\np {p_text(float(row.p))}")
    panels[0, 0].set_ylabel(f"Mean of {shortened(facts.notes['cohort']['response']['column'], NAME)}")
    return figure
