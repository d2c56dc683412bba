"""Round 1, CAT-SIS (the paper's section 3): score each predictor x on its own, by its trend with the response y.

    score = |x'y| / (|x| |y|)

Here x holds the scores of the predictor's levels, with a missing call at their mean, and x and y are centred. For a
binary y, n score^2 is the Cochran-Armitage statistic. With covariates, x is replaced by its residual on them. Several
classes have a row of y for each but one, and a survival time has its martingale residuals: see `Trait.response_rows`.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.io.store.dosages import NEAREST
from catsis.paper.comparison import scores_and_degrees
from catsis.paper.p_values import p_values
from catsis.paper.screened import Screened, best, screen_size
from catsis.parallel import thread_map
from catsis.settings.paper import STATISTICS
from catsis.stats.linear import MIN_VARIANCE_LEFT, centred_basis, residualise, squared_lengths

logger = logging.getLogger(__name__)
SCORE, CHISQ, CALLED, USABLE, DEGREES = range(5)
"""The rows of a scan: the score, the test statistic, the calls, whether the predictor varies, and HLW-SIS's df."""
Scorer = Callable[[Ints], Floats]


@dataclass(frozen=True)
class Round1:
    top: Screened
    size: int
    """D, capped by the usable predictors. `top` is shorter if fewer have a positive score."""
    usable: int
    by_p_value: bool = False


class _Projection:
    """The score as it is defined, for any trait and any covariates."""

    def __init__(self, cohort: Cohort, statistic: str) -> None:
        self.cohort = cohort
        self.statistic = statistic
        self.y = cohort.response_rows[0]
        basis = centred_basis(cohort.covariates)
        y_left = residualise(basis, cohort.response_rows)
        self.y_length = max(float(np.linalg.norm(y_left)), 1e-300)
        self.probes = np.vstack([y_left, basis])
        self.test = cohort.trait.test(cohort.covariates, cohort.y)

    def _scores(self, x: Floats, products: Floats, called: Ints, differs: Bools, varies: Bools) -> Floats:
        """A predictor that `differs` at all is tested, and one that `varies` enough is also scored."""
        with_y, with_covariates = np.hsplit(products, [len(self.cohort.response_rows)])
        left = 1 - squared_lengths(with_covariates)
        tested = (left >= MIN_VARIANCE_LEFT) & differs
        score = np.sqrt(squared_lengths(with_y) / np.where(tested, left, np.inf))
        chisq = np.where(tested, self.test(x, score / self.y_length), np.nan)
        return np.array([score * varies, chisq, called, tested & varies, np.full(len(x), np.nan)])

    def __call__(self, block: Ints) -> Floats:
        x = self.cohort.standardised(block)
        varies = np.any(x, axis=1)
        out = self._scores(x, x @ self.probes.T, self.cohort.called(block), varies, varies)
        if self.statistic == "dc-sis":
            from catsis.paper.fast.round1_kernels import distance_correlations

            order = np.argsort(self.y)
            out[SCORE] = distance_correlations(x.take(order, axis=1), self.y[order])
        elif self.statistic != "cat-sis":
            for where, tables in self.cohort.tables(block):
                out[SCORE, where], out[DEGREES, where] = scores_and_degrees(self.statistic, tables)
        return out

    def of_dosages(self, block: Ints) -> Floats:
        """Return the same without expanding the dosages, which only a weighted test would need."""
        assert self.cohort.dosages
        sums, products = self.cohort.dosages.standardised_products(block, self.probes)
        return self._scores(np.empty((len(block), 0)), products, sums.called, sums.squares > 0, sums.varies)


def _from_counts(cohort: Cohort, statistic: str, block: Ints) -> Floats:
    """Without covariates, a predictor's table against cases and controls is all that a score needs."""
    from catsis.paper.fast.round1_kernels import trend

    out = np.full((DEGREES + 1, len(block)), np.nan)
    for where, tables in cohort.tables(block):
        out[:DEGREES, where] = trend(tables.values, tables.counts)
        if statistic != "cat-sis":
            out[SCORE, where], out[DEGREES, where] = scores_and_degrees(statistic, tables)
    return out


