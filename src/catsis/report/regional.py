"""The regional plot of a locus: the scan around its lead variant, coloured by LD, and the genes beneath."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D

from catsis.io.tables.gene_map import distance
from catsis.report.facts import Facts
from catsis.report.findings import Locus
from catsis.report.genome_axis import position_axis
from catsis.report.style import COLOURS, GREYS, INK, new_figure, shortened, text_points
from catsis.results.regions import Region

R2_FROM = (0.0, 0.2, 0.4, 0.6, 0.8)
R2_COLOURS = (GREYS[1], "#56b4e9", COLOURS[2], COLOURS[4], COLOURS[1])
INTERVAL_COLOUR = "#eef1e4"
GENE_ROWS = 4
GENE_FONT = FontProperties(size=7.5, style="italic")
AXIS_POINTS = 290
"""The least width of the axis, which is not known until the figure is laid out."""
LONGEST_GENE_NAME = 20
GAP = 0.03


def _plot_genes(axes: Axes, region: Region) -> None:
    """Give each gene the first row with room, the nearest to the lead variant first. Places are shares of the axis."""
    low, high = axes.get_xlim()
    on_axis = axes.get_yaxis_transform()
    drawn: list[tuple[int, float, float]] = []
    for gene in sorted(region.genes, key=lambda gene: distance(gene, region.pos[0])):
        name = shortened(gene.name, LONGEST_GENE_NAME)
        label = {"+": f"{name}\N{RIGHTWARDS ARROW}", "-": f"\N{LEFTWARDS ARROW}{name}"}.get(gene.strand, name)
        start = max((gene.start - low) / (high - low), 0)
        end = min((gene.end - low) / (high - low), 1)
        half = text_points(label, GENE_FONT) / AXIS_POINTS / 2
        middle = min(max((start + end) / 2, half), 1 - half)
        left = min(start, middle - half)
        right = max(end, middle + half)
        taken = {row for row, first, last in drawn if first < right + GAP and left < last + GAP}
        row = min(set(range(GENE_ROWS)) - taken, default=None)
        if row is not None:
            drawn.append((row, left, right))
            ends = [start, max(end, start + 0.003)]
            axes.plot(ends, [row + 0.8] * 2, color=COLOURS[0], lw=3, solid_capstyle="butt", transform=on_axis)
            axes.text(middle, row + 0.62, label, ha="center", va="bottom", font=GENE_FONT, transform=on_axis)
    axes.axvline(region.pos[0], color=GREYS[0], lw=0.6, ls=":", zorder=0)
    count = "Genes" if len(drawn) == len(region.genes) else f"{len(drawn)} of {len(region.genes):,}\ngenes"
    axes.set(ylim=(GENE_ROWS + 0.1, -0.1), yticks=[])
    axes.set_ylabel(count, fontsize=8)
    axes.spines["left"].set_visible(False)


def _plot_variants(axes: Axes, region: Region) -> None:
    colours = np.array(R2_COLOURS)[np.searchsorted(R2_FROM, region.r2, side="right") - 1]
    order = np.lexsort((region.r2, region.in_set))
    order = order[order > 0]
    edges = [INK if member else "none" for member in region.in_set[order]]
    sizes = np.where(region.in_set[order], 30, 16)
    axes.scatter(region.pos[order], region.neg_log10_p[order], sizes, colours[order], edgecolors=edges, lw=0.9)
    others = np.flatnonzero(region.is_pick)[1:]
    axes.scatter(
        region.pos[others], region.neg_log10_p[others], 22, COLOURS[3], marker="D", edgecolors="none", zorder=3
    )
    edge = INK if region.in_set[0] else "none"
    axes.scatter(region.pos[0], region.neg_log10_p[0], 55, COLOURS[3], marker="D", edgecolors=edge, lw=0.9, zorder=3)
    if region.interval:
        axes.axvspan(*region.interval, color=INTERVAL_COLOUR, lw=0, zorder=0)
    margin = max(0.03 * (region.end - region.start), 1)
    axes.set(
        xlim=(region.start - margin, region.end + margin),
        ylabel="-log10 p of dominance" if region.by_dominance else "-log10 p",
    )
    axes.set_ylim(0, 1.08 * max(region.neg_log10_p.max(), 1))


def _key(label: str, colour: str, marker: str = "o", edge: str = "none") -> Line2D:
    return Line2D([], [], ls="", marker=marker, ms=5.5, mfc=colour, mec=edge, label=label)


def _add_legend(figure: Figure, region: Region) -> None:
    keys = [_key("Lead", COLOURS[3], "D")]
    if region.in_set.any():
        keys.append(_key("Set", "white", edge=INK))
    if region.interval:
        keys.append(_key("Interval", INTERVAL_COLOUR, "s", GREYS[1]))
    keys.append(_key(f"r² < {R2_FROM[1]}", R2_COLOURS[0]))
    keys += [_key(f"≥ {least}", colour) for least, colour in zip(R2_FROM[1:], R2_COLOURS[1:], strict=True)]
    figure.legend(
        handles=keys, loc="outside lower center", ncols=len(keys), fontsize=7.5, handletextpad=0, columnspacing=0.2
    )


def _title(locus: Locus, region: Region) -> str:
    title = f"Locus {locus.number}: {shortened(locus.pick.predictor, 24)}"
    elsewhere = len(locus.members) - int(region.in_set.sum())
    return f"{title} ({elsewhere:,} of its set not shown)" if elsewhere else title


def regional(facts: Facts, number: int) -> Figure | None:
    findings = facts.findings
    if findings is None or number not in findings.regions:
        return None
    region = findings.regions[number]
    locus = findings.loci[number - 1]
    if region.genes:
        figure = Figure((4.9, 4.3), layout="constrained")
        top, bottom = figure.subplots(2, 1, sharex=True, height_ratios=(5, 2))
        _plot_variants(top, region)
        _plot_genes(bottom, region)
    else:
        figure, top = new_figure(4.9, 3.3)
        bottom = top
        _plot_variants(top, region)
    position_axis(bottom, locus.pick.chrom, facts.position_unit, most_ticks=5)
    top.set_title(_title(locus, region))
    _add_legend(figure, region)
    return figure
