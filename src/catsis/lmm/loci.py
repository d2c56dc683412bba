"""All that is reported of the scan and of each lead variant, and the tables that hold it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError
from catsis.lmm.credible import EMPTY, CredibleSet, credible_sets
from catsis.lmm.genome import Genome
from catsis.lmm.log_odds import joint_log_odds, scan_log_odds
from catsis.lmm.model import Start
from catsis.lmm.peaks import PassedOver, passed_over, regions
from catsis.lmm.selection import Selection, working_set
from catsis.lmm.solver import Solver
from catsis.paper.screened import screen_size
from catsis.stats.inflation import inflation

logger = logging.getLogger(__name__)
Describe = Callable[[Ints], Mapping[str, Any]]
"""It gives the columns that say which predictors these are, with `predictor` first."""


@dataclass(frozen=True)
class Tests:
    """These are the columns of `scores.tsv`. Effects are per unit of a predictor's score."""

    effect: Floats
    se: Floats
    chisq: Floats
    p: Floats
    neg_log10_p: Floats
    exact: Bools


@dataclass(frozen=True)
class Loci(Selection):
    tests: Tests
    inflation: float
    """Genomic control's lambda is of the common predictors, as a rare one's median chi-square says nothing."""
    effects: Floats
    """The lead variants have these effects when they are fitted together."""
    se: Floats
    regions: Ints
    sets: list[CredibleSet]
    passed_over: PassedOver

    def test_columns(self) -> dict[str, Any]:
        return vars(self.tests)

    def columns(self, describe: Describe) -> dict[str, Any]:
        return {
            "locus": np.arange(1, len(self.leads) + 1),
            **describe(self.leads),
            "effect": self.effects,
            "se": self.se,
            "p": self.p,
            "set_size": [len(each.predictors) for each in self.sets],
            "region": self.regions,
            "p_background": self.p_background,
        }

    def set_columns(self, describe: Describe) -> dict[str, Any]:
        members, pips, r2 = map(np.concatenate, zip(EMPTY, *self.sets, strict=True))
        loci = np.repeat(np.arange(1, len(self.sets) + 1), [len(each.predictors) for each in self.sets])
        return {"locus": loci, **describe(members), "probability": pips, "r2": r2}

    def passed_over_columns(self, describe: Describe) -> dict[str, Any]:
        columns = dict(vars(self.passed_over))
        return {**describe(columns.pop("index")), **columns}


def _tests(solver: Solver, selection: Selection) -> Tests:
    cohort = solver.cohort
    scan = selection.scan
    spreads = cohort.moments(cohort.predictors, solver.threads).spreads
    spreads[spreads == 0] = np.nan
    se = scan.se / spreads
    effect = scan.z * se
    if solver.problem.needs_pql:
        for null in selection.nulls:
            effect[null.places], se[null.places] = scan_log_odds(cohort, null, scan, spreads, solver.threads)
    return Tests(effect, se, scan.z**2, scan.p, scan.neg_log10_p, scan.exact)


def _joint_effects(solver: Solver, selection: Selection) -> Floats:
    """Return rows of the effects and their errors."""
    leads = selection.leads
    if not len(leads):
        return np.empty((2, 0))
    fit = solver.glmm(leads, replace(selection.start, slack=0))
    effects, covariance = fit.joint(len(leads))
    estimates = np.array([effects, np.sqrt(np.diagonal(covariance))])
    if solver.cohort.trait.family == "binomial":
        estimates = joint_log_odds(fit, solver.grm, leads, estimates)
    return estimates / solver.cohort.moments(leads).spreads


def _sets(solver: Solver, selection: Selection) -> list[CredibleSet]:
    """A lead variant that does not stand out from the whole GRM gets no set, as no one variant may hold its effect."""
    leads = selection.leads[selection.stands_out]
    if not len(leads):
        return [EMPTY] * len(selection.leads)
    fit = solver.lmm(leads, Start(selection.start.h2))
    searched = solver.cohort.predictors[working_set(selection.scan)]
    found = iter(credible_sets(fit, leads, searched, selection.rule.usable, solver.threads))
    return [next(found) if has_set else EMPTY for has_set in selection.stands_out]


def describe_loci(solver: Solver, genome: Genome, selection: Selection) -> Loci:
    cohort = solver.cohort
    leads = selection.leads
    if len(leads) and not len(solver.grm.predictors):
        raise CatsisError(
            f"The mixed model found {len(leads)} locus or loci, but no predictor is common enough for a GRM, so their "
            "p-values would not allow for relatives or ancestry. Add some common predictors, or use the paper's "
            "methods alone (mixed.enabled: false)."
        )
    if len(leads) + selection.dropped == screen_size(cohort.n):
        logger.warning("The mixed model stopped at %s loci, the most for this many samples.", len(leads))
    effects, se = _joint_effects(solver, selection)
    tests = _tests(solver, selection)
    return Loci(
        **vars(selection),
        tests=tests,
        inflation=inflation(tests.chisq[np.searchsorted(cohort.predictors, solver.grm.predictors)]),
        effects=effects,
        se=se,
        regions=regions(cohort, genome, leads, solver.threads),
        sets=_sets(solver, selection),
        passed_over=passed_over(cohort, selection, solver.threads),
    )
