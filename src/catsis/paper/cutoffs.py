"""Rules for where to cut a screen."""

import logging

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.paper.marginal import Round1
from catsis.paper.permutation import Permuter
from catsis.paper.screened import DECIMALS, Screened, final_size
from catsis.settings.fields import given
from catsis.settings.paper import SelectSettings

logger = logging.getLogger(__name__)


def max_ratio_size(keys: Floats) -> int:
    """Return the j with the largest key(j) / key(j + 1).

    >>> max_ratio_size(np.array([0.8, 0.7, 0.2, 0.19]))
    2
    """
    return int(np.round(keys[:-1] / keys[1:], DECIMALS).argmax()) + 1 if len(keys) > 1 else len(keys)


def cut(
    cohort: Cohort,
    first: Round1,
    screened: Screened,
    settings: SelectSettings,
    statistic: str = "cat-sis",
    seed: int = 1,
    threads: int = 1,
) -> Screened:
    if settings.rule == "top":
        return screened[: given(settings.size) or final_size(cohort.n)]
    if settings.rule == "max-ratio":
        return screened[: max_ratio_size(screened.key)]
    if settings.rule == "threshold":
        values = screened.score
        limit = settings.threshold or 0.0
    else:
        permuter = Permuter(cohort, statistic, first.by_p_value, threads)
        values = permuter.observed(screened)
        limit = permuter.threshold(settings.permutations, settings.quantile, seed)
        logger.info("The permutation threshold is %.6g.", limit)
    above = np.round(values, DECIMALS) > round(limit, DECIMALS)
    if above.all() and len(screened) == first.size < first.usable:
        logger.warning("All %s screened predictors pass the threshold. Raise screen.size to see more.", len(screened))
    return screened[np.flatnonzero(above)]
