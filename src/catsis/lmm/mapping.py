"""From a cohort to its loci: the scan, the picks, and all that is said of each."""

import logging
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.lmm.associations import contenders
from catsis.lmm.credible import EMPTY, CredibleSet, credible_sets
from catsis.lmm.genome import Division
from catsis.lmm.loci import Picks, Rule
from catsis.lmm.log_odds import joint_log_odds, scan_log_odds
from catsis.lmm.model import Start
from catsis.lmm.peaks import PassedOver, passed_over, regions
from catsis.lmm.solver import Solver
from catsis.lmm.subjects import Subjects
from catsis.paper.screened import screen_size
from catsis.stats.inflation import inflation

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
    def of(cls, solver: Solver, picks: Picks) -> "Tests":
        cohort = solver.cohort
        scan = picks.scan
        spreads = cohort.moments(cohort.predictors, solver.threads).spreads
        spreads[spreads == 0] = np.nan
        se = scan.se / spreads
        effect = scan.z * se
        if solver.problem.is_weighted:
            for null in picks.nulls:
                effect[null.places], se[null.places] = scan_log_odds(cohort, null, scan, spreads, solver.threads)
        return cls(effect, se, scan.z**2, scan.p, scan.neg_log10_p, scan.exact)


@dataclass(frozen=True)
class Loci:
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


def _sets(solver: Solver, picks: Picks, stands_out: Bools) -> list[CredibleSet]:
    """A pick that does not stand out from the whole kinship gets none.

    It may be the sum of many small effects along its chromosome, and then no set of variants holds its effect.
    """
    index = picks.index[stands_out]
    if not len(index):
        return [EMPTY] * len(stands_out)
    cohort = solver.cohort
    fit, projector = solver.projected(index, Start(picks.start.share))
    searched = cohort.predictors[contenders(picks.scan)]
    found = iter(credible_sets(cohort, fit, projector, index, searched, picks.rule.usable, solver.threads))
    return [next(found) if has_set else EMPTY for has_set in stands_out]


def _joint_effects(solver: Solver, picks: Picks) -> Floats:
    """Return rows of the effects and their errors, per unit of score."""
    fit = solver.whole(picks.index, replace(picks.start, slack=0))
    joint = fit.joint(len(picks.index))
    estimates = np.array([joint.effects, np.sqrt(np.diagonal(joint.covariance))])
    if solver.problem.is_weighted:
        estimates = joint_log_odds(solver.cohort, solver.kinship, fit, picks.index, estimates)
    return estimates / solver.cohort.moments(picks.index).spreads


def map_loci(subjects: Subjects, q: float) -> Loci:
    solver = subjects.solver
    tested = solver.cohort
    picks = solver.loci(subjects.division.parts, q)
    index = picks.index
    if len(index) + picks.dropped == screen_size(tested.n):
        logger.warning("The mixed model stopped at %s loci, the most for this many samples.", len(index))
    stands_out = picks.p_background <= picks.rule.limit(len(index) - 1)
    effects, se = _joint_effects(solver, picks)
    tests = Tests.of(solver, picks)
    return Loci(
        division=subjects.division,
        tests=tests,
        inflation=inflation(tests.chisq[np.searchsorted(tested.predictors, solver.kinship.predictors)]),
        rule=picks.rule,
        picks=index,
        effects=effects,
        se=se,
        p=picks.p,
        p_background=picks.p_background,
        stands_out=stands_out,
        regions=regions(tested, subjects.genome, index, solver.threads),
        sets=_sets(solver, picks, stands_out),
        passed_over=passed_over(tested, picks, solver.threads),
    )
