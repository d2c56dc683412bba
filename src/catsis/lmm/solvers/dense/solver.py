"""The dense solver, as the statistics see it."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.lmm.genome import Part
from catsis.lmm.limits import pool_size
from catsis.lmm.model import fixed_rows
from catsis.lmm.predictor.pool import Model, Pool, Predictors
from catsis.lmm.selection import MOST_SLACK, Selection
from catsis.lmm.solvers.dense.fits import DenseFitter
from catsis.lmm.solvers.dense.gls import Gls, Whitened, Whitener, standardised
from catsis.lmm.solvers.dense.search import select_leads


class _Rows(NamedTuple):
    rows: Floats

    def products(self, rows: Floats) -> Floats:
        return (self.rows @ rows.astype(np.float32).T).T

    def combinations(self, effects: Floats) -> Floats:
        used = effects.any(axis=0)
        return effects[:, used] @ self.rows[used]


class _TrainingSets:
    """It takes one set at a time, and keeps only the last factor of V."""

    is_exact = True
    at_once = 1

    def __init__(self, solver: DenseFitter, is_training: Bools) -> None:
        self.solver = solver
        self.samples = [np.flatnonzero(row) for row in is_training]
        self.pool_size = pool_size(solver.cohort.n)
        self._last: dict[Model, Gls] = {}

    def _gls(self, model: Model) -> Gls:
        if model not in self._last:
            self._last.clear()
            solver = self.solver
            own = self.samples[model.number]
            grm = solver.grm.matrix if len(own) == solver.cohort.n else solver.grm.matrix[own].take(own, axis=1)
            noise = (solver.problem.weights[own], solver.problem.shared[:, own])
            whitener = Whitener.of(grm, *noise, model.ratio, solver.threads)
            self._last[model] = Gls(whitener, fixed_rows(solver.cohort)[:, own])
        return self._last[model]

    def solve(self, models: list[Model], rows: Floats, sizes: Floats | None = None) -> Floats:
        solved = np.zeros(rows.shape)
        for model in dict.fromkeys(models):
            cells = np.ix_(np.flatnonzero([each == model for each in models]), self.samples[model.number])
            solved[cells] = self._gls(model).p_times(rows[cells])
        return solved

    def predictors(self, index: Ints) -> _Rows:
        return _Rows(standardised(self.solver.cohort, index))

    def pools(self, x: Predictors, indices: dict[int, Ints], ratios: list[float]) -> Iterator[list[Pool]]:
        assert isinstance(x, _Rows)
        (number,) = indices
        for ratio in ratios:
            yield [Whitened(self._gls(Model(number, ratio)), x.rows.take(self.samples[number], axis=1))]


class DenseSolver(DenseFitter):
    def select(self, groups: list[Part], q: float) -> Selection:
        return select_leads(self, groups, q, self.null_start)

    def select_roughly(self, groups: list[Part], q: float) -> Selection:
        return select_leads(self, groups, q, replace(self.null_start, slack=MOST_SLACK))

    def training_sets(self, is_training: Bools) -> _TrainingSets:
        return _TrainingSets(self, is_training)
