"""The kinship K = Z'Z / m, for m standardised, mean-filled predictors Z.

Rare ones are left out. Each would make its few carriers far more alike than siblings, and many together make K a second
noise term, which the heritability then claims.
"""

from typing import Protocol

import numpy as np

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.limits import KINSHIP_PREDICTORS
from catsis.numerics.linear import squared_lengths
from catsis.parallel import thread_map

RARE_SHARE = 0.01
FEWEST_CARRIERS = 2.9
"""A predictor is rare if fewer samples carry it than either of those two."""
SURVEYED = 2000


class Kinship(Protocol):
    @property
    def predictors(self) -> Ints: ...

    @property
    def diagonal(self) -> Floats: ...

    @property
    def leading(self) -> Floats:
        """Orthonormal rows that roughly span the leading eigenvectors."""

    def rows(self, samples: Ints) -> Floats: ...

    def times(self, rows: Floats) -> Floats:
        """Return rows @ K, to the precision of float32."""


def is_common(unit: Floats) -> Bools:
    return has_enough_carriers(squared_lengths(np.square(unit)), unit.shape[1])


def has_enough_carriers(fourth_powers: Floats, samples: int) -> Bools:
    """1 / sum(unit^4) counts a rare variant's carriers, whatever the coding, and serves dosages too."""
    return (fourth_powers > 0) & (fourth_powers * max(RARE_SHARE * samples, FEWEST_CARRIERS) <= 1)


def spaced_predictors(cohort: Cohort) -> Ints:
    """Return evenly spaced predictors, of which about `KINSHIP_PREDICTORS` are common."""
    total = len(cohort.predictors)
    if total <= KINSHIP_PREDICTORS:
        return cohort.predictors
    surveyed = cohort.blocks(cohort.predictors[evenly(total, SURVEYED)])
    common = np.concatenate([is_common(cohort.unit(block, np.float32)) for block in surveyed])
    return cohort.predictors[evenly(total, round(KINSHIP_PREDICTORS * len(common) / max(common.sum(), 1)))]


def polygenic_effects(cohort: Cohort, predictors: Ints, dual: Floats, threads: int) -> Floats:
    """Return the weights w of the kinship's standardised predictors for which Z'w = K dual."""
    products = thread_map(lambda block: cohort.unit(block) @ dual, cohort.blocks(predictors), threads)
    return np.concatenate([np.empty(0), *products]) * np.sqrt(cohort.n) / max(len(predictors), 1)
