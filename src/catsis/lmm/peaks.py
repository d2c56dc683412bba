"""Which lead variants make one peak, and which locus accounts for any other predictor that passes the rule."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.lanes import LANES
from catsis.cohort.genotypes.products import correlations, correlations_with
from catsis.lmm.genome import UNKNOWN, Genome
from catsis.lmm.notes import FAILS_GIVEN_LOCI, IN_PEAK, NO_ROOM
from catsis.lmm.selection import Selection
from catsis.parallel import spans, thread_map

LINKED = 0.2
"""The least r2 of two predictors in one peak."""
PROXY = 0.5
"""A peak spans the predictors that have this r2 with its lead variant."""
NEAREST = 3000
STRAYS = 0.1
"""This share of the proxies, on each side, may be misplaced or may mark ancestry."""
ADJOINING = 1 / 5000
"""Of the whole map, which is 600 kb in humans. Lead variants this near are one peak whatever their r2."""
ROWS_AT_ONCE = 4096


def _neighbours(cohort: Cohort, genome: Genome, lead: int) -> Ints:
    positions = genome.positions[cohort.predictors]
    beside = np.flatnonzero((genome.chromosomes[cohort.predictors] == genome.chromosomes[lead]) & (positions > 0))
    nearest_first = np.argsort(np.abs(positions[beside] - genome.positions[lead]), kind="stable")
    return cohort.predictors[np.sort(beside[nearest_first[:NEAREST]])]


def _spans(cohort: Cohort, genome: Genome, leads: Ints, threads: int) -> Floats:
    """Return where each lead variant's peak starts and ends. Lead variants that follow each other share a pass."""
    ends = np.full((2, len(leads)), np.nan)
    placed = np.flatnonzero(genome.positions[leads] > 0)
    placed = placed[np.argsort(leads[placed])]
    for span in spans(len(placed), LANES):
        neighbours = [_neighbours(cohort, genome, lead) for lead in leads[placed[span]]]
        index = np.unique(np.concatenate(neighbours))
        r = correlations_with(cohort, leads[placed[span]], index, threads)
        for place, own, row in zip(placed[span], neighbours, r, strict=True):
            here = genome.positions[leads[place]]
            proxies = np.append(genome.positions[own[row[np.searchsorted(index, own)] ** 2 >= PROXY]], here)
            low, high = np.quantile(proxies, [STRAYS, 1 - STRAYS], method="nearest")
            ends[:, place] = [min(low, here), max(high, here)]
    return ends


def may_share(genome: Genome, some: Ints, others: Ints) -> Bools:
    """Flag the pairs that are not known to lie on two chromosomes."""
    first = genome.chromosomes[some, None]
    second = genome.chromosomes[others]
    return np.asarray((first == second) | (first == UNKNOWN) | (second == UNKNOWN))


def regions(cohort: Cohort, genome: Genome, leads: Ints, threads: int = 1) -> Ints:
    """Number the lead variants' peaks from 1, in the order of their first lead variants."""
    if len(leads) < 2:
        return np.ones(len(leads), np.int64)
    linked = (correlations(cohort, leads, threads) ** 2 >= LINKED) & may_share(genome, leads, leads)
    low, high = _spans(cohort, genome, leads, threads)
    gaps = np.maximum(low[:, None] - high, low - high[:, None])
    adjoining = (gaps <= ADJOINING * genome.length) & (genome.chromosomes[leads, None] == genome.chromosomes[leads])
    return np.asarray(connected_components(linked | adjoining, directed=False)[1] + 1, np.int64)


@dataclass(frozen=True)
class PassedOver:
    """The predictors whose p-value in the scan passes the rule, and that are no loci."""

    index: Ints
    p: Floats
    p_given_loci: Floats
    """NaN for one that the loci make up."""
    locus: Ints
    """The number of the one that it is most correlated with."""
    r2: Floats
    reason: list[str]


def passed_over(cohort: Cohort, selection: Selection, threads: int) -> PassedOver:
    limit = selection.rule.limit(len(selection.leads))
    p = selection.scan.p
    places = np.flatnonzero((p <= limit) & ~np.isin(cohort.predictors, selection.leads))
    index = cohort.predictors[places]
    given = selection.conditional.p[places]
    closest = np.zeros(len(index), np.int64)
    for span in spans(len(index), ROWS_AT_ONCE):
        closest[span] = np.abs(correlations_with(cohort, selection.leads, index[span], threads)).argmax(axis=0)
    r2 = np.zeros(len(index))

    def measure(locus: int) -> None:
        r2[closest == locus] = cohort.r2(index[closest == locus], selection.leads[locus])

    list(thread_map(measure, np.unique(closest).tolist(), threads))
    reason = np.select([given <= limit, r2 >= LINKED], [NO_ROOM, IN_PEAK], FAILS_GIVEN_LOCI)
    return PassedOver(index, p[places], given, closest + 1, r2, reason.tolist())
