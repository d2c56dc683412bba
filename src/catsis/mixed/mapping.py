"""From a cohort to its loci: the scan, the picks, and all that is said of each."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.associations import Associations
from catsis.mixed.credible import EMPTY, CredibleSet, credible_sets
from catsis.mixed.genome import Division
from catsis.mixed.loci import Picks, Rule
from catsis.mixed.model import Start
from catsis.mixed.peaks import PassedOver, passed_over, regions
from catsis.mixed.solver import Solver
from catsis.mixed.subjects import Subjects
from catsis.numerics.inflation import inflation
from catsis.screening.screened import screen_size

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Tests:
    """Each of the cohort's predictors under the model without loci. NaN marks one that cannot be tested."""

    effect: Floats
    """Per unit of score."""
    se: Floats
    chisq: Floats
    p: Floats
    neg_log10_p: Floats
    exact: Bools

    @classmethod
    def of(cls, cohort: Cohort, scan: Associations, threads: int) -> "Tests":
        spread = cohort.moments(cohort.predictors, threads).spreads
        spread[spread == 0] = np.nan
        se = scan.se / spread
        return cls(scan.z * se, se, scan.z**2, scan.p, scan.neg_log10_p, scan.exact)


@dataclass(frozen=True)
class Loci:
    samples: Ints
    """Those that were tested, with each set of copies once."""
    division: Division
    tests: Tests
    inflation: float
    """Of the common predictors. A rare one's median chi-square says nothing."""
    rule: Rule
    picks: Ints
    effects: Floats
    """Of the picks together, per unit of score."""
    se: Floats
    p: Floats
    """Of each pick, given those before it."""
    p_background: Floats
    """The same under the whole kinship."""
    regions: Ints
    sets: list[CredibleSet]
    passed_over: PassedOver
    stands_out: Bools
    """The pick passes the rule under the whole kinship too."""


def _sets(solver: Solver, picks: Picks, stands_out: Bools, start: Start) -> list[CredibleSet]:
    """A pick that does not stand out from the whole kinship gets none.

    It may be the sum of many small effects along its chromosome, and then no set of variants holds its effect.
    """
    index = picks.index[stands_out]
    chances = solver.chances(index, start, picks.rule.usable) if len(index) else []
    found = iter(credible_sets(solver.cohort, index, chances))
    return [next(found) if has_set else EMPTY for has_set in stands_out]


def map_loci(subjects: Subjects, q: float) -> Loci:
    solver = subjects.solver
    tested = solver.cohort
    picks = solver.loci(subjects.division.parts, q)
    index = picks.index
    if len(index) == screen_size(tested.n):
        logger.warning("The mixed model stopped at %s loci, the most for this many samples.", len(index))
    stands_out = picks.p_background <= picks.rule.limit(len(index) - 1)

    fit = solver.whole(index, replace(picks.start, slack=0))
    joint = fit.joint(len(index))
    start = Start(fit.share, fit.eta)
    del fit  # it may hold a factor of V
    spreads = tested.moments(index).spreads
    tests = Tests.of(tested, picks.scan, solver.threads)
    return Loci(
        samples=tested.samples,
        division=subjects.division,
        tests=tests,
        inflation=inflation(tests.chisq[np.searchsorted(tested.predictors, solver.kinship.predictors)]),
        rule=picks.rule,
        picks=index,
        effects=joint.effects / spreads,
        se=np.sqrt(np.diagonal(joint.covariance)) / spreads,
        p=picks.p,
        p_background=picks.p_background,
        stands_out=stands_out,
        regions=regions(tested, subjects.genome, index, solver.threads),
        sets=_sets(solver, picks, stands_out, start),
        passed_over=passed_over(tested, picks, solver.threads),
    )
