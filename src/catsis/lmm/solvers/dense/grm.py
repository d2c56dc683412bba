"""The GRM as an [n, n] matrix of float32."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ssyrk

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.lmm.grm import Grm, in_any_unit
from catsis.lmm.solvers.dense.gls import blas_threads
from catsis.parallel import Progress, spans

LEADING = 40
POWER_STEPS = 3

BLOCK = 1024
TILE = 256


@dataclass(eq=False)
class DenseGrm(Grm):
    matrix: Floats

    @classmethod
    def of(cls, cohort: Cohort, predictors: Ints, threads: int) -> "DenseGrm":
        grm = cls(cohort, predictors, threads, np.zeros((cohort.n, cohort.n), np.float32))
        grm._add(predictors, 1, "GRM")
        return grm

    def with_predictors(self, predictors: Ints) -> "DenseGrm":
        return DenseGrm.of(self.cohort, predictors, self.threads)

    def without(self, left_out: Ints) -> "DenseGrm":
        """Return the GRM of its other predictors, by subtraction."""
        if not len(left_out):
            return self
        rest = np.setdiff1d(self.predictors, left_out, assume_unique=True)
        grm = DenseGrm(self.cohort, rest, self.threads, self.matrix * np.float32(len(self.predictors) / len(rest)))
        grm._add(left_out, -1, "")
        return grm

    def _add(self, index: Ints, sign: int, label: str) -> None:
        """Add those predictors' Z'Z / m to the lower triangle, and mirror that in tiles which fit the cache."""
        n = self.cohort.n
        progress = Progress(label, len(index))
        with blas_threads(n, self.threads):
            for span in spans(len(index), BLOCK):
                rows = self.cohort.standardised(index[span], np.float32)
                ssyrk(sign * n / len(self.predictors), rows.T, beta=1.0, c=self.matrix.T, overwrite_c=True)
                progress.advance(len(rows))
        tiles = spans(n, TILE)
        for place, tile in enumerate(tiles):
            corner = self.matrix[tile, tile]
            corner[:] = np.tril(corner) + np.tril(corner, -1).T
            for earlier in tiles[:place]:
                self.matrix[earlier, tile] = self.matrix[tile, earlier].T

    @property
    def diagonal(self) -> Floats:
        return np.diagonal(self.matrix)

    def rows(self, samples: Ints) -> Floats:
        return self.matrix[samples]

    def times(self, rows: Floats) -> Floats:
        return in_any_unit(lambda scaled: (self.matrix @ scaled.T).T, rows)

    @cached_property
    def leading(self) -> Floats:
        """They come from power iteration, which starts at evenly spaced samples."""
        rows = self.matrix[evenly(len(self.matrix), LEADING)]
        for _ in range(POWER_STEPS):
            rows = np.linalg.qr((rows @ self.matrix).T)[0].T
        return rows.astype(np.float64)
