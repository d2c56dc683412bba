"""The loci on the genome: their nearest genes, and the surroundings of the leading ones.

A `scan` is the rows of `Store.variants` for the cohort's predictors, with a column `neg_log10_p`.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import some
from catsis.io.tables.gene_map import GeneMap
from catsis.io.tables.gene_records import Gene
from catsis.io.writing.whole_files import read_json, write_json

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
    pos: Floats
    neg_log10_p: Floats
    r2: Floats
    in_set: Bools
    is_pick: Bools
    genes: list[Gene]


def gene_columns(scan: pd.DataFrame, rows: Ints, genes: GeneMap) -> dict[str, list[Any]]:
    """Return the nearest gene of each of those rows of the scan."""
    sites = scan[["chrom", "bp"]].iloc[rows].to_numpy().tolist()
    nearest = [genes.nearest(*site) for site in sites]
    bare = dict.fromkeys(chrom for chrom, pos in sites if pos > 0 and chrom not in genes.genes)
    if genes.genes and bare:
        logger.warning("cohort.genes has no gene on %s, so the loci there have none.", some(bare))
    return {
        "gene": [each.names if each else None for each in nearest],
        "gene_distance": [each.distance if each else None for each in nearest],
    }


def _reach(distances: Floats, r2: Floats, needed: Bools) -> float:
    """LD spans kilobases in one species and megabases in another, so the data choose the width."""
    linked = np.quantile(distances[r2 >= LINKED], 0.9)
    wanted = MARGIN * max(linked, distances[needed].max(initial=0))
    fewest = int(np.clip(SPARSE_SHARE * len(distances), SPARSE_FEWEST, FEWEST_SHOWN))
    return max(float(np.clip(wanted, distances[:fewest].max(), distances.max())), 1)


def leading_regions(
    cohort: Cohort, scan: pd.DataFrame, genes: GeneMap, rows: Ints, peaks: Ints, sets: Sequence[Ints]
) -> list[Region]:
    """Return the regions of the first loci that have a position.

    For each locus, `rows` has its lead variant's row of the scan, `peaks` its peak, and `sets` its credible set.
    """
    pos = scan["pos"].to_numpy()
    neg_log10_p = scan["neg_log10_p"].to_numpy()
    can_be_drawn = np.isfinite(pos) & np.isfinite(neg_log10_p)
    regions = []
    for locus in np.flatnonzero(can_be_drawn[rows[:LEADING]]).tolist():
        lead = rows[locus]
        chrom = scan["chrom"].iloc[lead]
        others = np.flatnonzero((scan["chrom"] == chrom).to_numpy() & can_be_drawn)
        near = others[np.lexsort((others != lead, np.abs(pos[others] - pos[lead])))][: 1 + MOST_SHOWN]
        r2 = cohort.r2(cohort.predictors[near], cohort.predictors[lead])
        in_set = np.isin(near, sets[locus])
        is_pick = np.isin(near, rows[peaks == peaks[locus]])
        distances = np.abs(pos[near] - pos[lead])
        shown = distances <= _reach(distances, r2, in_set | is_pick)
        start = pos[near[shown]].min().item()
        end = pos[near[shown]].max().item()
        arrays = {"pos": pos[near], "neg_log10_p": neg_log10_p[near], "r2": r2, "in_set": in_set, "is_pick": is_pick}
        arrays = {name: values[shown] for name, values in arrays.items()}
        regions.append(Region(locus + 1, chrom, start, end, **arrays, genes=genes.within(chrom, start, end)))
    return regions


def save_regions(path: Path, regions: Sequence[Region]) -> None:
    write_json(path, [vars(each) for each in regions])


def load_regions(path: Path) -> list[Region]:
    regions = []
    for stored in read_json(path):
        arrays = {key: np.array(stored[key]) for key in ("pos", "neg_log10_p", "r2", "in_set", "is_pick")}
        genes = [Gene(*each) for each in stored["genes"]]
        regions.append(Region(**stored | arrays | {"genes": genes}))
    return regions
