"""The kinship K = Z'Z / m, for m standardised, mean-filled predictors Z.

Rare ones are left out. Each would make its few carriers far more alike than siblings, and many together make K a second
noise term, which the heritability then claims.
"""

from typing import Protocol

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import common_among, spaced
from catsis.lmm.limits import KINSHIP_PREDICTORS
from catsis.parallel import thread_map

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


def spaced_predictors(cohort: Cohort) -> Ints:
    """Return evenly spaced predictors, of which about `KINSHIP_PREDICTORS` are common."""
    if len(cohort.predictors) <= KINSHIP_PREDICTORS:
        return cohort.predictors
    surveyed = spaced(cohort.predictors, SURVEYED)
    common = common_among(cohort, surveyed)
    return spaced(cohort.predictors, round(KINSHIP_PREDICTORS * len(surveyed) / max(len(common), 1)))


def polygenic_effects(cohort: Cohort, predictors: Ints, dual: Floats, threads: int) -> Floats:
    """Return the weights w of the kinship's standardised predictors for which Z'w = K dual."""
    products = thread_map(lambda block: cohort.standardised(block) @ dual, cohort.blocks(predictors), threads)
    return np.concatenate([np.empty(0), *products]) * np.sqrt(cohort.n) / max(len(predictors), 1)
