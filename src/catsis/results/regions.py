"""The loci on the genome: their nearest genes, and the surroundings of the leading ones."""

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
from catsis.io.labels import GENETIC
from catsis.io.store.store import known_positions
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
"""The r2 of the variants that a region should hold."""
MARGIN = 1.3


@dataclass(frozen=True)
class PlacedScan:
    """`mixed/scores.tsv`, whose rows are the cohort's predictors."""

    chrom: "pd.Series[str]"
    pos: Floats | Ints
    placed: Bools
    neg_log10_p: Floats
    unit: str

    @classmethod
    def read(cls, path: Path, unit: str) -> "PlacedScan":
        columns = {"chrom": str, "pos": float, "neg_log10_p": float}
        absent = {"pos": ["NA"], "neg_log10_p": ["NA"]}
        table = pd.read_csv(
            path, sep="\t", usecols=list(columns), dtype=columns, keep_default_na=False, na_values=absent
        )
        chrom = table["chrom"].astype("category")  # asked for that at once, pandas would turn 01 into a number
        placed = np.isfinite(known_positions(table["pos"].to_numpy(), unit))
        pos = table["pos"].fillna(0).to_numpy(np.float64 if unit == GENETIC else np.int64)
        return cls(chrom, pos, placed, table["neg_log10_p"].to_numpy(), unit)

    @property
    def chromosomes(self) -> list[str]:
        """Those with a physical position."""
        return [] if self.unit == GENETIC else list(self.chrom[self.placed].unique())


@dataclass(frozen=True)
class Region:
    locus: int
    chrom: str
    start: float
    end: float
    pos: Floats | Ints
    """Of the variants between those two, the pick first."""
    neg_log10_p: Floats
    r2: Floats
    in_set: Bools
    is_pick: Bools
    genes: list[Gene]


def gene_columns(scan: PlacedScan, rows: Ints, genes: GeneMap) -> dict[str, list[Any]]:
    """Return the nearest gene of each of those rows of the scan."""
    sites = [(scan.chrom[row], int(scan.pos[row])) for row in rows]
    nearest = [genes.nearest(*site) for site in sites]
    bare = dict.fromkeys(chrom for chrom, pos in sites if pos > 0 and chrom not in genes.genes)
    if genes.genes and bare:
        logger.warning("cohort.genes has no gene on %s, so the loci there have none.", some(bare))
    return {
        "gene": [each.names if each else None for each in nearest],
        "gene_distance": [each.distance if each else None for each in nearest],
    }


def _neighbours(scan: PlacedScan, row: int) -> Ints:
    """Return the tested variants around that one, from itself outwards."""
    eligible = (scan.chrom == scan.chrom[row]).to_numpy() & scan.placed & np.isfinite(scan.neg_log10_p)
    eligible[row] = False
    others = np.flatnonzero(eligible)
    order = np.argsort(np.abs(scan.pos[others] - scan.pos[row]), kind="stable")
    return np.append(row, others[order[:MOST_SHOWN]])


def _reach(distances: Floats, r2: Floats, needed: Bools) -> float:
    """Linkage spans kilobases in one species and megabases in another, so the data choose the width."""
    linked = np.quantile(distances[r2 >= LINKED], 0.9)
    wanted = MARGIN * max(linked, distances[needed].max(initial=0))
    fewest = int(np.clip(SPARSE_SHARE * len(distances), SPARSE_FEWEST, FEWEST_SHOWN))
    least = distances[:fewest].max()
    return max(float(np.clip(wanted, least, distances.max())), 1)


def region(cohort: Cohort, scan: PlacedScan, genes: GeneMap, locus: int, row: int, peak: Ints, members: Ints) -> Region:
    """`row` is the pick's in the scan, `peak` has all the picks of its region, and `members` its credible set."""
    rows = _neighbours(scan, row)
    r2 = cohort.r2(cohort.predictors[rows], cohort.predictors[row])
    in_set = np.isin(rows, members)
    is_pick = np.isin(rows, peak)
    distances = np.abs(scan.pos[rows] - scan.pos[row])
    shown = distances <= _reach(distances, r2, in_set | is_pick)
    pos = scan.pos[rows[shown]]
    chrom = scan.chrom[row]
    start = pos.min().item()
    end = pos.max().item()
    return Region(
        locus=locus,
        chrom=chrom,
        start=start,
        end=end,
        pos=pos,
        neg_log10_p=scan.neg_log10_p[rows[shown]],
        r2=r2[shown],
        in_set=in_set[shown],
        is_pick=is_pick[shown],
        genes=genes.within(chrom, start, end),
    )


def leading_regions(
    cohort: Cohort, scan: PlacedScan, genes: GeneMap, rows: Ints, peaks: Ints, sets: Sequence[Ints]
) -> list[Region]:
    """Return those of the first picks that have a position."""
    return [
        region(cohort, scan, genes, locus, int(row), rows[peaks == peaks[locus - 1]], members)
        for locus, row, members in zip(range(1, LEADING + 1), rows, sets, strict=False)
        if scan.placed[row] and np.isfinite(scan.neg_log10_p[row])
    ]


def save_regions(path: Path, regions: Sequence[Region]) -> None:
    write_json(path, [vars(each) for each in regions])


def load_regions(path: Path) -> list[Region]:
    regions = []
    for stored in read_json(path):
        arrays = {key: np.array(stored[key]) for key in ("pos", "neg_log10_p", "r2", "in_set", "is_pick")}
        genes = [Gene(*each) for each in stored["genes"]]
        regions.append(Region(**stored | arrays | {"genes": genes}))
    return regions
