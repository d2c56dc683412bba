"""The kinship K = Z'Z / m, for m standardised, mean-filled predictors Z.

Rare ones are left out. Each would make its few carriers far more alike than siblings, and many together make K a second
noise term, which the heritability then claims.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ssyrk

from catsis.arrays import Bools, Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.limits import KINSHIP_PREDICTORS
from catsis.mixed.whitening import blas_threads
from catsis.numerics.linear import squared_lengths
from catsis.parallel import Progress, spans, thread_map

BLOCK = 1024
TILE = 256
LEADING = 40
POWER_STEPS = 3
RARE_SHARE = 0.01
FEWEST_CARRIERS = 2.9
"""A predictor is rare if fewer samples carry it than either of those two."""
SURVEYED = 2000


@dataclass(frozen=True)
class Kinship:
    matrix: Floats
    """In float32."""
    predictors: Ints

    def times(self, rows: Floats) -> Floats:
        """Return rows @ K, to the precision that K has."""
        size = np.abs(rows).max(initial=0) or 1.0  # the trait's units must not overflow float32
        return size * (self.matrix @ (rows / size).astype(np.float32).T).T.astype(np.float64)

    @cached_property
    def leading(self) -> Floats:
        """Rows that roughly span the leading eigenvectors, by power iteration from evenly spaced samples."""
        rows = self.matrix[evenly(len(self.matrix), LEADING)]
        for _ in range(POWER_STEPS):
            rows = np.linalg.qr((rows @ self.matrix).T)[0].T
        return rows.astype(np.float64)

    def effects(self, cohort: Cohort, dual: Floats, threads: int) -> Floats:
        """Return the weights w of the standardised predictors for which Z'w = K dual."""
        blocks = cohort.blocks(self.predictors)
        products = thread_map(lambda block: cohort.unit(block) @ dual, blocks, threads)
        return np.concatenate([np.empty(0), *products]) * np.sqrt(cohort.n) / max(len(self.predictors), 1)

    def without(self, cohort: Cohort, index: Ints, threads: int) -> "Kinship":
        """Return the kinship of its other predictors."""
        dropped = np.isin(self.predictors, index)
        if not dropped.any():
            return self
        rest = self.predictors[~dropped]
        matrix = self.matrix * np.float32(len(self.predictors) / len(rest))
        with blas_threads(cohort.n, threads):
            for block in spans(dropped.sum(), BLOCK):
                _add_products(matrix, cohort.unit(self.predictors[dropped][block], np.float32), -cohort.n / len(rest))
        _mirror(matrix)
        return Kinship(matrix, rest)


def _add_products(matrix: Floats, rows: Floats, factor: float) -> None:
    """Add factor rows'rows to the lower triangle."""
    ssyrk(factor, rows.T, beta=1.0, c=matrix.T, overwrite_c=True)


def _mirror(matrix: Floats) -> None:
    """Copy the lower triangle to the upper one, in tiles that fit the cache."""
    tiles = spans(len(matrix), TILE)
    for place, rows in enumerate(tiles):
        corner = matrix[rows, rows]
        corner[:] = np.tril(corner) + np.tril(corner, -1).T
        for columns in tiles[:place]:
            matrix[columns, rows] = matrix[rows, columns].T


def is_common(unit: Floats) -> Bools:
    """1 / sum(unit^4) counts a rare variant's carriers, whatever the coding, and serves dosages too."""
    fourth_powers = squared_lengths(np.square(unit))
    return (fourth_powers > 0) & (fourth_powers * max(RARE_SHARE * unit.shape[1], FEWEST_CARRIERS) <= 1)


def _spaced(cohort: Cohort) -> Ints:
    """Return evenly spaced predictors, of which about `KINSHIP_PREDICTORS` are common."""
    total = len(cohort.predictors)
    if total <= KINSHIP_PREDICTORS:
        return cohort.predictors
    surveyed = cohort.blocks(cohort.predictors[evenly(total, SURVEYED)])
    common = np.concatenate([is_common(cohort.unit(block, np.float32)) for block in surveyed])
    return cohort.predictors[evenly(total, round(KINSHIP_PREDICTORS * len(common) / max(common.sum(), 1)))]


def compute_kinship(cohort: Cohort, threads: int = 1) -> Kinship:
    """Past `KINSHIP_PREDICTORS`, evenly spaced ones stand for all."""
    spaced = _spaced(cohort)
    matrix = np.zeros((cohort.n, cohort.n), np.float32)
    used = np.zeros(len(spaced), bool)
    progress = Progress("Kinship", len(spaced))
    with blas_threads(cohort.n, threads):
        for span in spans(len(spaced), BLOCK):
            unit = cohort.unit(spaced[span], np.float32)
            used[span] = is_common(unit)
            if used[span].any():
                _add_products(matrix, unit[used[span]], 1.0)
            progress.advance(len(unit))
    _mirror(matrix)
    matrix *= cohort.n / max(used.sum(), 1)
    return Kinship(matrix, spaced[used])
