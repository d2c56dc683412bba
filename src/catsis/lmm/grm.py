"""The genetic relationship matrix (GRM), which is GEMMA's `-gk 2` (Zhou and Stephens 2012).

    K = Z'Z / m        Z: [m, n], mean-filled predictors with mean 0 and variance 1

Rare predictors are left out. Each would make its few carriers far more alike than siblings, and many together make K a
second noise term, which h2 then claims. But in sparse counts, as of words, the rare ones hold most of what there is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import common_among, spaced
from catsis.lmm.limits import KINSHIP_PREDICTORS

SURVEYED = 2000


@dataclass(eq=False)
class Grm(ABC):
    cohort: Cohort
    predictors: Ints
    threads: int

    @property
    @abstractmethod
    def diagonal(self) -> Floats: ...

    @property
    @abstractmethod
    def leading(self) -> Floats:
        """These orthonormal rows roughly span the leading eigenvectors."""

    @abstractmethod
    def rows(self, samples: Ints) -> Floats: ...

    @abstractmethod
    def times(self, rows: Floats) -> Floats:
        """Return rows @ K, to the precision of float32."""

    @abstractmethod
    def with_predictors(self, predictors: Ints) -> "Grm":
        """Return the same samples' GRM of other predictors."""


def grm_predictors(cohort: Cohort, index: Ints, threads: int = 1) -> Ints:
    """Return the common ones, or all that vary where they are no variants and most are rare."""
    common = common_among(cohort, index, threads)
    if cohort.matrix.may_be_variants or 2 * len(common) >= len(index):
        return common
    return index[cohort.moments(index, threads).spreads > 0]


def spaced_predictors(cohort: Cohort) -> Ints:
    """Return evenly spaced predictors, of which about `KINSHIP_PREDICTORS` are common."""
    if len(cohort.predictors) <= KINSHIP_PREDICTORS:
        return cohort.predictors
    surveyed = spaced(cohort.predictors, SURVEYED)
    common = grm_predictors(cohort, surveyed)
    return spaced(cohort.predictors, round(KINSHIP_PREDICTORS * len(surveyed) / max(len(common), 1)))


def in_any_unit(linear_map: Callable[[Floats], Floats], rows: Floats) -> Floats:
    """Apply a map that works in float32 to rows in the trait's unit, which could overflow that."""
    size = np.abs(rows).max(initial=0) or 1.0
    return size * linear_map((rows / size).astype(np.float32)).astype(np.float64)
