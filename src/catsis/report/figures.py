"""The report's figures. Each function returns None where the run has nothing for it."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from catsis.arrays import Floats, Ints
from catsis.config.model import METHODS
from catsis.report.facts import LABELS, Facts
from catsis.report.style import COLOURS, GREYS, INK, new_figure
from catsis.traits.presentation import HeldOutPlot, Predicted

PIXEL_COLUMNS = 1000
PIXEL_ROWS = 333
MOST_CHROMOSOME_LABELS = 40


def _pixels(values: Floats, count: int) -> Ints:
    return (count * (values - values.min()) / (np.ptp(values) or 1)).astype(np.int64)


def _visible(x: Floats, y: Floats) -> Ints:
    """Return one point for each pixel that has any, so that a million predictors draw as fast as a few."""
    finite = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(finite):
        return finite
    owner = np.full((PIXEL_COLUMNS + 1, PIXEL_ROWS + 1), -1)
    owner[_pixels(x[finite], PIXEL_COLUMNS), _pixels(y[finite], PIXEL_ROWS)] = finite
    return owner[owner >= 0]


def _log_axis(axes: Axes) -> None:
    axes.set_xscale("log")
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,g}"))
    axes.xaxis.set_minor_formatter(NullFormatter())


@dataclass(frozen=True)
class _Layout:
    """Where each predictor is drawn."""

    x: Floats
    y: Floats
    shade: Ints
    shown: Ints


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def _along_chromosome(positions: Floats, step: float) -> Floats:
    """A variant without a position is drawn between its neighbours in the file."""
    order = np.arange(len(positions))
    placed = np.flatnonzero(positions > 0)
    along = np.interp(order, placed, positions[placed]) if len(placed) else step * order
    return along - along.min()


def _by_position(facts: Facts, axes: Axes) -> _Layout:
    """Lay the chromosomes end to end."""
    chromosomes = facts.scan["chrom"].cat
    codes = chromosomes.codes.to_numpy()
    names = [*map(str, chromosomes.categories), "?"]  # a missing one has the code -1
    positions = facts.scan["pos"].fillna(0).to_numpy()
    step = max(positions.max(), 1) / max(np.bincount(codes + 1).max(), 1)

    x = np.zeros(len(positions))
    shade = np.zeros(len(positions), np.int64)
    start = 0.0
    middles = []
    labels = []
    for place, code in enumerate(sorted(np.unique(codes), key=lambda code: _natural_order(names[code]))):
        rows = np.flatnonzero(codes == code)
        along = _along_chromosome(positions[rows], step)
        width = max(along.max(), 1)
        x[rows] = start + along
        shade[rows] = place % 2
        middles.append(start + width / 2)
        labels.append(names[code].removeprefix("chr"))
        start += 1.02 * width

    stride = len(labels) // MOST_CHROMOSOME_LABELS + 1
    axes.set_xticks(middles[::stride], labels[::stride], fontsize=8)
    axes.set(xlabel="Chromosome", ylabel="-log10 p, round 1", xlim=(-0.01 * start, 1.01 * start))
    axes.axhline(-np.log10(5e-8), color=INK, lw=0.6, ls=":", label="p = 5e-8")
    y = facts.scan["neg_log10_p"].to_numpy()
    return _Layout(x, y, shade, _visible(x, y))


def _by_rank(facts: Facts, axes: Axes) -> _Layout:
    y = facts.scan["score"].to_numpy()
    rank = np.argsort(np.argsort(-y, kind="stable")) + 1.0
    _log_axis(axes)
    axes.set(xlabel="Rank in round 1", ylabel=f"{LABELS[facts.config['screen']['statistic']]} score")
    return _Layout(rank, y, np.zeros(len(y), np.int64), _visible(np.log(rank), y))


def _selected_rows(facts: Facts) -> dict[str, pd.Index]:
    marked = facts.marked
    if facts.config["screen"]["strategy"] == "forward":
        return {"Picked by forward screening": marked.index}
    return {f"Selected in round {number}": marked.index[marked["round"] == number] for number in (1, 2)}


def scan(facts: Facts) -> Figure:
    figure, axes = new_figure(10, 3.6)
    layout = _by_position(facts, axes) if facts.has_positions else _by_rank(facts, axes)
    for shade, colour in enumerate(GREYS):
        rows = layout.shown[layout.shade[layout.shown] == shade]
        axes.plot(layout.x[rows], layout.y[rows], ".", ms=3, color=colour, rasterized=True)
    for (name, marked), marker, colour in zip(_selected_rows(facts).items(), "oD", COLOURS, strict=False):
        if len(marked):
            label = f"{name} ({len(marked)})"
            axes.plot(layout.x[marked], layout.y[marked], marker, ms=4, color=colour, label=label, clip_on=False)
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
        _log_axis(axes)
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
                axes.plot(wide.index, wide.loc[:, columns].to_numpy(), color=tone, lw=0.7)

    return _by_method(facts, "Coefficient", draw)


def heldout(facts: Facts) -> Figure | None:
    predictions = facts.results.predictions
    table = facts.results.heldout
    if predictions is None or table is None:
        return None
    accuracies = table[facts.presentation.accuracy.column]
    methods = {
        method: Predicted(LABELS[method], colour, accuracy, predictions[method].to_numpy(float))
        for method, accuracy, colour in zip(table["method"], accuracies, cycle(COLOURS))
    }
    plot = HeldOutPlot(
        y=predictions["response"].to_numpy(float),
        folds=predictions["fold"].to_numpy(),
        methods=list(methods.values()),
        recommended=methods[facts.results.recommended],
        guide_colour=GREYS[0],
    )
    figure, (left, right) = new_figure(10, 4, 2)
    facts.presentation.plot_heldout(left, right, plot)
    return figure


FIGURES: dict[str, Callable[[Facts], Figure | None]] = {
    draw.__name__: draw for draw in (scan, qq, mspe, cross_validation, paths, heldout)
}
