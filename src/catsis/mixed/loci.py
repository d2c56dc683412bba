"""Forward screening under the mixed model.

Picks are made in rounds. After each, the polygenic term is fitted again with the picks as fixed effects, and all
predictors are scanned again. A term that is too large only makes the next tests cautious, and picks shrink it.
"""

import logging
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.kinship import Kinship
from catsis.mixed.picks import Pick, SampleRows, StoppingRule, forward_picks, pick_index
from catsis.mixed.reml import LinearProblem, MixedFit, fit_linear, fit_weighted
from catsis.mixed.scan import Scan, scan
from catsis.mixed.variance import Share, Variance, divide_variance
from catsis.numerics.linear import unit_rows
from catsis.numerics.tails import chisq_tail
from catsis.parallel import spans, thread_map
from catsis.screening.forward import TAIL_CHECKED_FROM
from catsis.screening.screened import screen_size

logger = logging.getLogger(__name__)


def fixed_rows(cohort: Cohort, picks: Ints | None = None) -> Floats:
    """Return the intercept, then the covariates and the picks, both standardised."""
    rows = unit_rows(cohort.covariates)
    if picks is not None:
        rows = np.vstack([rows, cohort.unit(picks)])
    return np.vstack([np.ones(cohort.n), rows * np.sqrt(cohort.n)])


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


@dataclass(frozen=True)
class Loci:
    tests: Tests
    usable: int
    picks: Ints
    effects: Floats
    """Of the picks together, per unit of score."""
    se: Floats
    p: Floats
    """Of each pick, given those before it."""
    background: float
    """The polygenic share of what the picks leave."""
    variance: Variance


def _saddlepoint_p(cohort: Cohort, fit: MixedFit, index: Ints, chisq: Floats, threads: int) -> Floats:
    weighting = fit.weighting
    assert weighting is not None
    sample_rows = SampleRows(cohort, fit.gls)

    def tails(span: slice) -> list[float]:
        return [weighting.tail(x, each) for x, each in zip(sample_rows(index[span]), chisq[span], strict=True)]

    return np.array([p for part in thread_map(tails, spans(len(index), 64), threads) for p in part])


def _tests(cohort: Cohort, fit: MixedFit, found: Scan, threads: int) -> Tests:
    scale = fit.scale or np.nan
    chisq = found.numerators**2 / found.denominators / scale
    p, neg_log10_p = chisq_tail(chisq)
    if fit.weighting is not None:
        rows = np.flatnonzero(found.exact & (chisq > TAIL_CHECKED_FROM))
        tails = _saddlepoint_p(cohort, fit, cohort.predictors[rows], chisq[rows], threads)
        rows = rows[tails > 0]  # where it underflows, the chi-square's stands
        p[rows] = tails[tails > 0]
        neg_log10_p[rows] = np.abs(np.log10(p[rows]))
    spread = cohort.moments(cohort.predictors, threads).spreads
    spread[spread == 0] = np.nan
    effect = found.numerators / found.denominators / spread
    se = np.sqrt(scale / found.denominators) / spread
    return Tests(effect, se, chisq, p, neg_log10_p, found.exact)


@dataclass(frozen=True)
class _Finder:
    cohort: Cohort
    kinship: Kinship
    problem: LinearProblem
    threads: int

    def linear(self, picks: Ints, start: float) -> MixedFit:
        return fit_linear(self.problem, self.kinship, fixed_rows(self.cohort, picks), start, self.threads)

    def refit(self, fit: MixedFit, picks: Ints) -> MixedFit:
        if fit.weighting is None:
            return self.linear(picks, fit.share)
        return fit_weighted(self.cohort, self.kinship, fixed_rows(self.cohort, picks), fit.eta, fit.share, self.threads)

    def for_tests(self, linear: MixedFit) -> MixedFit:
        """Taking a binary trait for numbers ranks samples well, but gives no valid tests."""
        cohort = self.cohort
        eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
        if cohort.trait.weighting(cohort.y, eta) is None:
            return linear
        return fit_weighted(cohort, self.kinship, linear.gls.fixed, eta, linear.share, self.threads)

    def scan(self, fit: MixedFit, picks: int) -> Scan:
        label = f"Mixed model, scan given {picks} loci" if picks else "Mixed model, scan"
        return scan(self.cohort, fit.gls, self.kinship, self.threads, label)

    def pick(self, fit: MixedFit, found: Scan, threshold: float, earlier: int) -> list[Pick]:
        rule = StoppingRule(threshold, screen_size(self.cohort.n), SampleRows(self.cohort, fit.gls), fit.weighting)
        return forward_picks(fit.gls, found.pool, rule, earlier, until_dominant=True)


def _joint_effects(cohort: Cohort, fit: MixedFit, picks: Ints) -> tuple[Floats, Floats]:
    """Return the picks' effects per unit of score, and their standard errors."""
    own = slice(len(fit.gls.fixed) - len(picks), None)
    spread = cohort.moments(picks).spreads
    variances = fit.scale * np.diagonal(fit.gls.unscaled_covariance)[own]
    return fit.gls.coefficients[own] / spread, np.sqrt(variances) / spread


def find_loci(cohort: Cohort, kinship: Kinship, problem: LinearProblem, q: float, threads: int) -> Loci:
    finder = _Finder(cohort, kinship, problem, threads)
    picks: list[Pick] = []
    fit = finder.linear(pick_index(picks), start=0.3)
    heritability = Share(fit.share, fit.share_se)
    fit = finder.for_tests(fit)
    found = finder.scan(fit, 0)
    tests = _tests(cohort, fit, found, threads)
    usable = found.usable
    while fresh := finder.pick(fit, found, q / max(usable, 1), len(picks)):
        picks += fresh
        del found  # its pool is as large as the next one
        fit = finder.refit(fit, pick_index(picks))
        found = finder.scan(fit, len(picks))
    if len(picks) == screen_size(cohort.n):
        logger.warning("The mixed model stopped at %s loci, the most for this many samples.", len(picks))

    index = pick_index(picks)
    effects, se = _joint_effects(cohort, fit, index)
    if fit.weighting is not None:
        fit = finder.linear(index, heritability.share)
    variance = divide_variance(heritability, fit, len(index))
    return Loci(tests, usable, index, effects, se, np.array([pick.p for pick in picks]), fit.share, variance)
