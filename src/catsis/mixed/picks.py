"""Forward screening within a pool of whitened predictors."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.scan import Pool
from catsis.mixed.whitening import Gls
from catsis.numerics.linear import outside, span_basis
from catsis.screening.forward import TailCheck, chisq_p
from catsis.traits.kind import Weighting

TIE = 1e-5
"""Float32 cannot tell apart scores that differ by less than this share. The first in file order is picked."""
EXPLAINED = 1e-8
"""With this share of the response left, the rest is rounding."""
DOMINANT = 0.5
"""A round ends once its picks have explained this share of the response, as the model then needs refitting."""


@dataclass(frozen=True)
class Pick:
    predictor: int
    p: float
    """Given the picks before it."""


def pick_index(picks: list[Pick]) -> Ints:
    return np.array([pick.predictor for pick in picks], np.int64)


class SampleRows:
    """Gives what a check of the tail needs: a predictor's residual on the fixed effects, under the weights alone."""

    def __init__(self, cohort: Cohort, gls: Gls) -> None:
        self.cohort = cohort
        self.root = np.sqrt(gls.whitener.weights)
        self.basis = span_basis(gls.fixed * self.root)

    def __call__(self, index: Ints) -> Floats:
        return outside(self.basis, self.cohort.unit(index) * self.root)


@dataclass(frozen=True)
class StoppingRule:
    threshold: float
    """q / p."""
    most: int
    sample_rows: SampleRows
    weighting: Weighting | None = None
    """Where it is given, the response's scale is known."""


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
        scale = 1.0
        if self.rule.weighting is None:
            scale = float(self.residuals @ self.residuals) / max(self.gls.degrees - len(self.basis), 1)
        return self.products**2 / np.where(self.left > self.pool.floors, self.left, np.inf) / scale

    def _checked_p(self, place: int, chisq: float) -> float:
        x = self.rule.sample_rows(self.pool.index[place : place + 1])[0]
        whitener = self.gls.whitener
        residuals = whitener.to_dual(self.residuals) / np.sqrt(whitener.weights)
        return TailCheck(self.rule.weighting).p(x, residuals, chisq)

    def step(self, limit: float) -> Pick | None:
        if self.share_left < EXPLAINED:
            return None
        chisq = self._chisq()
        while chisq.any() and chisq_p(chisq.max()) <= limit:
            tied = chisq >= chisq.max() * (1 - TIE)
            place = int(np.argmax(tied))
            p = self._checked_p(place, chisq[place])
            if p <= limit:
                self._add(place)
                return Pick(int(self.pool.index[place]), p)
            chisq[tied] = 0
        return None

    def _add(self, place: int) -> None:
        row = outside(self.basis, self.pool.rows[place].astype(np.float64))
        row /= np.linalg.norm(row)
        along = self.pool.products(row)
        self.basis = np.vstack([self.basis, row])
        self.products -= along * (row @ self.residuals)
        self.left -= along**2
        self.residuals -= row * (row @ self.residuals)


def forward_picks(
    gls: Gls, pool: Pool, rule: StoppingRule, earlier: int = 0, until_dominant: bool = False
) -> list[Pick]:
    """Return further picks, given the `earlier` ones that are among the fixed effects."""
    forward = _Forward(gls, pool, rule)
    picks: list[Pick] = []
    while earlier + len(picks) < rule.most:
        pick = forward.step(rule.threshold * (earlier + len(picks) + 1))
        if pick is None:
            break
        picks.append(pick)
        if until_dominant and forward.share_left < 1 - DOMINANT:
            break
    return picks
