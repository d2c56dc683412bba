"""The report's figures. Each function returns None where the run has nothing for it."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from catsis.arrays import Floats, Ints
from catsis.config.model import METHODS
from catsis.report.facts import LABELS, Facts
from catsis.report.style import COLOURS, GREYS, INK, new_figure

MEASURES = {"class": "CV misclassification", "deviance": "CV deviance", "auc": "CV AUC"}


def _visible(x: Floats, y: Floats) -> Ints:
    """Return one point for each pixel that has any, so that a million predictors draw as fast as a few."""
    finite = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(finite):
        return finite
    column, row = ((1000 * (v - v.min()) / (np.ptp(v) or 1)).astype(np.int64) for v in (x[finite], y[finite]))
    owner = np.full(1001 * 334, -1)
    owner[column * 334 + row // 3] = finite
    return owner[owner >= 0]


def _log_axis(axes: Any) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


def _genome(facts: Facts, axes: Any) -> tuple[Floats, Ints]:
    """Lay the chromosomes end to end, and return each predictor's place and shade."""
    chrom, pos = facts.scan["chrom"], facts.scan["pos"].fillna(0).to_numpy()
    codes, names = chrom.cat.codes.to_numpy(), [*map(str, chrom.cat.categories), "?"]
    x, shade, start, ticks = np.zeros(len(pos)), np.zeros(len(pos), np.int64), 0.0, []
    order = sorted(np.unique(codes), key=lambda code: re.sub(r"\d+", lambda digits: digits[0].zfill(9), names[code]))
    step = max(pos.max(), 1) / max(np.bincount(codes + 1).max(), 1)
    for place, code in enumerate(order):
        rows = np.flatnonzero(codes == code)
        own = pos[rows]
        placed = np.flatnonzero(own > 0)  # a variant without a position is drawn between its neighbours in the file
        own = np.interp(np.arange(len(rows)), placed, own[placed]) if len(placed) else step * np.arange(len(rows))
        width = max(np.ptp(own), 1)
        x[rows], shade[rows] = start + own - own.min(), place % 2
        ticks.append((start + width / 2, names[code].removeprefix("chr")))
        start += 1.02 * width
    axes.set_xticks(*zip(*ticks[:: len(ticks) // 40 + 1], strict=True), fontsize=8)
    axes.set(xlabel="Chromosome", xlim=(-0.01 * start, 1.01 * start))
    return x, shade


def scan(facts: Facts) -> Figure:
    figure, axes = new_figure(10, 3.6)
    if facts.has_positions:
        (x, shade), y = _genome(facts, axes), facts.scan["neg_log10_p"].to_numpy()
        axes.axhline(-np.log10(5e-8), color=INK, lw=0.6, ls=":", label="p = 5e-8")
        axes.set_ylabel("-log10 p, round 1")
        shown = _visible(x, y)
    else:
        y = facts.scan["score"].to_numpy()
        x, shade = np.argsort(np.argsort(-y, kind="stable")) + 1.0, np.zeros(len(y), np.int64)
        _log_axis(axes)
        axes.set(xlabel="Rank in round 1", ylabel=f"{LABELS[facts.config['screen']['statistic']]} score")
        shown = _visible(np.log(x), y)
    for tone, colour in enumerate(GREYS):
        part = shown[shade[shown] == tone]
        axes.plot(x[part], y[part], ".", ms=3, color=colour, rasterized=True)
    marked, forward = facts.marked, facts.config["screen"]["strategy"] == "forward"
    later = (marked["round"] > 1) & (not forward)
    first = "Picked by forward screening" if forward else "Selected in round 1"
    for rows, label, marker, colour in (
        (marked.index[~later], first, "o", COLOURS[0]),
        (marked.index[later], "Selected in round 2", "D", COLOURS[1]),
    ):
        if len(rows):
            axes.plot(
                x[rows],
                y[rows],
                marker,
                ms=4,
                color=colour,
                label=f"{label} ({len(rows)})",
                clip_on=False,
            )
    axes.set_ylim(0, None)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=3)
    return figure


def qq(facts: Facts) -> Figure | None:
    observed = -np.sort(-facts.scan["neg_log10_p"].dropna().to_numpy())
    if not len(observed):
        return None
    expected = -np.log10((np.arange(len(observed)) + 0.5) / len(observed))
    figure, axes = new_figure(4.9, 3.6)
    shown = _visible(expected, observed)
    axes.plot([0, expected[0]], [0, expected[0]], color=GREYS[0], lw=1)
    axes.plot(expected[shown], observed[shown], ".", ms=4, color=COLOURS[0], rasterized=True)
    axes.set(xlabel="Expected -log10 p", ylabel="Observed -log10 p", title=f"Genomic inflation {facts.inflation:.2f}")
    return figure


def mspe(facts: Facts) -> Figure | None:
    table = facts.results.mspe.dropna(subset="mspe")
    if len(table) < 2:
        return None
    figure, axes = new_figure(4.9, 3.6)
    axes.fill_between(table["p1"], table["mspe"] - table["se"], table["mspe"] + table["se"], color=GREYS[1], lw=0)
    axes.plot(table["p1"], table["mspe"], ".-" if len(table) < 60 else "-", color=COLOURS[0], lw=1.2)
    chosen = table[table["chosen"]].iloc[0]
    axes.plot(chosen["p1"], chosen["mspe"], "o", color=COLOURS[1])
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="p1, the predictors kept from round 1", ylabel="MSPE", title=f"Least at p1 = {chosen['p1']}")
    return figure


def _by_method(facts: Facts, label: str, draw: Callable[[Any, str, Any, str], None]) -> Figure | None:
    """Draw a panel against lambda for each method, at its chosen alpha."""
    curves = {method: facts.fit_table(method, "cv") for method in METHODS}
    if any((curve["lambda"] <= 0).all() for curve in curves.values()):
        return None
    figure, panels = new_figure(10, 3.1, 3, sharey=True)
    for axes, (method, curve), colour in zip(panels, curves.items(), COLOURS, strict=False):
        chosen = curve[curve["chosen"]].iloc[0]
        draw(axes, method, curve[curve["alpha"] == chosen["alpha"]], colour)
        axes.axvline(chosen["lambda"], color=INK, lw=0.8, ls="--")
        _log_axis(axes)
        alpha = f" (alpha {chosen['alpha']:g})" * (method == "elastic_net")
        axes.set(xlabel="lambda", title=f"{LABELS[method]}{alpha}, size {chosen['model_size']}")
    panels[0].set_ylabel(label)
    return figure


def cross_validation(facts: Facts) -> Figure | None:
    def draw(axes: Any, method: str, curve: Any, colour: str) -> None:
        axes.fill_between(
            curve["lambda"], curve["error"] - curve["se"], curve["error"] + curve["se"], color=GREYS[1], lw=0
        )
        axes.plot(curve["lambda"], curve["error"], color=colour)

    return _by_method(facts, MEASURES[facts.notes["fit"]["measure"]], draw)


def paths(facts: Facts) -> Figure | None:
    def draw(axes: Any, method: str, curve: Any, colour: str) -> None:
        wide = facts.fit_table(method, "path").pivot_table("coefficient", "lambda", "predictor")
        wide, kept = wide.reindex(curve["lambda"]).fillna(0), facts.results.coefficients[method]["predictor"]
        for columns, tone in ((~wide.columns.isin(kept), GREYS[1]), (wide.columns.isin(kept), colour)):
            if columns.any():
                axes.plot(wide.index, wide.loc[:, columns].to_numpy(), color=tone, lw=0.7)

    return _by_method(facts, "Coefficient", draw)


def heldout(facts: Facts) -> Figure | None:
    predictions, table = facts.results.predictions, facts.results.heldout
    if predictions is None or table is None:
        return None
    figure, (roc, calibration) = new_figure(10, 4, 2)
    grid, folds = (
        np.linspace(0, 1, 201),
        [fold for _, fold in predictions.groupby("fold") if fold["response"].nunique() == 2],
    )
    for method, area, colour in zip(table["method"], table["auc"], COLOURS, strict=False):
        curves, pairs = [], []
        for fold in folds:  # averaged as the AUC is: within folds, weighted by their case-control pairs
            cases = fold.groupby(method)["response"].agg(["sum", "count"]).iloc[::-1].cumsum()
            hits, false = np.append(0, cases["sum"]), np.append(0, cases["count"] - cases["sum"])
            curves.append(np.interp(grid, false / false[-1], hits / hits[-1]))
            pairs.append(hits[-1] * false[-1])
        roc.plot(
            [0, *grid],
            [0, *np.average(curves, axis=0, weights=pairs)],
            color=colour,
            label=f"{LABELS[method]}, AUC {area:.3f}",
        )
        bins = int(np.clip(len(predictions) // 20, 1, 10))  # never so small that a point is a person
        groups = predictions.groupby(np.ceil(predictions[method].rank(method="max") * bins / len(predictions)))
        means = groups[[method, "response"]].mean()[groups.size() >= 10]
        calibration.plot(means[method], means["response"], "o-", ms=4, lw=1, color=colour)
    for axes in (roc, calibration):
        axes.plot([0, 1], [0, 1], color=GREYS[0], lw=1, ls=":", zorder=0)
    roc.set(xlabel="False positive rate", ylabel="True positive rate", title="ROC")
    roc.legend(loc="lower right")
    calibration.set(xlabel="Predicted probability", ylabel="Share of cases", title="Calibration")
    return figure


FIGURES: dict[str, Callable[[Facts], Figure | None]] = {
    draw.__name__: draw for draw in (scan, qq, mspe, cross_validation, paths, heldout)
}
