"""The loci on the genome: their nearest genes, and the surroundings of the leading ones.

A `scan` is the rows of `Store.variants` for the cohort's predictors, with a column `neg_log10_p`.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import some
from catsis.io.tables.gene_map import GeneMap
from catsis.io.tables.gene_records import Gene
from catsis.io.writing.whole_files import read_json, write_json

if TYPE_CHECKING:
    from catsis.lmm.loci import Loci  # the report reads regions, and needs no Numba

logger = logging.getLogger(__name__)
LEADING = 6
"""How many loci get a regional plot."""
FEWEST_SHOWN = 50
SPARSE_SHARE = 0.2
SPARSE_FEWEST = 3
"""On a sparse map, that share of a chromosome's variants is enough, but no fewer than these."""
MOST_SHOWN = 3000
LINKED = 0.5
"""A region should hold the variants that have this r2 with its lead variant."""
MARGIN = 1.3


@dataclass(frozen=True)
class Region:
    """The arrays are of the variants from `start` to `end`, with the lead variant first."""

    locus: int
    chrom: str
    start: float
    end: float
    interval: list[float] | None
    by_dominance: bool
    """The p-values are then those of dominance."""
    pos: Floats
    neg_log10_p: Floats
    r2: Floats
    in_set: Bools
    is_pick: Bools
    genes: list[Gene]


def gene_columns(scan: pd.DataFrame, rows: Ints, intervals: Floats, genes: GeneMap) -> dict[str, list[Any]]:
    """Return the nearest gene of each of those rows of the scan, and all that overlap its interval."""
    sites = scan[["chrom", "bp"]].iloc[rows].to_numpy().tolist()
    nearest = [genes.nearest(*site) for site in sites]
    bare = dict.fromkeys(chrom for chrom, pos in sites if pos > 0 and chrom not in genes.genes)
    if genes.genes and bare:
        logger.warning("cohort.genes has no gene on %s, so the loci there have none.", some(bare))
    inside = [genes.within(chrom, *interval) for (chrom, _), interval in zip(sites, intervals, strict=True)]
    return {
        "gene": [each.names if each else None for each in nearest],
        "gene_distance": [each.distance if each else None for each in nearest],
        "interval_genes": [",".join(dict.fromkeys(gene.name for gene in own)) or None for own in inside],
    }


def _reach(distances: Floats, r2: Floats, needed: Bools) -> float:
    """LD spans kilobases in one species and megabases in another, so the data choose the width."""
    linked = np.quantile(distances[r2 >= LINKED], 0.9)
    wanted = MARGIN * max(linked, distances[needed].max(initial=0))
    fewest = int(np.clip(SPARSE_SHARE * len(distances), SPARSE_FEWEST, FEWEST_SHOWN))
    return max(float(np.clip(wanted, distances[:fewest].max(), distances.max())), 1)


def _region(cohort: Cohort, scan: pd.DataFrame, genes: GeneMap, loci: "Loci", locus: int) -> Region | None:
    by_dominance = bool(loci.by_dominance[locus])
    pos = scan["pos"].to_numpy()
    neg_log10_p = loci.dominance_significance if by_dominance else scan["neg_log10_p"].to_numpy()
    can_be_drawn = np.isfinite(pos) & np.isfinite(neg_log10_p)
    lead = np.searchsorted(cohort.predictors, loci.leads[locus])
    if not can_be_drawn[lead]:
        return None
    chrom = scan["chrom"].iloc[lead]
    others = np.flatnonzero((scan["chrom"] == chrom).to_numpy() & can_be_drawn)
    near = others[np.lexsort((others != lead, np.abs(pos[others] - pos[lead])))][: 1 + MOST_SHOWN]
    index = cohort.predictors[near]
    r2 = cohort.r2(index, loci.leads[locus])
    in_set = np.isin(index, loci.sets[locus].predictors)
    is_pick = np.isin(index, loci.leads[loci.regions == loci.regions[locus]])
    low, high = loci.intervals[locus].tolist()
    distances = np.abs(pos[near] - pos[lead])
    shown = distances <= _reach(distances, r2, in_set | is_pick | ((low <= pos[near]) & (pos[near] <= high)))
    start = pos[near[shown]].min().item()
    end = pos[near[shown]].max().item()
    arrays = {"pos": pos[near], "neg_log10_p": neg_log10_p[near], "r2": r2, "in_set": in_set, "is_pick": is_pick}
    arrays = {name: values[shown] for name, values in arrays.items()}
    interval = [low, high] if low <= high else None
    return Region(locus + 1, chrom, start, end, interval, by_dominance, **arrays, genes=genes.within(chrom, start, end))


def leading_regions(cohort: Cohort, scan: pd.DataFrame, genes: GeneMap, loci: "Loci") -> list[Region]:
    """Return the regions of the first loci that have a position."""
    regions = (_region(cohort, scan, genes, loci, locus) for locus in range(min(len(loci.leads), LEADING)))
    return [region for region in regions if region]


def save_regions(path: Path, regions: Sequence[Region]) -> None:
    write_json(path, [vars(each) for each in regions])


def load_regions(path: Path) -> list[Region]:
    regions = []
    for stored in read_json(path):
        arrays = {key: np.array(stored[key]) for key in ("pos", "neg_log10_p", "r2", "in_set", "is_pick")}
        genes = [Gene(*each) for each in stored["genes"]]
        regions.append(Region(**stored | arrays | {"genes": genes}))
    return regions
