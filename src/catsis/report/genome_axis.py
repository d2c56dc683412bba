"""The horizontal axis of a figure along the genome, or along one chromosome."""

import re

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.ticker import FuncFormatter, MaxNLocator

from catsis.arrays import Floats, Ints
from catsis.io.labels import GENETIC, NA
from catsis.report.style import shortened, text_points

AXIS_POINTS = 630
"""The least width of a scan's axis, which is not known until the figure is laid out."""
LABEL_FONT = FontProperties(size=8)
LABEL_GAP = 0.4
"""As a share of the label's own width."""
LONGEST_LABEL = 20
MOST_CHROMOSOMES = 60


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(9), name)


def _along_chromosome(positions: Floats, step: float) -> Floats:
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


def _label_chromosomes(axes: Axes, names: list[str], middles: Floats, widths: Floats) -> None:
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


def are_placed(positions: Floats) -> bool:
    return bool(np.isfinite(positions).mean() > 0.5)


def _in_order_of_file(axes: Axes, count: int) -> Floats:
    axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    axes.xaxis.set_major_formatter("{x:,.0f}")
    axes.set(xlim=(-0.01 * count, 1.01 * count + 1), xlabel="Predictor, in the order of the file")
    return np.arange(1.0, count + 1)


def genome_axis(axes: Axes, chrom: pd.Series, positions: Floats, unit: str) -> tuple[Floats, Ints]:
    """Lay the chromosomes end to end, and return each predictor's place and the number of its chromosome."""
    numbers = np.zeros(len(positions), np.int64)
    if not are_placed(positions):
        return _in_order_of_file(axes, len(positions)), numbers
    codes, labels = chrom.factorize(use_na_sentinel=False)
    names = ["?" if pd.isna(label) or label == NA else str(label) for label in labels]
    if len(names) == 1:
        x = _along_chromosome(positions, step=1)
        margin = max(0.01 * float(np.ptp(x)), 1)
        axes.set_xlim(x.min() - margin, x.max() + margin)
        position_axis(axes, None if names[0] in ("?", "0") else names[0], unit, most_ticks=12)
        return x, numbers

    order = sorted(range(len(names)), key=lambda code: _natural_order(names[code]))
    step = max(float(np.nanmax(positions)), 1) / np.bincount(codes).max()
    x = np.zeros(len(positions))
    starts = np.zeros(len(order) + 1)
    widths = np.zeros(len(order))
    for number, code in enumerate(order):
        rows = np.flatnonzero(codes == code)
        along = _along_chromosome(positions[rows], step)
        x[rows] = starts[number] + along - along.min()
        numbers[rows] = number
        widths[number] = max(float(np.ptp(along)), 1)
        starts[number + 1] = starts[number] + 1.02 * widths[number]
    axes.set_xlim(-0.01 * starts[-1], 1.01 * starts[-1])
    _label_chromosomes(axes, [names[code] for code in order], starts[:-1] + widths / 2, widths)
    if unit == GENETIC:
        axes.set_xlabel(f"{axes.get_xlabel()}, by position in {GENETIC}")
    return x, numbers
