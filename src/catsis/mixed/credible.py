"""For each locus, the fewest predictors that hold its effect with a chance of 95%."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.limits import pool_size
from catsis.mixed.logistic_effect import effect_probabilities
from catsis.mixed.reml import MixedFit
from catsis.mixed.scan import shortlist
from catsis.mixed.solver import Solver
from catsis.mixed.susie import single_effects
from catsis.parallel import thread_map

COVERAGE = 0.95
PURITY = 0.5
"""The least |r| between two members of a set."""
PURITY_CHECKED_ON = 1000
RIVAL = 0.3
"""A predictor with less |r| than this cannot stand in for a pick."""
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


def _logistic_effects(cohort: Cohort, fit: MixedFit, picks: Ints, index: Ints, predictors: int, threads: int) -> Floats:
    probes = cohort.unit(picks, np.float32)
    closeness = np.vstack([np.abs(cohort.unit(block, np.float32) @ probes.T) for block in cohort.blocks(index)])

    def probabilities(place: int) -> Floats:
        is_rival = closeness[:, place] >= RIVAL
        row = len(fit.fixed) - len(picks) + place
        chances = np.zeros(len(index))
        chances[is_rival] = effect_probabilities(cohort, fit, row, index[is_rival], predictors)
        return chances

    return np.array(list(thread_map(probabilities, range(len(picks)), threads)))


def credible_sets(solver: Solver, fit: MixedFit, picks: Ints, usable: int) -> list[CredibleSet]:
    """`fit` is under the whole kinship, with the picks as its last fixed effects.

    A set always holds its pick, and so an effect that has moved to a predictor unlike the pick gets none.
    """
    if not len(picks):
        return []
    cohort = solver.cohort
    index = _candidates(cohort, picks, solver.threads)
    starts = np.searchsorted(index, picks)
    predictors = max(usable, len(index))
    if fit.weighting is None:
        effects = single_effects(*solver.whitened(fit, index), starts, predictors)
    else:
        effects = _logistic_effects(cohort, fit, picks, index, predictors, solver.threads)
    sets: list[CredibleSet] = []
    taken: list[set[int]] = []
    for start, probabilities in zip(starts, effects, strict=True):
        likeliest = covering(probabilities)
        places = likeliest if start in likeliest else np.append(likeliest, start)
        members = index[places]
        if not len(likeliest) or set(likeliest) in taken or not _is_pure(cohort, members):
            sets.append(EMPTY)
        else:
            sets.append(CredibleSet(members, probabilities[places], cohort.r2(members, index[start])))
            taken.append(set(likeliest))
    return sets
