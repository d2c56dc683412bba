"""The projections that credible sets need, from the factor of V."""

import numpy as np

from catsis.arrays import Floats
from catsis.lmm.solvers.dense.whitening import Gls
from catsis.stats.linear import residualise, squared_lengths


class ExactProjector:
    def __init__(self, gls: Gls, picks: int) -> None:
        self._whiten = gls.whitener.in_place()
        self._basis = gls.basis.astype(np.float32)
        self._to_picks = gls.solver[len(gls.fixed) - picks :]

    def project(self, rows: Floats, place: int) -> tuple[Floats, Floats]:
        whitened = rows.copy()
        self._whiten(whitened)
        return whitened @ self._to_picks[place], squared_lengths(residualise(self._basis, whitened))

    def correction(self, rows: Floats) -> float:
        return 1.0
