"""Rules for where to cut a screen."""

import logging
import math
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.splits import Stream, generator
from catsis.linear import orthonormalise, unit_rows
from catsis.parallel import Progress, thread_map
from catsis.screening.kernels import MIN_VARIANCE_LEFT
from catsis.screening.marginal import Round1, ranking_keys, scan
from catsis.screening.screened import DECIMALS, Screened, final_size

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class SelectSettings:
    """The config's `select` section, and what it needs from the others."""

    rule: str = "top"
    size: int | None = None
    threshold: float | None = None
    permutations: int = 100
    quantile: float = 0.95
    statistic: str = "cat-sis"
    strategy: str = "two-round"
    seed: int = 1


def max_ratio_size(keys: Floats) -> int:
    """Return the j with the largest key(j) / key(j + 1).

    >>> max_ratio_size(np.array([0.8, 0.7, 0.2, 0.19]))
    2
    """
    return int(np.round(keys[:-1] / keys[1:], DECIMALS).argmax()) + 1 if len(keys) > 1 else len(keys)


def _adjusted_maxima(cohort: Cohort, orders: Ints, threads: int) -> Floats:
    """Permute y's residual on the covariates (Freedman and Lane), for all permutations in one pass."""
    basis, y = orthonormalise(unit_rows(cohort.covariates)), unit_rows(cohort.y[None])[0]
    shuffled = (y - (basis @ y) @ basis)[orders]
    probes = np.vstack([basis, shuffled - (shuffled @ basis.T) @ basis])

    def largest(block: Ints) -> Floats:
        products = probes @ cohort.unit(block).T
        left = 1 - (products[: len(basis)] ** 2).sum(axis=0)
        return (np.abs(products[len(basis) :]) / np.sqrt(np.where(left >= MIN_VARIANCE_LEFT, left, np.inf))).max(axis=1)

    return np.max(list(thread_map(largest, cohort.blocks(cohort.predictors), threads, "Permutations")), axis=0)


def permutation_threshold(cohort: Cohort, by_p_value: bool, settings: SelectSettings, threads: int) -> float:
    """Return that quantile of round 1's best score over permutations of the response."""
    rng = generator(settings.seed, Stream.PERMUTATIONS)
    orders = np.array([rng.permutation(cohort.n) for _ in range(settings.permutations)])
    if len(cohort.covariates):
        maxima = _adjusted_maxima(cohort, orders, threads)
    else:
        maxima, progress = np.empty(len(orders)), Progress("Permutations", len(orders))
        for i, order in enumerate(orders):
            scores = scan(replace(cohort, y=cohort.y[order]), settings.statistic, threads, label="")
            maxima[i] = ranking_keys(scores, by_p_value).max()
            progress.advance()
    return float(np.sort(maxima)[min(len(orders), math.ceil(settings.quantile * (len(orders) + 1) - 1e-9)) - 1])


def select(cohort: Cohort, first: Round1, screened: Screened, settings: SelectSettings, threads: int = 1) -> Screened:
    if settings.strategy == "forward":
        return screened
    if settings.rule == "top":
        return screened[: settings.size or final_size(cohort.n)]
    if settings.rule == "max-ratio":
        return screened[: max_ratio_size(screened.key)]
    if settings.rule == "threshold":
        values, cut = screened.score, settings.threshold or 0.0
    else:
        values, cut = screened.key, permutation_threshold(cohort, first.by_p_value, settings, threads)
        logger.info("The permutation threshold is %.6g.", cut)
    above = np.round(values, DECIMALS) > round(cut, DECIMALS)
    if above.all() and len(screened) == first.size < first.usable:
        logger.warning("All %s screened predictors pass the threshold. Raise screen.size to see more.", len(screened))
    return screened[np.flatnonzero(above)]
