"""The figures with a point for each predictor: the Manhattan plots of the two scans, and their QQ plot."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke

from catsis.arrays import Floats, Ints
from catsis.report.facts import LABELS, Facts
from catsis.report.findings import GENOME_WIDE, SMALLEST_P
from catsis.report.genome_axis import genome_axis
from catsis.report.style import COLOURS, GREYS, INK, log_axis, new_figure

PIXEL_COLUMNS = 1000
PIXEL_ROWS = 333
MOST_NUMBERED_LOCI = 20
HALO = withStroke(linewidth=2.5, foreground="white")


def _pixels(values: Floats, count: int) -> Ints:
    return (count * (values - values.min()) / (np.ptp(values) or 1)).astype(np.int64)


def visible(x: Floats, y: Floats) -> Ints:
    """Return one point for each pixel that has any, so that a million predictors draw as fast as a few."""
    finite = np.flatnonzero(np.isfinite(x) & np.isfinite(y))
    if not len(finite):
        return finite
    owner = np.full((PIXEL_COLUMNS + 1, PIXEL_ROWS + 1), -1)
    owner[_pixels(x[finite], PIXEL_COLUMNS), _pixels(y[finite], PIXEL_ROWS)] = finite
    return owner[owner >= 0]


def _manhattan(facts: Facts, axes: Axes, y: Floats) -> Floats:
    """Draw every predictor, by its position or else in the order of the file, and return their places."""
    x, chromosomes = genome_axis(axes, facts.scan["chrom"], facts.positions, facts.position_unit)
    shown = visible(x, y)
    for shade, colour in enumerate(GREYS):
        rows = shown[chromosomes[shown] % 2 == shade]
        axes.plot(x[rows], y[rows], ".", ms=3, color=colour, rasterized=True)
    return x


def _selected_rows(facts: Facts) -> dict[str, pd.Index]:
    marked = facts.marked
    if facts.config["screen"]["strategy"] == "forward":
        return {"Picked by forward screening": marked.index}
    return {f"Selected in round {number}": marked.index[marked["round"] == number] for number in (1, 2)}


def _finish(figure: Figure, axes: Axes) -> None:
    axes.set_ylim(0, None)
    if axes.get_legend_handles_labels()[0]:
        figure.legend(loc="outside upper right", ncols=3)


def scan(facts: Facts) -> Figure:
    figure, axes = new_figure(10, 3.6)
    if facts.has_positions:
        y = facts.scan["neg_log10_p"].to_numpy()
        x = _manhattan(facts, axes, y)
        axes.axhline(-np.log10(GENOME_WIDE), color=INK, lw=0.6, ls=":", label="p = 5e-8")
        axes.set_ylabel("-log10 p, round 1")
    else:
        y = facts.scan["score"].to_numpy()
        x = np.argsort(np.argsort(-y, kind="stable")) + 1.0
        log_axis(axes)
        axes.set(xlabel="Rank in round 1", ylabel=f"{LABELS[facts.config['screen']['statistic']]} score")
        shown = visible(np.log(x), y)
        axes.plot(x[shown], y[shown], ".", ms=3, color=GREYS[0], rasterized=True)
    for (name, marked), marker, colour in zip(_selected_rows(facts).items(), "oD", COLOURS, strict=False):
        if len(marked):
            label = f"{name} ({len(marked)})"
            axes.plot(x[marked], y[marked], marker, ms=4, color=colour, label=label, clip_on=False)
    _finish(figure, axes)
    return figure


def _number_loci(axes: Axes, x: Floats, y: Floats, rows: Ints) -> None:
    """Leave out a number that would cover an earlier one."""
    width = np.ptp(axes.get_xlim())
    height = np.ptp(axes.get_ylim())
    taken: list[int] = []
    for number, row in enumerate(rows[:MOST_NUMBERED_LOCI], 1):
        beside = np.abs(x[taken] - x[row]) < 0.02 * width
        level = np.abs(y[taken] - y[row]) < 0.06 * height
        if not (beside & level).any():
            point = (x[row], y[row])
            axes.annotate(str(number), point, (4, 3), textcoords="offset points", fontsize=9, path_effects=[HALO])
            taken.append(row)


def _draw_thresholds(facts: Facts, axes: Axes) -> None:
    """The rule eases with each locus."""
    first = facts.notes["mixed"]["first_threshold"]
    last = facts.notes["mixed"]["last_threshold"]
    label = f"Threshold for the first {facts.terms.locus}, p = {first:.1e}"
    axes.axhline(-np.log10(first), color=INK, lw=0.7, ls="--", label=label)
    if last > first:
        axes.axhline(-np.log10(last), color=INK, lw=0.7, ls=":", label=f"Where picking stopped, p = {last:.1e}")


def mixed_scan(facts: Facts) -> Figure | None:
    if facts.findings is None:
        return None
    figure, axes = new_figure(10, 3.4)
    y = facts.mixed_scan["neg_log10_p"].to_numpy()
    x = _manhattan(facts, axes, y)
    axes.set_ylabel("-log10 p, mixed model")
    _draw_thresholds(facts, axes)
    rows = facts.pick_rows
    loci = facts.results.loci
    by_dominance = (loci["test"] == "dominance").to_numpy()
    y = y.copy()
    y[rows[by_dominance]] = -np.log10(np.maximum(loci["p"][by_dominance], SMALLEST_P))
    is_weak = ~by_dominance & (loci["p"] >= GENOME_WIDE).to_numpy() & facts.is_human
    if facts.is_human:
        axes.axhline(-np.log10(GENOME_WIDE), color=COLOURS[1], lw=0.7, label="p = 5e-8")
    marks = {
        facts.terms.loci.capitalize() + (" past 5e-8" if is_weak.any() else ""): (~by_dominance & ~is_weak, "D", None),
        "Loci by the FDR rule alone": (is_weak, "D", "white"),
        "Loci by dominance, at its p": (by_dominance, "^", None),
    }
    for name, (flags, marker, fill) in marks.items():
        if len(own := rows[flags]):
            label = f"{name} ({len(own)})"
            axes.plot(x[own], y[own], marker, ms=4.5, color=COLOURS[1], mfc=fill, label=label, clip_on=False)
    _finish(figure, axes)
    _number_loci(axes, x, y, rows)
    return figure


def _plot_quantiles(axes: Axes, neg_log10_p: pd.Series, colour: str, label: str) -> float:
    """Return the largest expected value; 0 where nothing was tested."""
    observed = -np.sort(-neg_log10_p.dropna().to_numpy())
    if not len(observed):
        return 0
    expected = -np.log10((np.arange(len(observed)) + 0.5) / len(observed))
    shown = visible(expected, observed)
    axes.plot(expected[shown], observed[shown], ".", ms=4, color=colour, rasterized=True, label=label)
    return float(expected[0])


def qq(facts: Facts) -> Figure | None:
    figure, axes = new_figure(4.9, 3.6)
    rows = facts.gauged_rows
    end = _plot_quantiles(
        axes, facts.scan["neg_log10_p"].iloc[rows], COLOURS[0], f"Without the mixed model: {facts.inflation:.2f}"
    )
    if not end:
        return None
    title = facts.terms.inflation.capitalize()
    if facts.findings is None:
        axes.set_title(f"{title} {facts.inflation:.2f}")
    else:
        _plot_quantiles(
            axes, facts.mixed_scan["neg_log10_p"].iloc[rows], COLOURS[1], f"With it: {facts.mixed_inflation:.2f}"
        )
        figure.legend(loc="outside upper center", ncols=2, title=title, markerscale=2, handletextpad=0)
    axes.plot([0, end], [0, end], color=GREYS[0], lw=1, zorder=0)
    axes.set(xlabel="Expected -log10 p", ylabel="Observed -log10 p")
    return figure


def gene_qq(facts: Facts) -> Figure | None:
    if facts.findings is None or not len(genes := facts.findings.genes):
        return None
    figure, axes = new_figure(4.9, 3.6)
    end = _plot_quantiles(axes, -np.log10(genes["p"]), COLOURS[1], "")
    axes.plot([0, end], [0, end], color=GREYS[0], lw=1, zorder=0)
    axes.axhline(-np.log10(facts.findings.gene_limit), color=INK, lw=0.7, ls="--")
    axes.set(xlabel="Expected -log10 p", ylabel="Observed -log10 p", title=f"{len(genes):,} genes")
    return figure
