"""Round 1: score each predictor on its own."""

import logging
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort, ContingencyTables
from catsis.errors import CatsisError
from catsis.io.store.dosages import NEAREST
from catsis.paper import comparison
from catsis.paper.p_values import p_values
from catsis.paper.screened import Screened, best, screen_size
from catsis.parallel import thread_map
from catsis.stats.linear import MIN_VARIANCE_LEFT, centred_basis, residualise, squared_lengths, standardise_rows

if TYPE_CHECKING:
    from catsis.cohort.genotypes.dosages import SampleDosages

logger = logging.getLogger(__name__)
SCORE, CHISQ, CALLED, USABLE, DEGREES = range(5)
MAX_ORDINAL_LEVELS = 50


@dataclass(frozen=True)
class Round1:
    top: Screened
    """At most D."""
    size: int
    """D, capped by the usable predictors."""
    usable: int
    by_p_value: bool = False


def _unscored(count: int) -> Floats:
    return np.full((DEGREES + 1, count), np.nan)


def _from_tables(cohort: Cohort, statistic: str, block: Ints) -> Floats:
    """Without covariates, a response in classes needs only counts."""
    from catsis.paper.fast.round2_kernels import trend

    out = _unscored(len(block))
    for where, tables in cohort.tables(block):
        out[:DEGREES, where] = trend(tables.values, tables.counts)
        _compare(out, where, tables, statistic)
    return out


def _from_dosage_sums(dosages: "SampleDosages", cases: Bools, block: Ints) -> Floats:
    """As `trend`, from the sums of all dosages and of the cases'."""
    everyone, among_cases = dosages.sums_with_part(block, cases)
    called = np.maximum(everyone.called, 1)
    product = among_cases.totals - among_cases.called * everyone.means
    squares = np.where(everyone.squares > 0, everyone.squares, np.nan)
    called_spread = among_cases.called * (called - among_cases.called) / called
    score = np.abs(product) / np.sqrt(squares * len(cases) * cases.var())
    out = _unscored(len(block))
    out[SCORE] = np.where(everyone.varies, np.minimum(score, 1), 0)
    out[CHISQ] = called * product**2 / (squares * np.where(called_spread > 0, called_spread, np.nan))
    out[CALLED] = everyone.called
    out[USABLE] = everyone.varies
    return out


def _compare(out: Floats, where: Bools | slice, tables: ContingencyTables, statistic: str) -> None:
    if statistic in comparison.STATISTICS:
        out[SCORE, where] = comparison.STATISTICS[statistic](tables)
    if statistic == "hlw-sis":
        out[DEGREES, where] = comparison.pearson_chisq(tables)[1]


class _Projection:
    """Scores each predictor's residual on the covariates, and tests it as the kind of trait requires."""

    def __init__(self, cohort: Cohort, statistic: str) -> None:
        self.cohort = cohort
        self.statistic = statistic
        self.y = standardise_rows(cohort.y[None])[0]
        basis = centred_basis(cohort.covariates)
        y_left = residualise(basis, self.y)
        self.y_length = max(math.sqrt(y_left @ y_left), 1e-300)
        self.probes = np.vstack([y_left, basis])
        self.test = cohort.trait.test(cohort.covariates, cohort.y)

    def __call__(self, block: Ints) -> Floats:
        from catsis.paper.fast.round2_kernels import distance_correlations

        unit = self.cohort.standardised(block)
        products = unit @ self.probes.T
        left = 1 - squared_lengths(products[:, 1:])
        usable = (left >= MIN_VARIANCE_LEFT) & unit.any(axis=1)
        out = _unscored(len(block))
        out[USABLE] = usable
        out[CALLED] = self.cohort.called(block)
        out[SCORE] = np.abs(products[:, 0]) / np.sqrt(np.where(usable, left, np.inf))
        out[CHISQ] = np.where(usable, self.test.chisq(unit, out[SCORE] / self.y_length), np.nan)
        if self.statistic == "dc-sis":
            order = np.argsort(self.y)
            out[SCORE] = distance_correlations(unit.take(order, axis=1), self.y[order])
        elif self.statistic != "cat-sis":
            for where, tables in self.cohort.tables(block):
                _compare(out, where, tables, self.statistic)
        return out

    def of_dosages(self, dosages: "SampleDosages", block: Ints) -> Floats:
        """The same without expanding the predictors, which a linear model's test does not look at."""
        sums, products = dosages.unit_products(block, self.probes)
        left = 1 - squared_lengths(products[:, 1:])
        testable = (left >= MIN_VARIANCE_LEFT) & (sums.squares > 0)
        score = np.abs(products[:, 0]) / np.sqrt(np.where(testable, left, np.inf))
        out = _unscored(len(block))
        out[USABLE] = testable & sums.varies
        out[CALLED] = sums.called
        out[SCORE] = np.where(sums.varies, score, 0)
        out[CHISQ] = np.where(testable, self.test.chisq(np.empty((len(block), 0)), score / self.y_length), np.nan)
        return out


