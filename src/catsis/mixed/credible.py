"""For each locus, the fewest predictors that hold its effect with a chance of 95%."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.limits import pool_size
from catsis.mixed.scan import Pool, shortlist, standardised
from catsis.mixed.susie import single_effects
from catsis.mixed.whitening import Gls
from catsis.parallel import thread_map

COVERAGE = 0.95
PURITY = 0.5
"""The least |r| between two members of a set."""
PURITY_CHECKED_ON = 1000
TIE = 1e-3
"""Identical columns differ by rounding alone, and a set takes all or none of them."""


@dataclass(frozen=True)
class CredibleSet:
    """Empty for a locus that cannot be narrowed."""

    predictors: Ints
    """The likeliest first."""
    probabilities: Floats
    r2: Floats
    """With the locus's pick."""


EMPTY = CredibleSet(np.empty(0, np.int64), np.empty(0), np.empty(0))


def covering(probabilities: Floats) -> Ints:
    """Return the places of the likeliest that reach the coverage; none if all together fall short."""
    order = np.argsort(-probabilities, kind="stable")
    last = int(np.searchsorted(np.cumsum(probabilities[order]), COVERAGE))
    if last == len(order):
        return order[:0]
    return order[probabilities[order] >= probabilities[order[last]] * (1 - TIE)]


def _is_pure(cohort: Cohort, members: Ints) -> bool:
    unit = cohort.unit(members[evenly(len(members), PURITY_CHECKED_ON)])
    return bool(np.abs(unit @ unit.T).min() >= PURITY)


def _candidates(cohort: Cohort, picks: Ints, threads: int) -> Ints:
    """Return the predictors that are most correlated with any pick, wherever they lie."""
    if len(cohort.predictors) <= pool_size(cohort.n):
        return cohort.predictors
    probes = cohort.unit(picks, np.float32)

    def closeness(block: Ints) -> Floats:
        return np.abs(cohort.unit(block, np.float32) @ probes.T).max(axis=1)

    parts = thread_map(closeness, cohort.blocks(cohort.predictors), threads, "Mixed model, credible sets")
    return np.union1d(shortlist(cohort, np.concatenate(list(parts))), picks)


def credible_sets(cohort: Cohort, gls: Gls, picks: Ints, usable: int, threads: int) -> list[CredibleSet]:
    """`gls` has the covariates alone as fixed effects, and the polygenic term that the picks leave."""
    if not len(picks):
        return []
    index = _candidates(cohort, picks, threads)
    pool = Pool.of(gls, index, standardised(cohort, index))
    pool.rows[~pool.usable] = 0
    effects = single_effects(pool.rows, gls.residuals, np.searchsorted(index, picks), max(usable, len(index)))
    sets: list[CredibleSet] = []
    for pick, probabilities in zip(picks, effects, strict=True):
        places = covering(probabilities)
        members = index[places]
        repeated = any(set(members) == set(earlier.predictors) for earlier in sets)
        if not len(members) or repeated or not _is_pure(cohort, members):
            sets.append(EMPTY)
        else:
            sets.append(CredibleSet(members, probabilities[places], cohort.r2(members, pick)))
    return sets
