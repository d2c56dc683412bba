"""The kinship as an n x n matrix."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ssyrk

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.common import is_common
from catsis.lmm.kinship import spaced_predictors
from catsis.lmm.solvers.dense.whitening import blas_threads
from catsis.parallel import Progress, spans

BLOCK = 1024
TILE = 256
LEADING = 40
POWER_STEPS = 3


@dataclass(frozen=True)
class DenseKinship:
    matrix: Floats
    """In float32."""
    predictors: Ints

    @property
    def diagonal(self) -> Floats:
        return np.diagonal(self.matrix)

    def rows(self, samples: Ints) -> Floats:
        return self.matrix[samples]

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

    def without(self, cohort: Cohort, index: Ints, threads: int) -> "DenseKinship":
        """Return the kinship of its other predictors."""
        dropped = np.isin(self.predictors, index)
        if not dropped.any():
            return self
        rest = self.predictors[~dropped]
        matrix = self.matrix * np.float32(len(self.predictors) / len(rest))
        with blas_threads(cohort.n, threads):
            for block in spans(dropped.sum(), BLOCK):
                _add_products(
                    matrix, cohort.standardised(self.predictors[dropped][block], np.float32), -cohort.n / len(rest)
                )
        _mirror(matrix)
        return DenseKinship(matrix, rest)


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


def compute_kinship(cohort: Cohort, threads: int = 1) -> DenseKinship:
    """Past `KINSHIP_PREDICTORS`, evenly spaced ones stand for all."""
    return kinship_among(cohort, spaced_predictors(cohort), threads)


def kinship_among(cohort: Cohort, index: Ints, threads: int) -> DenseKinship:
    """Return that of the common predictors in `index`."""
    matrix = np.zeros((cohort.n, cohort.n), np.float32)
    used = np.zeros(len(index), bool)
    progress = Progress("Kinship", len(index))
    with blas_threads(cohort.n, threads):
        for span in spans(len(index), BLOCK):
            unit = cohort.standardised(index[span], np.float32)
            used[span] = is_common(unit)
            if used[span].any():
                _add_products(matrix, unit[used[span]], 1.0)
            progress.advance(len(unit))
    _mirror(matrix)
    matrix *= cohort.n / max(used.sum(), 1)
    return DenseKinship(matrix, index[used])
