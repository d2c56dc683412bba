"""The kinship K = Z'Z / m, for m standardised, mean-filled predictors Z."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg.blas import ssyrk

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.mixed.limits import KINSHIP_PREDICTORS
from catsis.mixed.whitening import blas_threads
from catsis.parallel import Progress, spans, thread_map

BLOCK = 1024
LEADING = 40
POWER_STEPS = 3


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


def compute_kinship(cohort: Cohort, threads: int = 1) -> Kinship:
    """Past `KINSHIP_PREDICTORS`, evenly spaced ones stand for all. Constant ones are left out."""
    spaced = cohort.predictors[evenly(len(cohort.predictors), KINSHIP_PREDICTORS)]
    total = np.zeros((cohort.n, cohort.n), np.float32, order="F")
    varies = np.zeros(len(spaced), bool)
    progress = Progress("Kinship", len(spaced))
    with blas_threads(cohort.n, threads):
        for span in spans(len(spaced), BLOCK):
            unit = cohort.unit(spaced[span], np.float32)
            varies[span] = unit.any(axis=1)
            total = ssyrk(1.0, unit.T, beta=1.0, c=total, overwrite_c=True)
            progress.advance(len(unit))
    lower = total.T
    for span in spans(cohort.n, BLOCK):
        lower[span, span] += np.tril(lower[span, span], -1).T
        lower[: span.start, span] = lower[span, : span.start].T
    lower *= cohort.n / max(varies.sum(), 1)
    return Kinship(lower, spaced[varies])
