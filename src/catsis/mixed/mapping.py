"""From a cohort to its loci: the heritability, the scan, the picks, and all that is said of each."""

from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.associations import Associations
from catsis.mixed.copies import Copies, find_copies
from catsis.mixed.credible import EMPTY, CredibleSet, credible_sets
from catsis.mixed.genome import WHOLE, Division, Genome, divide
from catsis.mixed.kinship import Kinship, compute_kinship
from catsis.mixed.loci import Picks, Rule, background_p, forward_loci
from catsis.mixed.peaks import PassedOver, passed_over, regions
from catsis.mixed.reml import FIRST_GUESS, MixedFit, Start
from catsis.mixed.solver import NO_PICKS, Solver
from catsis.mixed.variance import Variance, divide_variance, polygenic_share
from catsis.numerics.inflation import inflation
from catsis.settings import MixedSettings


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
        return cls(scan.z * se, se, scan.z**2, 10**-scan.neg_log10_p, scan.neg_log10_p, scan.exact)


@dataclass(frozen=True)
class Loci:
    samples: Ints
    """Those that were tested, with each set of copies once."""
    copies: Copies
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
    variance: Variance
    stands_out: Bools
    """The pick passes the rule under the whole kinship too."""


def _joint_effects(cohort: Cohort, fit: MixedFit, picks: Ints) -> tuple[Floats, Floats]:
    """Return the picks' effects per unit of score, and their standard errors."""
    own = slice(len(fit.fixed) - len(picks), None)
    spread = cohort.moments(picks).spreads
    return fit.coefficients[own] / spread, np.sqrt(np.diagonal(fit.covariance)[own]) / spread


def _start_of(fit: MixedFit) -> Start:
    return Start(fit.share, fit.eta)


def _sets(solver: Solver, picks: Picks, stands_out: Bools, start: Start) -> list[CredibleSet]:
    """A pick that does not stand out from the whole kinship gets none.

    It may be the sum of many small effects along its chromosome, and then no set of variants holds its effect.
    """
    index = picks.index[stands_out]
    found = iter(credible_sets(solver, solver.fit(WHOLE, index, start), index, picks.rule.usable))
    return [next(found) if has_set else EMPTY for has_set in stands_out]


def _variance(solver: Solver, picks: Ints, without_picks: Start) -> Variance:
    heritability = polygenic_share(solver.linear(NO_PICKS, without_picks), solver.kinship_variance)
    given = solver.linear(picks, without_picks)
    return divide_variance(heritability, given, len(picks), solver.kinship_variance)


def _solver_for(cohort: Cohort, other: Solver) -> Solver:
    """`cohort` has some of the other's samples, or all."""
    if cohort.n == other.cohort.n:
        return other
    return Solver(cohort, compute_kinship(cohort, other.threads), other.threads)


def map_loci(cohort: Cohort, kinship: Kinship, genome: Genome, settings: MixedSettings, threads: int) -> Loci:
    copies = find_copies(cohort, kinship.predictors, threads)
    solver = _solver_for(copies.once_each(cohort), Solver(cohort, kinship, threads))
    tested = solver.cohort
    division = divide(tested, genome, solver.kinship.predictors, settings.loco)

    linear = Start(solver.linear(NO_PICKS, FIRST_GUESS).share, solver.problem.eta)
    start = _start_of(solver.fit(WHOLE, NO_PICKS, linear))
    picks = forward_loci(solver, division.parts, settings.q, start)
    index = picks.index
    p_background = picks.p
    if division.left_out:
        p_background, start = background_p(solver, index, start)
    stands_out = p_background <= picks.rule.limit(len(index) - 1)

    joint = solver.fit(WHOLE, index, replace(start, slack=0))
    effects, se = _joint_effects(tested, joint, index)
    start = _start_of(joint)
    del joint  # it holds a factor of V
    tests = Tests.of(tested, picks.scan, threads)
    return Loci(
        samples=tested.samples,
        copies=copies,
        division=division,
        tests=tests,
        inflation=inflation(tests.chisq[np.searchsorted(cohort.predictors, solver.kinship.predictors)]),
        rule=picks.rule,
        picks=index,
        effects=effects,
        se=se,
        p=picks.p,
        p_background=p_background,
        stands_out=stands_out,
        regions=regions(tested, genome, index),
        sets=_sets(solver, picks, stands_out, start),
        passed_over=passed_over(tested, picks),
        # A set that was tested once in each class would make its genotype look less heritable than it is.
        variance=_variance(_solver_for(copies.originals(cohort), solver), index, linear),
    )
