"""Forward screening within a pool of whitened predictors, under one V. The predictor's inner folds use it."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.loci import TIE
from catsis.lmm.solvers.dense.scan import Pool
from catsis.lmm.solvers.dense.whitening import Gls
from catsis.paper.forward import TailCheck, chisq_p
from catsis.stats.linear import residualise, span_basis
from catsis.stats.saddlepoint import Draws

EXPLAINED = 1e-8
"""With this share of the response left, the rest is rounding."""


class SampleRows:
    """Gives what a check of the tail needs: a predictor's residual on the fixed effects, under the weights alone."""

    def __init__(self, cohort: Cohort, gls: Gls) -> None:
        self.cohort = cohort
        self.root = np.sqrt(gls.whitener.weights)
        self.basis = span_basis(gls.fixed * self.root)

    def __call__(self, index: Ints) -> Floats:
        return residualise(self.basis, self.cohort.standardised(index) * self.root)


@dataclass(frozen=True)
class StoppingRule:
    threshold: float
    """q / p."""
    most: int
    sample_rows: SampleRows


class _Forward:
    def __init__(self, gls: Gls, pool: Pool, rule: StoppingRule) -> None:
        self.gls = gls
        self.pool = pool
        self.rule = rule
        self.residuals = gls.residuals.copy()
        self.products = pool.products(self.residuals)
        self.left = pool.squares.copy()
        self.basis: Floats = np.empty((0, len(self.residuals)))

    @property
    def share_left(self) -> float:
        return float(self.residuals @ self.residuals) / max(float(self.gls.residuals @ self.gls.residuals), 1e-300)

    def _chisq(self) -> Floats:
        scale = float(self.residuals @ self.residuals) / max(self.gls.degrees - len(self.basis), 1)
        return self.products**2 / np.where(self.left > self.pool.floors, self.left, np.inf) / scale

    def _checked_p(self, place: int, chisq: float) -> float:
        x = self.rule.sample_rows(self.pool.index[place : place + 1])[0]
        whitener = self.gls.whitener
        residuals = whitener.to_dual(self.residuals) / np.sqrt(whitener.weights)
        return TailCheck(residuals, Draws.resampled(residuals)).p(x, chisq)

    def step(self, limit: float) -> int | None:
        if self.share_left < EXPLAINED:
            return None
        chisq = self._chisq()
        while chisq.any() and chisq_p(chisq.max()) <= limit:
            tied = chisq >= chisq.max() * (1 - TIE)
            place = int(np.argmax(tied))
            if self._checked_p(place, chisq[place]) <= limit:
                self._add(place)
                return place
            chisq[tied] = 0
        return None

    def _add(self, place: int) -> None:
        row = residualise(self.basis, self.pool.rows[place].astype(np.float64))
        row /= np.linalg.norm(row)
        along = self.pool.products(row)
        self.basis = np.vstack([self.basis, row])
        self.products -= along * (row @ self.residuals)
        self.left -= along**2
        self.residuals -= row * (row @ self.residuals)


def forward_picks(gls: Gls, pool: Pool, rule: StoppingRule) -> Ints:
    """Return their places in the pool."""
    forward = _Forward(gls, pool, rule)
    places: list[int] = []
    while len(places) < rule.most:
        place = forward.step(rule.threshold * (len(places) + 1))
        if place is None:
            break
        places.append(place)
    return np.array(places, np.int64)
