"""The figures that set a study's traits side by side."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.cluster.hierarchy import leaves_list, linkage
from scipy.spatial.distance import squareform

from catsis.arrays import Floats
from catsis.io.labels import GENETIC
from catsis.io.store.store import Store, known_positions
from catsis.io.writing.whole_files import read_json
from catsis.report.genome import visible
from catsis.report.genome_axis import genome_axis
from catsis.report.style import GREYS, INK, new_figure, shortened
from catsis.results.study import Study
from catsis.together.genetic import phenotypic_correlations
from catsis.traits import TRAITS

NEAR = 0.01
"""Of the genome."""
SHARING_COLOURS = ("#56b4e9", "#e69f00", "#d55e00", "#5c0a14")
MOST_NUMBERED = 14
LONGEST_NAME = 24


def _banded_genome(axes: Axes, chrom: pd.Series, positions: Floats, unit: str) -> Floats:
    x, chromosomes = genome_axis(axes, chrom, positions, unit)
    for number in range(1, chromosomes.max() + 1, 2):
        own = x[chromosomes == number]
        axes.axvspan(own.min(), own.max(), color=GREYS[1], alpha=0.3, lw=0)
    return x


def _lead_variants(traits: Mapping[str, Path]) -> pd.DataFrame:
    parts = []
    for row, folder in enumerate(traits.values()):
        with np.load(folder / "mixed/picks.npz") as leads:
            stands = len(traits) * leads["p"] <= read_json(folder / "mixed/mixed.json")["first_threshold"]
            parts.append(pd.DataFrame({"row": row, "index": leads["index"], "p": leads["p"], "stands": stands}))
    return pd.concat(parts)


def loci(study: Path, traits: Mapping[str, Path]) -> Figure | None:
    traits = {name: folder for name, folder in traits.items() if (folder / "mixed/loci.tsv").is_file()}
    if not traits or not len(leads := _lead_variants(traits)):
        return None
    figure, axes = new_figure(10, 0.9 + 0.22 * max(len(traits), 4))
    store = Store(study / "ingest/store")
    variants = store.variants()
    x = _banded_genome(axes, variants["chrom"], variants["pos"].to_numpy(), store.contents.position_unit)
    rows = leads["row"].to_numpy()
    at = x[leads["index"]]
    chromosomes = variants["chrom"].to_numpy()[leads["index"]]
    reach = NEAR * np.ptp(x)
    sharing = [
        len(np.unique(rows[(np.abs(at - place) <= reach) & (chromosomes == own)]))
        for place, own in zip(at, chromosomes, strict=True)
    ]
    most = max([2, *sharing])
    colours = LinearSegmentedColormap.from_list("sharing", SHARING_COLOURS, most)
    sizes = np.clip(-2.5 * np.log10(np.maximum(leads["p"], 1e-40)), 8, None)
    axes.hlines(range(len(traits)), *axes.get_xlim(), color=GREYS[1], lw=0.4, zorder=0)
    marks = axes.scatter(at, rows, sizes, sharing, cmap=colours, vmin=0.5, vmax=most + 0.5, alpha=0.85, lw=0)
    stands = leads["stands"].to_numpy(bool)
    axes.scatter(at[stands], rows[stands], sizes[stands], facecolors="none", edgecolors=INK, lw=0.7)
    shrink = min(1, 8 / len(traits))
    figure.colorbar(marks, ticks=MaxNLocator(integer=True), label="Traits there", shrink=shrink, pad=0.01)
    axes.set_yticks(range(len(traits)), [shortened(name, LONGEST_NAME) for name in traits], fontsize=8)
    axes.set_ylim(len(traits) - 0.4, -0.6)
    return figure


def joint_scan(study: Study) -> Figure | None:
    scan = study.together("scores")
    if not len(scan):
        return None
    figure, axes = new_figure(10, 3.2)
    unit = GENETIC if "pos_unit" in scan else "bp"
    x = _banded_genome(axes, scan["chrom"], known_positions(scan["pos"].to_numpy(float), unit), unit)
    y = scan["neg_log10_p"].to_numpy()
    shown = visible(x, y)
    axes.plot(x[shown], y[shown], ".", ms=3, color=SHARING_COLOURS[-1], rasterized=True)
    axes.axhline(np.log10(len(y) / 0.05), color=INK, lw=0.7, ls="--")
    axes.set(ylabel="-log10 p, all traits", ylim=(0, None))
    return figure


def trait_correlations(traits: Mapping[str, Path]) -> pd.DataFrame:
    """Classes and censored times have none."""
    values = {}
    for name, folder in traits.items():
        with np.load(folder / "ingest/roster.npz") as roster:
            if TRAITS[roster["trait"].item()].is_ordered:
                values[name] = pd.Series(roster["y"], roster["samples"])
    return pd.DataFrame(phenotypic_correlations(pd.DataFrame(values).T.to_numpy()), list(values), list(values))


def correlations(study: Study) -> Figure | None:
    """The genetic ones lie above the diagonal."""
    table = trait_correlations(study.folders())
    if len(table) < 2:
        return None
    distances = squareform(np.clip(1 - table.fillna(0).abs().to_numpy(), 0, 1), checks=False)
    order = leaves_list(linkage(distances, "average", optimal_ordering=True))
    table = table.iloc[order, order]
    if len(pairs := study.together("correlations")):
        genetic = pairs.pivot(index="trait_a", columns="trait_b", values="genetic").reindex_like(table)
        table = table.where(np.tri(len(table), dtype=bool), genetic.fillna(genetic.T))
    side = float(np.clip(2.5 + 0.3 * len(table), 4, 10))
    figure, axes = new_figure(side + 0.8, side)
    figure.colorbar(axes.imshow(table, cmap="RdBu_r", vmin=-1, vmax=1), shrink=0.6, label="r")
    names = [shortened(name, LONGEST_NAME) for name in table]
    size = min(9.0, 400 / len(table))
    axes.set_xticks(range(len(names)), names, rotation=90, fontsize=size)
    axes.set_yticks(range(len(names)), names, fontsize=size)
    axes.spines[:].set_visible(False)
    for (row, column), r in np.ndenumerate(table.to_numpy()):
        if len(table) <= MOST_NUMBERED and row != column and np.isfinite(r):
            colour = "white" if abs(r) > 0.6 else "black"
            axes.text(column, row, f"{r:z.2f}", ha="center", va="center", fontsize=7, color=colour)
    return figure
