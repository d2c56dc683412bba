"""The predictor's training sets, as columns of the same passes. Their Gram matrices are the preconditioner's."""

from collections.abc import Iterator
from functools import cache

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.genotypes.products import Genotypes, weighted_gram
from catsis.lmm.genome import WHOLE
from catsis.lmm.limits import SMALLEST_POOL
from catsis.lmm.predictor.pool import Model, Pool, Predictors
from catsis.lmm.solvers.iterative.conjugate import calibrations, p_times
from catsis.lmm.solvers.iterative.scan import random_sums
from catsis.lmm.solvers.iterative.systems import Design, System, WeightedDesign
from catsis.parallel import side_by_side, spans
from catsis.stats.linear import MIN_VARIANCE_LEFT

TOLERANCE = 0.015
"""It bounds the error of the polygenic term, as a fraction of the residuals' spread."""

ROWS_AT_ONCE = 512


class _Gram:
    def __init__(self, weighted: WeightedDesign, index: Ints) -> None:
        x = Genotypes(weighted.design.cohort, index)
        self.gram = weighted_gram(x.of_samples, len(index), weighted.weights, dtype=np.float32)
        floors = MIN_VARIANCE_LEFT * np.diagonal(self.gram)
        fixed, self._leading = (each.astype(np.float32) for each in weighted.along_predictors(x))
        self._subtract(fixed, fixed)
        self.xpx: Floats = np.where(np.diagonal(self.gram) > floors, 1.0, 0.0)
        self._woodbury: Floats | float = 0.0
        self._factor = 1.0

    def _subtract(self, left: Floats, right: Floats) -> None:
        for span in spans(len(left), ROWS_AT_ONCE):
            self.gram[span] -= left[span] @ right.T

    def turned_to(self, system: System, calibration: float) -> "_Gram":
        """Become that system's approximate X P X', in place."""
        factor = calibration / system.level
        self.gram *= np.float32(factor / self._factor)
        self._subtract(self._leading @ (factor * (system.woodbury - self._woodbury)).astype(np.float32), self._leading)
        self._woodbury = system.woodbury
        self._factor = factor
        self.xpx = np.maximum(np.diagonal(self.gram), 0, dtype=np.float64) * (self.xpx > 0)
        return self

    def row(self, place: int) -> Floats:
        return self.gram[place]

    def times(self, effects: Floats) -> Floats:
        return self.gram @ effects.astype(np.float32)

    def among(self, places: Ints) -> tuple[Ints, Floats]:
        return np.arange(len(self.gram)), self.gram


class IterativeSets:
    is_exact = False
    pool_size = SMALLEST_POOL

    def __init__(self, design: Design, weights: Floats) -> None:
        """`weights` is [set, sample], with 0 for a sample that is left out."""
        self.design = design
        self.at_once = len(weights)
        self.weighted = weighted = [design.weighted(row) for row in weights]
        self.system = cache(lambda model: System(weighted[model.number], WHOLE, model.ratio))

    def solve(self, models: list[Model], rows: Floats, sizes: Floats | None = None) -> Floats:
        return p_times([self.system(model) for model in models], rows, TOLERANCE, sizes=sizes)

    def predictors(self, index: Ints) -> Genotypes:
        return Genotypes(self.design.cohort, index, self.design.grm.threads)

    def pools(self, x: Predictors, indices: dict[int, Ints], ratios: list[float]) -> Iterator[list[Pool]]:
        grm = self.design.grm
        systems = [self.system(Model(number, ratio)) for ratio in ratios for number in indices]
        factors = calibrations(systems, [random_sums(grm, WHOLE)] * len(systems))
        grams = list(side_by_side(lambda own: _Gram(self.weighted[own], indices[own]), list(indices), grm.threads))
        for span in spans(len(systems), len(grams)):
            work = list(zip(grams, systems[span], factors[span], strict=True))
            yield list(side_by_side(lambda each: _Gram.turned_to(*each), work, grm.threads))
