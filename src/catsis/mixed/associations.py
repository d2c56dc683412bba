"""The tests of some predictors, under one fitted model."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.mixed.limits import pool_size
from catsis.mixed.reml import MixedFit
from catsis.mixed.scan import Scores, best_places
from catsis.mixed.solver import Solver
from catsis.mixed.tails import neg_log10_p

FEWEST_EXACT = 256
"""Of one chromosome."""


@dataclass(frozen=True)
class Associations:
    """NaN marks a predictor that cannot be tested."""

    z: Floats
    se: Floats
    """Of the effect of a standard deviation."""
    neg_log10_p: Floats
    exact: Bools

    @classmethod
    def untested(cls, count: int) -> "Associations":
        z, se, evidence = np.full((3, count), np.nan)
        return cls(z, se, evidence, np.zeros(count, bool))

    def put(self, places: Ints, found: "Associations") -> None:
        for name, column in vars(self).items():
            column[places] = getattr(found, name)

    @property
    def evidence(self) -> Floats:
        return np.nan_to_num(self.neg_log10_p)


def _tested(solver: Solver, fit: MixedFit, index: Ints, scores: Scores, exact: bool) -> Associations:
    se = np.sqrt((fit.scale or np.nan) / scores.denominators)
    z = scores.numerators / scores.denominators / se
    return Associations(z, se, neg_log10_p(solver.cohort, fit, index, z, solver.threads), np.full(len(index), exact))


def exact_tests(solver: Solver, fit: MixedFit, index: Ints) -> Associations:
    return _tested(solver, fit, index, solver.exact_scores(fit, index), exact=True)


def scan(solver: Solver, fit: MixedFit, index: Ints, label: str) -> Associations:
    """Test those predictors. They get their share of the pool of exact tests, which goes to the least p-values."""
    cohort = solver.cohort
    pool = pool_size(cohort.n)
    size = max(pool * len(index) // len(cohort.predictors), min(pool, FEWEST_EXACT))
    if len(index) <= size:
        return exact_tests(solver, fit, index)
    found = _tested(solver, fit, index, solver.approximate_scores(fit, index, label), exact=False)
    places = best_places(found.evidence, size)
    found.put(places, exact_tests(solver, fit, index[places]))
    return found
