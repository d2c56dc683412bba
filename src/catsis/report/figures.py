"""The report's figures. Each function returns None where the run has nothing for it."""

from collections.abc import Callable
from functools import partial
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from catsis.report.facts import LABELS, Facts
from catsis.report.genome import gene_qq, mixed_scan, qq, scan
from catsis.report.interactions import interactions
from catsis.report.regional import regional
from catsis.report.style import COLOURS, GREYS, INK, log_axis, new_figure
from catsis.report.trial import trial
from catsis.results.regions import LEADING
from catsis.settings import METHODS
from catsis.traits.presentation import HeldOutPlot, Predicted


def mspe(facts: Facts) -> Figure | None:
    table = facts.results.mspe.dropna(subset="mspe")
    if len(table) < 2:
        return None
    figure, axes = new_figure(4.9, 3.6)
    dropped = table[table["splits"] < table["splits"].max()]
    if len(dropped):
        axes.plot(dropped["p1"], dropped["mspe"], ".", color=GREYS[0], ms=3, label="Dropped early, on fewer splits")
        axes.legend()
        table = table.drop(dropped.index)
    axes.fill_between(table["p1"], table["mspe"] - table["se"], table["mspe"] + table["se"], color=GREYS[1], lw=0)
    axes.plot(table["p1"], table["mspe"], ".-" if len(table) < 60 else "-", color=COLOURS[0], lw=1.2)
    chosen = table[table["chosen"]].iloc[0]
    axes.plot(chosen["p1"], chosen["mspe"], "o", color=COLOURS[1])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="p1, the predictors kept from round 1", ylabel="MSPE", title=f"Least at p1 = {chosen['p1']}")
    return figure


def _by_method(facts: Facts, label: str, draw: Callable[[Axes, str, pd.DataFrame, str], None]) -> Figure | None:
    """Draw a panel against lambda for each method, at its chosen alpha."""
    curves = {method: facts.fit_table(method, "cv") for method in METHODS}
    if any((curve["lambda"] <= 0).all() for curve in curves.values()):
        return None
    figure, panels = new_figure(10, 3.1, len(curves), sharey=True)
    for axes, (method, curve), colour in zip(panels, curves.items(), COLOURS, strict=False):
        chosen = curve[curve["chosen"]].iloc[0]
        draw(axes, method, curve[curve["alpha"] == chosen["alpha"]], colour)
        axes.axvline(chosen["lambda"], color=INK, lw=0.8, ls="--")
        log_axis(axes)
        name = LABELS[method]
        if method == "elastic_net":
            name += f" (alpha {chosen['alpha']:g})"
        axes.set(xlabel="lambda", title=f"{name}, size {chosen['model_size']}")
    panels[0].set_ylabel(label)
    return figure


def cross_validation(facts: Facts) -> Figure | None:
    def draw(axes: Axes, method: str, curve: pd.DataFrame, colour: str) -> None:
        low = curve["error"] - curve["se"]
        high = curve["error"] + curve["se"]
        axes.fill_between(curve["lambda"], low, high, color=GREYS[1], lw=0)
        axes.plot(curve["lambda"], curve["error"], color=colour)

    return _by_method(facts, f"CV {facts.measure}", draw)


def paths(facts: Facts) -> Figure | None:
    def draw(axes: Axes, method: str, curve: pd.DataFrame, colour: str) -> None:
        wide = facts.fit_table(method, "path").pivot_table("coefficient", "lambda", "predictor")
        wide = wide.reindex(curve["lambda"]).fillna(0)
        kept = wide.columns.isin(facts.results.coefficients[method]["predictor"])
        for columns, tone in ((~kept, GREYS[1]), (kept, colour)):
            if columns.any():
                lines = [np.column_stack([wide.index, row]) for row in wide.to_numpy().T[columns]]
                axes.add_collection(LineCollection(lines, color=tone, lw=0.7))

    return _by_method(facts, "Coefficient", draw)


def heldout(facts: Facts) -> Figure | None:
    table = facts.results.heldout
    if table is None:
        return None
    with np.load(facts.results.folder / "evaluate/predictions.npz") as archive:
        predictions = dict(archive)
    accuracies = table[facts.presentation.accuracy.column]
    methods = {
        method: Predicted(LABELS[method], colour, accuracy, predictions[method])
        for method, accuracy, colour in zip(table["method"], accuracies, cycle(COLOURS))
    }
    plot = HeldOutPlot(
        y=predictions["y"],
        folds=predictions["folds"],
        methods=list(methods.values()),
        recommended=methods[facts.results.default_method],
        guide_colour=GREYS[0],
    )
    figure, (left, right) = new_figure(10, 4, 2)
    facts.presentation.plot_heldout(left, right, plot)
    return figure


FIGURES: dict[str, Callable[[Facts], Figure | None]] = {
    **{f.__name__: f for f in (trial, scan, qq, mspe, cross_validation, paths, heldout)},
    **{f.__name__: f for f in (mixed_scan, gene_qq, interactions)},
    **{f"locus{number}": partial(regional, number=number) for number in range(1, LEADING + 1)},
}
