"""Round 1: score each predictor on its own."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.linear import orthonormalise, unit_rows
from catsis.parallel import thread_map
from catsis.screening import comparison
from catsis.screening.kernels import MIN_VARIANCE_LEFT, chisq_tail, distance_correlations, trend
from catsis.screening.null import LogisticNull
from catsis.screening.screened import Screened, best, screen_size

logger = logging.getLogger(__name__)
SCORE, CHISQ, CALLED, USABLE, DEGREES = range(5)


@dataclass(frozen=True)
class Round1:
    top: Screened
    """At most D."""
    size: int
    """D, capped by the usable predictors."""
    usable: int
    by_p_value: bool = False


def is_binary(y: Floats) -> bool:
    return bool(np.isin(y, (0, 1)).all())


def _from_tables(cohort: Cohort, statistic: str, binary: bool, block: Ints) -> Floats:
    out = np.full((5, len(block)), np.nan)
    for where, tables in cohort.tables(block):
        if binary:
            out[:DEGREES, where] = trend(tables.values, tables.counts)
        else:
            called = tables.counts[:, :-1].sum(axis=2)
            out[CALLED, where], out[USABLE, where] = called.sum(axis=1), np.count_nonzero(called, axis=1) > 1
        if statistic in comparison.STATISTICS:
            out[SCORE, where] = comparison.STATISTICS[statistic](tables)
        if statistic == "hlw-sis":
            out[DEGREES, where] = comparison.pearson_chisq(tables)[1]
    return out


def _distance(cohort: Cohort, block: Ints) -> Floats:
    out, unit = np.full((5, len(block)), np.nan), cohort.unit(block)
    out[SCORE], out[USABLE] = distance_correlations(unit, unit_rows(cohort.y[None])[0]), unit.any(axis=1)
    return out


def _adjusted(cohort: Cohort) -> Callable[[Ints], Floats]:
    """Score each predictor's residual on the covariates, and test it by the logistic score test."""
    k, y = len(cohort.covariates), unit_rows(cohort.y[None])[0]
    basis = orthonormalise(unit_rows(cohort.covariates))
    probes = np.vstack([y - (basis @ y) @ basis, basis])
    if binary := is_binary(cohort.y):
        null = LogisticNull.fit(cohort.covariates, cohort.y)
        weight = null.weights
        weighted = np.vstack([np.ones(cohort.n), basis]) * np.sqrt(weight)
        weighted = orthonormalise(weighted / np.maximum(np.linalg.norm(weighted, axis=1, keepdims=True), 1e-300))
        probes = np.vstack([probes, null.residuals, weighted * np.sqrt(weight)])

    def score(block: Ints) -> Floats:
        out = _from_tables(cohort, "cat-sis", True, block) if binary else np.full((5, len(block)), np.nan)
        unit = cohort.unit(block)
        products = (unit @ probes.T).T
        left = 1 - (products[1 : k + 1] ** 2).sum(axis=0)
        out[USABLE] = (left >= MIN_VARIANCE_LEFT) & (out[USABLE] if binary else unit.any(axis=1)).astype(bool)
        out[SCORE] = np.abs(products[0]) / np.sqrt(np.where(out[USABLE], left, np.inf))
        if binary:  # U^2 / V, with V = x'Wx - x'WZ (Z'WZ)^-1 Z'Wx
            variance = np.square(unit, out=unit) @ weight - (products[k + 2 :] ** 2).sum(axis=0)
            out[CHISQ] = products[k + 1] ** 2 / np.where((out[USABLE] > 0) & (variance > 1e-9), variance, np.nan)
        return out

    return score


def scan(cohort: Cohort, statistic: str, threads: int = 1, label: str = "Round 1") -> Floats:
    """Return rows SCORE, CHISQ, CALLED, USABLE and DEGREES for `cohort.predictors`."""
    binary = is_binary(cohort.y)
    counted = statistic == "hlw-sis" or (binary and not len(cohort.covariates))
    if counted:
        score: Callable[[Ints], Floats] = partial(_from_tables, cohort, statistic, binary)
    else:
        score = partial(_distance, cohort) if statistic == "dc-sis" else _adjusted(cohort)
    out, done = np.empty((5, len(cohort.predictors))), 0
    for part in thread_map(score, cohort.blocks(cohort.predictors, expanded=not counted), threads, label):
        out[:, done : done + part.shape[1]] = part
        done += part.shape[1]
    return out


def levels_differ(scores: Floats) -> bool:
    """Whether HLW-SIS's tables differ in size, so that only their p-values compare."""
    degrees = scores[DEGREES]
    return len(np.unique(degrees[degrees > 0])) > 1


def ranking_keys(scores: Floats, by_p_value: bool) -> Floats:
    return comparison.neg_log10_p(scores[SCORE] * scores[CALLED], scores[DEGREES]) if by_p_value else scores[SCORE]


def rank(cohort: Cohort, scores: Floats, size: int | None = None) -> Round1:
    """Keep the top D of a `scan`."""
    usable, by_p_value = int(scores[USABLE].sum()), levels_differ(scores)
    size, keys = min(size or screen_size(cohort.n), usable), ranking_keys(scores, by_p_value)
    places = best(keys, cohort.predictors, size)
    top = Screened(cohort.predictors[places], np.ones(len(places), np.int64), scores[SCORE, places], keys[places])
    return Round1(top, size, usable, by_p_value)


def remark(cohort: Cohort, first: Round1, best_name: Sequence[str]) -> None:
    """Warn of a round 1 that points to a mistake in the input."""
    if not len(first.top):
        logger.warning("No predictor has a positive score, so every model is empty. Do they vary?")
    elif abs(cohort.unit(first.top.index[:1])[0] @ unit_rows(cohort.y[None])[0]) > 1 - 1e-9:
        logger.warning("%r equals the response. If it is a copy of it, list it in tables.ignore.", best_name[0])


def reported_columns(scores: Floats) -> dict[str, Floats]:
    p, neg_log10_p = chisq_tail(scores[CHISQ])
    return {"score": scores[SCORE], "chisq": scores[CHISQ], "p": p, "n": scores[CALLED], "neg_log10_p": neg_log10_p}
