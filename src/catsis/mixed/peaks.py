"""Which picks make one peak, and which locus accounts for a predictor that passed the rule and was not picked."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.genome import UNKNOWN, Genome
from catsis.mixed.loci import Picks
from catsis.mixed.notes import FAILS_GIVEN_LOCI, IN_PEAK, NO_ROOM
from catsis.parallel import spans

LINKED = 0.2
"""The least r2 of two predictors in one peak."""
PROXY = 0.5
"""A peak spans the predictors that have this r2 with its pick."""
NEAREST = 3000
STRAYS = 0.1
"""This share of the proxies, on each side, may be misplaced or may mark ancestry."""
ADJOINING = 1 / 5000
"""Of the whole map, which is 600 kb in humans. Picks this near are one peak whatever their r2."""
ROWS_AT_ONCE = 256


def _span(cohort: Cohort, genome: Genome, pick: int) -> tuple[float, float]:
    positions = genome.positions[cohort.predictors]
    here = genome.positions[pick]
    if not here > 0:
        return np.nan, np.nan
    beside = np.flatnonzero((genome.chromosomes[cohort.predictors] == genome.chromosomes[pick]) & (positions > 0))
    beside = np.sort(beside[np.argsort(np.abs(positions[beside] - here), kind="stable")[:NEAREST]])
    proxies = np.append(positions[beside[cohort.r2(cohort.predictors[beside], pick) >= PROXY]], here)
    low, high = np.quantile(proxies, [STRAYS, 1 - STRAYS], method="nearest")
    return min(low, here), max(high, here)


def _map_length(genome: Genome) -> float:
    ends = np.zeros(genome.chromosomes.max(initial=0) + 2)
    np.maximum.at(ends, genome.chromosomes, genome.positions)
    return float(ends.sum())


def _may_share(genome: Genome, some: Ints, others: Ints) -> Bools:
    """Flag the pairs that are not known to lie on two chromosomes."""
    first = genome.chromosomes[some, None]
    second = genome.chromosomes[others]
    return np.asarray((first == second) | (first == UNKNOWN) | (second == UNKNOWN))


def regions(cohort: Cohort, genome: Genome, picks: Ints) -> Ints:
    """Number the picks' peaks from 1, in the order of their first picks."""
    if len(picks) < 2:
        return np.ones(len(picks), np.int64)
    unit = cohort.unit(picks)
    linked = ((unit @ unit.T) ** 2 >= LINKED) & _may_share(genome, picks, picks)
    low, high = np.array([_span(cohort, genome, pick) for pick in picks]).T
    gaps = np.maximum(low[:, None] - high, low - high[:, None])
    adjoining = (gaps <= ADJOINING * _map_length(genome)) & (
        genome.chromosomes[picks, None] == genome.chromosomes[picks]
    )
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


def passed_over(cohort: Cohort, picks: Picks) -> PassedOver:
    limit = picks.rule.limit(len(picks.index))
    p = 10**-picks.scan.neg_log10_p
    places = np.flatnonzero((p <= limit) & ~np.isin(cohort.predictors, picks.index))
    index = cohort.predictors[places]
    given = 10 ** -picks.last.neg_log10_p[places]
    probes = cohort.unit(picks.index)
    closest = np.zeros(len(index), np.int64)
    r2 = np.zeros(len(index))
    for span in spans(len(index), ROWS_AT_ONCE):
        squares = (cohort.unit(index[span]) @ probes.T) ** 2
        closest[span] = squares.argmax(axis=1)
        r2[span] = np.minimum(squares.max(axis=1), 1)
    reason = np.select([given <= limit, r2 >= LINKED], [NO_ROOM, IN_PEAK], FAILS_GIVEN_LOCI)
    return PassedOver(index, p[places], given, closest + 1, r2, reason.tolist())
