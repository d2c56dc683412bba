"""The figures with a point for each predictor: the Manhattan plots of the two scans, and their QQ plot."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator

from catsis.arrays import Floats, Ints
from catsis.io.labels import GENETIC
from catsis.report.facts import LABELS, Facts
from catsis.report.findings import GENOME_WIDE, SMALLEST_P
from catsis.report.style import COLOURS, GREYS, INK, log_axis, new_figure, shortened, text_points

PIXEL_COLUMNS = 1000
PIXEL_ROWS = 333
AXIS_POINTS = 630
"""The least width of a scan's axis, which is not known until the figure is laid out."""
LABEL_FONT = FontProperties(size=8)
LABEL_GAP = 0.4
"""As a share of the label's own width."""
LONGEST_LABEL = 20
MOST_CHROMOSOMES = 60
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


def natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def along_chromosome(positions: Floats, step: float) -> Floats:
    """A variant without a position is drawn between its neighbours in the file."""
    order = np.arange(len(positions))
    placed = np.flatnonzero(np.isfinite(positions))
    return np.interp(order, placed, positions[placed]) if len(placed) else step * order


def position_axis(axes: Axes, chrom: str | None, unit: str, most_ticks: int) -> None:
    """Label an axis whose limits are set, and are in that unit."""
    low, high = axes.get_xlim()
    size = 1.0
    if unit != GENETIC and high >= 1e6 and high - low >= 1e4:
        unit = "Mb"
        size = 1e6
    elif unit != GENETIC and high - low >= 1e3:
        unit = "kb"
        size = 1e3
    axes.xaxis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 5, 10], integer=True))
    axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value / size:,.12g}" if value >= 0 else ""))
    if chrom is None:
        axes.set_xlabel(f"Position ({unit})")
    else:
        name = f"chromosome {chrom}" if len(chrom) <= 2 else shortened(chrom, 30)
        axes.set_xlabel(f"Position on {name} ({unit})")


def label_chromosomes(axes: Axes, names: list[str], middles: Floats, widths: Floats) -> None:
    """Label those that have room, the longest first. The axis must have its limits."""
    labels = [shortened(name.removeprefix("chr"), LONGEST_LABEL) for name in names]
    low, high = axes.get_xlim()
    places = (middles - low) * AXIS_POINTS / (high - low)
    reach: dict[int, float] = {}
    for each in np.argsort(-widths, kind="stable"):
        if any(abs(places[each] - places[other]) < half for other, half in reach.items()):
            continue
        half = (1 + LABEL_GAP) * text_points(labels[each], LABEL_FONT) / 2
        if all(abs(places[each] - places[other]) >= half + reach[other] for other in reach):
            reach[each] = half
    shown = sorted(reach)
    axes.set_xticks(middles[shown], [labels[each] for each in shown], fontproperties=LABEL_FONT)
    axes.set_xlabel(
        "Chromosome" if len(names) <= MOST_CHROMOSOMES else f"Chromosome or scaffold ({len(names):,} in all)"
    )


def _by_position(facts: Facts, axes: Axes) -> tuple[Floats, Ints]:
    """Lay the chromosomes end to end, and return each predictor's place and its shade, 0 or 1."""
    chromosomes = facts.scan["chrom"].cat
    codes = chromosomes.codes.to_numpy()
    names = [*map(str, chromosomes.categories), "?"]  # a missing one has the code -1
    order = sorted(np.unique(codes), key=lambda code: natural_order(names[code]))
    positions = facts.positions
    shades = np.zeros(len(positions), np.int64)
    if len(order) == 1:
        x = along_chromosome(positions, step=1)
        margin = max(0.01 * float(np.ptp(x)), 1)
        axes.set_xlim(x.min() - margin, x.max() + margin)
        name = names[order[0]]
        position_axis(axes, None if name in ("?", "0") else name, facts.position_unit, most_ticks=12)
        return x, shades

    step = max(float(np.nanmax(positions)), 1) / max(np.bincount(codes + 1).max(), 1)
    x = np.zeros(len(positions))
    starts = np.zeros(len(order) + 1)
    widths = np.zeros(len(order))
    for place, code in enumerate(order):
        rows = np.flatnonzero(codes == code)
        along = along_chromosome(positions[rows], step)
        x[rows] = starts[place] + along - along.min()
        shades[rows] = place % 2
        widths[place] = max(float(np.ptp(along)), 1)
        starts[place + 1] = starts[place] + 1.02 * widths[place]
    axes.set_xlim(-0.01 * starts[-1], 1.01 * starts[-1])
    label_chromosomes(axes, [names[code] for code in order], starts[:-1] + widths / 2, widths)
    if facts.position_unit == GENETIC:
        axes.set_xlabel(f"{axes.get_xlabel()}, by position in {GENETIC}")
    return x, shades


def _manhattan(facts: Facts, axes: Axes, y: Floats) -> Floats:
    """Draw every predictor, by its position or else in the order of the file, and return their places."""
    if facts.has_positions:
        x, shades = _by_position(facts, axes)
    else:
        x = np.arange(1.0, len(y) + 1)
        shades = np.zeros(len(y), np.int64)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.xaxis.set_major_formatter("{x:,.0f}")
        axes.set_xlabel("Predictor, in the order of the file")
    shown = visible(x, y)
    for shade, colour in enumerate(GREYS):
        rows = shown[shades[shown] == shade]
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