def _scorer(cohort: Cohort, statistic: str, counted: bool) -> Scorer:
    """Dosages have quicker ways of their own, which do not serve the wide predictors beside them."""
    general = partial(_from_counts, cohort, statistic) if counted else _Projection(cohort, statistic)
    if not cohort.dosages or (cohort.trait.is_weighted and not counted):
        return general
    from catsis.paper.fast.round1_kernels import trend_of_dosages

    quick = general.of_dosages if isinstance(general, _Projection) else trend_of_dosages(cohort.dosages, cohort.y == 1)

    def score(block: Ints) -> Floats:
        out = quick(block)
        if (is_wide := cohort.matrix.is_wide(block)).any():
            out[:, is_wide] = general(block[is_wide])
        return out

    return score


def check_statistic(cohort: Cohort, statistic: str) -> None:
    """Refuse a comparison screener where it has no meaning."""
    if statistic != "cat-sis" and len(cohort.covariates):
        raise CatsisError(
            f"{statistic} cannot adjust for covariates. Set the statistic to cat-sis or, for sex, ploidy or batches "
            "that the run has found, cohort.adjust: []."
        )
    if not cohort.trait.suits(statistic, cohort.y):
        suited = " or ".join(name for name in STATISTICS if cohort.trait.suits(name, cohort.y))
        raise CatsisError(
            f"{statistic} is not supported for a y with {len(np.unique(cohort.y))} values. "
            f"Set the statistic to {suited}."
        )


def scan(cohort: Cohort, statistic: str, threads: int = 1, label: str = "Round 1") -> Floats:
    """Return [SCORE to DEGREES, one of `cohort.predictors`]."""
    check_statistic(cohort, statistic)
    if statistic != "cat-sis" and cohort.dosages:
        cohort = cohort.rounded(NEAREST)
        if label:
            logger.info("%s needs levels, so round 1 takes each dosage for the nearest of 0, 1 and 2.", statistic)
    counted = cohort.trait.screens_by_counts and not len(cohort.covariates)
    blocks = cohort.blocks(cohort.predictors, expanded=not counted)
    out = np.empty((DEGREES + 1, len(cohort.predictors)))
    done = 0
    for part in thread_map(_scorer(cohort, statistic, counted), blocks, threads, label):
        out[:, done : done + part.shape[1]] = part
        done += part.shape[1]
    return out


def levels_differ(scores: Floats) -> bool:
    """Tell whether HLW-SIS's tables differ in size, so that only their p-values can be compared."""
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
    elif abs(cohort.standardised(first.top.index[:1])[0] @ cohort.response_rows[0]) > 1 - 1e-9:
        logger.warning("%r equals the response. If it is a copy of it, list it in tables.ignore.", best_name[0])


def reported_columns(cohort: Cohort, scores: Floats, threads: int = 1) -> dict[str, Floats]:
    """Of several classes, p is that of the best one against the rest, corrected for their number.

    The chi-square is then that of all classes at once, n score^2, put on 1 df, and there is no one effect.
    """
    from catsis.paper.effects import marginal_effects
    from catsis.stats.tails import best_of, chisq_neg_log10_p

    views = list(cohort.views().values())
    effects = {}
    if views[0].trait is cohort.trait:
        chisq = scores[CHISQ]
        p, neg_log10_p = p_values(cohort, chisq, threads)  # first, while `mixed` compiles what the effects need
        effects = dict(zip(("effect", "se"), marginal_effects(cohort, threads), strict=True))
    else:
        tests = [p_values(view, scan(view, "cat-sis", threads)[CHISQ], threads)[1] for view in views]
        neg_log10_p = best_of(np.fmax.reduce(tests), len(views))[0]
        p = 10**-neg_log10_p
        left = squared_lengths(residualise(centred_basis(cohort.covariates), cohort.response_rows)).mean()
        degrees = np.full(len(p), len(cohort.response_rows))
        of_all = chisq_neg_log10_p(cohort.n * scores[SCORE] ** 2 / left, degrees)
        chisq = np.where(np.isnan(p), np.nan, best_of(of_all, 1)[1])
    return {"score": scores[SCORE], "chisq": chisq, "p": p, "n": scores[CALLED], "neg_log10_p": neg_log10_p} | effects
