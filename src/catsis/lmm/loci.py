"""All that is reported of the scan and of each lead variant, and the tables that hold it."""

import logging
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.products import Genotypes
from catsis.errors import CatsisError
from catsis.lmm.credible import EMPTY, CredibleSet, credible_sets
from catsis.lmm.dominance import Dominance, dominance_of
from catsis.lmm.genome import Genome
from catsis.lmm.grm import in_any_unit
from catsis.lmm.intervals import support_interval
from catsis.lmm.log_odds import joint_log_odds
from catsis.lmm.model import Fit, Start
from catsis.lmm.peaks import PassedOver, passed_over, regions
from catsis.lmm.proxies import compare_proxies, ld_proxies
from catsis.lmm.selection import Selection, working_set
from catsis.lmm.solver import Solver
from catsis.lmm.variance import variance_explained
from catsis.paper.effects import refitted_effects
from catsis.paper.screened import screen_size
from catsis.stats.inflation import inflation
from catsis.stats.tails import chisq_tail

logger = logging.getLogger(__name__)
Describe = Callable[[Ints], Mapping[str, Any]]
"""It gives the columns that say which predictors these are, with `predictor` first."""
CLEAR_DOMINANCE = 0.01
"""With a larger p-value, a locus's dominance does not count in the variance that it explains."""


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
class Leads:
    """Each field has an entry for each locus."""

    leads: Ints
    p: Floats
    p_background: Floats
    by_dominance: Bools
    """Only its dominance showed the locus, and `p` is of that."""
    effects: Floats
    """The lead variants have these effects when they are fitted together."""
    se: Floats
    dominance: Floats
    p_dominance: Floats
    explained: Floats
    """[locus, by its additive effect and then by its dominance]."""
    intervals: Floats
    """[locus, start and end]."""
    sets: list[CredibleSet]


@dataclass(frozen=True)
class Loci(Leads):
    selection: Selection
    """Of the additive loci, which are all that the predictor and the variance shares know."""
    tests: Tests
    dominance_significance: Floats
    """A rough -log10 p for each of `cohort.predictors`."""
    inflation: float
    """Genomic control's lambda is of the common predictors, as a rare one's median chi-square says nothing."""
    regions: Ints
    passed_over: PassedOver

    @property
    def dominance_share(self) -> float:
        return min(float(self.explained[:, 1].sum()), 1.0)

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
            "test": np.where(self.by_dominance, "dominance", "additive").tolist(),
            "interval_start": self.intervals[:, 0],
            "interval_end": self.intervals[:, 1],
            "variance_explained": np.minimum(self.explained.sum(axis=1), 1),
            "dominance": self.dominance,
            "p_dominance": self.p_dominance,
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
    effect, se = estimates = np.empty((2, len(cohort.predictors)))
    for places, eta, dispersion in selection.nulls:
        one_step = (scan.z[places], scan.se[places])
        estimates[:, places] = refitted_effects(
            cohort, cohort.predictors[places], eta, *one_step, solver.threads, dispersion
        )
    return Tests(effect, se, scan.z**2, scan.p, scan.neg_log10_p, scan.exact)


def _joint_effects(solver: Solver, fit: Fit, leads: Ints) -> Floats:
    """Return rows of the effects and their errors. `fit` has those lead variants."""
    if not len(leads):
        return np.empty((2, 0))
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


def _intervals(fit: Fit, genome: Genome, selection: Selection, dominance: Dominance, threads: int) -> Floats:
    """`fit` has all the lead variants, with those by dominance last."""
    cohort = fit.cohort
    leads = np.append(selection.leads, dominance.leads)
    intervals = np.full((len(leads), 2), np.nan)
    if places := np.flatnonzero(genome.positions[selection.leads] > 0).tolist():
        searched = cohort.predictors[working_set(selection.scan)]
        for place, own in zip(places, compare_proxies(fit, leads, places, searched, threads), strict=True):
            chisq = own.scores**2 / own.precisions
            intervals[place] = support_interval(cohort, genome, leads[place], own.predictors, chisq)
    tested = cohort.predictors[np.isfinite(dominance.chisq)]
    for place, lead in enumerate(dominance.leads, len(selection.leads)):
        (proxies,) = ld_proxies(cohort, leads[[place]], tested, threads)
        rows = np.searchsorted(cohort.predictors, proxies)
        intervals[place] = support_interval(cohort, genome, lead, proxies, dominance.chisq[rows])
    return intervals


def _explained(solver: Solver, fit: Fit, leads: Ints, dominance: Dominance) -> Floats:
    """`fit` is on the observed scale, and has the lead variants."""
    explained: Floats = np.zeros((len(leads), 2))
    if not len(leads):
        return explained
    explained[:, 0] = variance_explained(solver, solver.cohort, leads, fit.joint(len(leads))[0])
    if (is_clear := dominance.p_of_all < CLEAR_DOMINANCE).any():
        x = Genotypes(dominance.deviations, leads[is_clear])
        effects = np.linalg.pinv(fit.gram(x), hermitian=True) @ in_any_unit(x.products, fit.py[None])[0]
        explained[is_clear, 1] = variance_explained(solver, dominance.deviations, x.index, effects)
    return explained


def _check_leads(solver: Solver, selection: Selection) -> None:
    count = len(selection.leads)
    if count and not len(solver.grm.predictors):
        raise CatsisError(
            f"The mixed model found {count} locus or loci, but no predictor is common enough for a GRM, so their "
            "p-values would not allow for relatives or ancestry. Add some common predictors, or use the paper's "
            "methods alone (mixed.enabled: false)."
        )
    if count + selection.dropped == screen_size(solver.cohort.n):
        logger.warning("The mixed model stopped at %s loci, the most for this many samples.", count)


def describe_loci(solver: Solver, genome: Genome, selection: Selection) -> Loci:
    _check_leads(solver, selection)
    cohort = solver.cohort
    start = replace(selection.start, slack=0)
    fit = solver.glmm(selection.leads, start)
    dominance = dominance_of(fit, genome, selection.leads, selection.rule.q, solver.threads)
    leads = np.append(selection.leads, dominance.leads)
    if len(dominance.leads):
        fit = solver.glmm(leads, start)
    effects, se = _joint_effects(solver, fit, leads)
    if solver.problem.needs_pql and len(leads):
        del fit  # it may hold a factor of V
        fit = solver.lmm(leads, Start(start.h2))
    explained = _explained(solver, fit, leads, dominance)
    intervals = _intervals(fit, genome, selection, dominance, solver.threads)
    del fit
    tests = _tests(solver, selection)
    return Loci(
        leads=leads,
        p=np.append(selection.p, dominance.p),
        p_background=np.append(selection.p_background, dominance.p),
        by_dominance=np.arange(len(leads)) >= len(selection.leads),
        effects=effects,
        se=se,
        dominance=dominance.effects,
        p_dominance=dominance.p_of_all,
        explained=explained,
        intervals=intervals,
        sets=_sets(solver, selection) + [EMPTY] * len(dominance.leads),
        selection=selection,
        tests=tests,
        dominance_significance=chisq_tail(dominance.chisq)[1],
        inflation=inflation(tests.chisq[np.searchsorted(cohort.predictors, solver.grm.predictors)]),
        regions=regions(cohort, genome, leads, solver.threads),
        passed_over=passed_over(cohort, selection, solver.threads),
    )
