"""Where to cut a screen (the paper's section 3.3), by `select.rule`.

top           The d best.
threshold     Those whose score is above c.
max-ratio     The j best, for the j with the largest score(j) / score(j + 1) (Huang, Li and Wang 2014).
permutation   Those whose score is above what noise reaches.
"""

import logging
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.permutation import Permuter
from catsis.paper.round1 import Round1
from catsis.paper.screened import DECIMALS, Screened, final_size
from catsis.settings.fields import given
from catsis.settings.paper import SelectSettings
from catsis.traits.kind import Trait

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Design:
    """The small dense problem that is left after selection. A missing call is at its predictor's mean."""

    trait: Trait
    y: Floats
    covariates: Floats
    predictors: Floats
    means: Floats
    index: Ints
    groups: Ints | None = None

    @classmethod
    def of(cls, cohort: Cohort, index: Ints) -> "Design":
        predictors, means = cohort.imputed(index)
        return cls(cohort.trait, cohort.y, cohort.covariates, predictors, means, index, cohort.groups)

    @property
    def x(self) -> Floats:
        """The covariates, then the predictors: the order of every fit's coefficients."""
        return np.vstack([self.covariates, self.predictors])


def cut(
    cohort: Cohort, first: Round1, screened: Screened, settings: SelectSettings, statistic: str, seed: int, threads: int
) -> Screened:
    if settings.rule == "top":
        return screened[: given(settings.size) or final_size(cohort.n)]
    if settings.rule == "max-ratio":
        ratios = np.round(screened.key[:-1] / screened.key[1:], DECIMALS)
        return screened[: ratios.argmax() + 1] if len(ratios) else screened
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
