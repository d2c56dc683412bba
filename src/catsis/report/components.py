"""The samples on their principal components. Each point is a sample, so this figure stays out of the page."""

from collections.abc import Mapping, Sequence
from itertools import cycle, product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from catsis.arrays import Bools, Floats
from catsis.cohort.cohort import Cohort
from catsis.report.style import COLOURS, new_figure, shortened
from catsis.settings import STRUCTURE
from catsis.stats.linear import centred_basis, squared_lengths

MOST_NAMED = 12


def _scatter(axes: Axes, points: Floats, labels: Sequence[str], groups: Mapping[str, Bools], title: str) -> None:
    """The largest group goes underneath."""
    size = float(np.clip(5 - np.log10(points.shape[1]), 1, 3.5))
    for (name, members), (marker, colour) in zip(groups.items(), cycle(product("o^s", COLOURS))):
        label = f"{shortened(name, 20)} ({members.sum():,})"
        style = {"ms": size, "mew": 0, "color": colour, "zorder": 3 - members.mean(), "rasterized": True}
        axes.plot(*points[:, members], marker, alpha=0.75, label=label, **style)
    axes.set(xlabel=labels[0], ylabel=labels[1], title=title)
    if len(groups) <= MOST_NAMED:
        axes.legend(
            fontsize=7.5, markerscale=2, handletextpad=0, loc="upper center", bbox_to_anchor=(0.5, -0.25), ncols=3
        )


def _levels(cohort: Cohort, terms: Sequence[Mapping[str, Any]], factor: str) -> dict[str, Bools]:
    own = [
        (term, row > 0.5) for term, row in zip(terms, cohort.covariates, strict=True) if term.get("factor") == factor
    ]
    return {own[0][0]["levels"][0]: ~np.any([row for _, row in own], axis=0)} | {
        term["level"]: row for term, row in own
    }


def components(
    cohort: Cohort, terms: Sequence[Mapping[str, Any]], ancestry: Floats, shares: Floats, rows: Floats
) -> Figure:
    """Each axis says how much of it the covariates of `cohort.adjust` and the axes of `ancestry` took."""
    adjusted = centred_basis(np.vstack([cohort.covariates[["factor" in term for term in terms]], ancestry]))
    taken = squared_lengths(rows @ adjusted.T) / cohort.n
    labels = [
        f"PC{number}: {share:.1%} of the variance\ncohort.adjust took {own:.0%} of it"
        for number, (share, own) in enumerate(zip(shares, taken, strict=True), 1)
    ]
    factors = [factor for factor in STRUCTURE if any(term.get("factor") == factor for term in terms)]
    figure, panels = new_figure(4.2 * (2 + len(factors)), 4.6, 2 + len(factors))
    groups = cohort.trait.presentation.groups(cohort.y)
    _scatter(panels[0], rows[:2], labels, groups, "By the trait")
    _scatter(panels[1], rows[2:], labels[2:], groups, "By the trait")
    for axes, factor in zip(panels[2:], factors, strict=True):
        _scatter(axes, rows[:2], labels, _levels(cohort, terms, factor), f"By {factor}")
    return figure