Scorer = Callable[[Ints], Floats]


def _by_width(cohort: Cohort, narrow: Scorer, wide: Scorer, block: Ints) -> Floats:
    out = narrow(block)
    is_wide = cohort.matrix.is_wide(block)
    if is_wide.any():
        out[:, is_wide] = wide(block[is_wide])
    return out


def _scorer(cohort: Cohort, statistic: str, counted: bool) -> Scorer:
    dosages = cohort.dosages
    if counted:
        from_tables = partial(_from_tables, cohort, statistic)
        if dosages is None:
            return from_tables
        return partial(_by_width, cohort, partial(_from_dosage_sums, dosages, cohort.y == cohort.y.max()), from_tables)
    projection = _Projection(cohort, statistic)
    if dosages is None or cohort.trait.has_classes:
        return projection
    return partial(_by_width, cohort, partial(projection.of_dosages, dosages), projection)


def check_statistic(cohort: Cohort, statistic: str) -> None:
    """Refuse a comparison screener where it has no meaning."""
    if statistic != "cat-sis" and len(cohort.covariates):
        raise CatsisError(
            f"{statistic} cannot adjust for covariates. Set the statistic to cat-sis or, for sex, ploidy or batches "
            "that the run has found, cohort.adjust: []."
        )
    if cohort.trait.has_classes or statistic in ("cat-sis", "dc-sis"):
        return
    levels = len(np.unique(cohort.y))
    if statistic != "hlw-sis" or levels > MAX_ORDINAL_LEVELS:
        raise CatsisError(
            f"{statistic} has no meaning for a y with {levels} values. Set the statistic to cat-sis or dc-sis."
        )


def scan(cohort: Cohort, statistic: str, threads: int = 1, label: str = "Round 1") -> Floats:
    """Return rows SCORE, CHISQ, CALLED, USABLE and DEGREES for `cohort.predictors`."""
    check_statistic(cohort, statistic)
    if statistic != "cat-sis" and cohort.dosages:
        cohort = cohort.rounded(NEAREST)
        if label:
            logger.info("%s needs levels, so round 1 takes each dosage for the nearest of 0, 1 and 2.", statistic)
    counted = cohort.trait.has_classes and not len(cohort.covariates)
    score = _scorer(cohort, statistic, counted)
    out = _unscored(len(cohort.predictors))
    done = 0
    for part in thread_map(score, cohort.blocks(cohort.predictors, expanded=not counted), threads, label):
        out[:, done : done + part.shape[1]] = part
        done += part.shape[1]
    return out


def levels_differ(scores: Floats) -> bool:
    """Whether HLW-SIS's tables differ in size, so that only their p-values compare."""
    degrees = scores[DEGREES]
    return len(np.unique(degrees[degrees > 0])) > 1


def ranking_keys(scores: Floats, by_p_value: bool) -> Floats:
    if by_p_value:
        from catsis.stats.tails import chisq_neg_log10_p

        return chisq_neg_log10_p(scores[SCORE] * scores[CALLED], scores[DEGREES])
    return scores[SCORE]


def rank(cohort: Cohort, scores: Floats, size: int | None = None) -> Round1:
    """Keep the top D of a `scan`."""
    usable = int(scores[USABLE].sum())
    size = min(size or screen_size(cohort.n), usable)
    by_p_value = levels_differ(scores)
    keys = ranking_keys(scores, by_p_value)
    places = best(keys, cohort.predictors, size)
    top = Screened(cohort.predictors[places], np.ones(len(places), np.int64), scores[SCORE, places], keys[places])
    return Round1(top, size, usable, by_p_value)


def remark(cohort: Cohort, first: Round1, best_name: Sequence[str]) -> None:
    """Warn of a round 1 that points to a mistake in the input."""
    if not len(first.top):
        logger.warning("No predictor has a positive score, so every model is empty. Do they vary?")
    elif abs(cohort.standardised(first.top.index[:1])[0] @ standardise_rows(cohort.y[None])[0]) > 1 - 1e-9:
        logger.warning("%r equals the response. If it is a copy of it, list it in tables.ignore.", best_name[0])


def reported_columns(cohort: Cohort, scores: Floats, threads: int = 1) -> dict[str, Floats]:
    p, neg_log10_p = p_values(cohort, scores[CHISQ], threads)
    return {"score": scores[SCORE], "chisq": scores[CHISQ], "p": p, "n": scores[CALLED], "neg_log10_p": neg_log10_p}
