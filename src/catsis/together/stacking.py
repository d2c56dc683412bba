"""Predict a trait from the genotypes and from the other traits that a sample has.

    prediction_t = mixed_t + w C_to C_oo^-1 r_o

r holds the residuals that each trait's mixed model leaves of a sample that it did not see, and o the other traits that
the sample has. C is their covariance, shrunk to its diagonal by as many made-up samples as there are traits. The weight
w is learnt by cross-validation, and is 0 where the others do not clearly help. Arrays are [trait, sample], with NaN
for a trait that a sample lacks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.stats.coverage import error_range

FOLDS = 4
WILD = 4.0
"""Standard deviations. A residual counts for no more."""
CLEAR = 1.5
"""The weight must be so many standard errors above 0."""
LEAST_EIGENVALUE = 1e-3


@dataclass(frozen=True)
class Covariance:
    spreads: Sequence[float]
    correlations: Sequence[Sequence[float]]

    @classmethod
    def of(cls, residuals: Floats) -> "Covariance":
        """Each pair's is of the samples that have both. How far those disagree sets the floor of the eigenvalues."""
        known = np.isfinite(residuals) * 1.0
        filled = np.nan_to_num(residuals)
        spreads = np.maximum(np.sqrt((filled**2).sum(axis=1) / np.maximum(known.sum(axis=1), 1)), 1e-150)
        filled = np.clip(filled / spreads[:, None], -WILD, WILD)
        pairs = known @ known.T
        squares = filled**2 @ known.T
        correlations = filled @ filled.T / np.sqrt(squares * squares.T + 1e-12) * pairs / (pairs + len(pairs))
        np.fill_diagonal(correlations, 1)
        values, vectors = np.linalg.eigh(correlations)
        mended = vectors * np.maximum(values, max(-values[0], LEAST_EIGENVALUE)) @ vectors.T
        return cls(spreads.tolist(), mended.tolist())

    def given(self, residuals: Floats, target: int, helpers: Sequence[bool]) -> tuple[Floats, Floats]:
        """Return the target's expected residual given the helpers', and the share of its variance that they explain."""
        correlations = np.array(self.correlations)
        patterns, which = np.unique(np.isfinite(residuals).T & helpers, axis=0, return_inverse=True)
        systems = np.where(patterns[:, :, None] & patterns[:, None, :], correlations, np.eye(len(correlations)))
        slopes = np.linalg.solve(systems, (patterns * correlations[target])[..., None])[which, :, 0]
        standardised = np.clip(np.nan_to_num(residuals).T / self.spreads, -WILD, WILD)
        expected = self.spreads[target] * np.vecdot(slopes, standardised)
        return expected, slopes @ correlations[target] / correlations[target, target]


def _spread_left(explained: Floats, weight: float) -> Floats:
    return np.sqrt(1 - weight * (2 - weight) * explained)


@dataclass(frozen=True)
class Stack:
    """How one trait takes from the others."""

    target: int
    helpers: Sequence[bool]
    weight: float
    errors: tuple[float, float]
    """The 90% range of the cross-validated errors, as they would be without any helper."""

    @classmethod
    def learn(cls, residuals: Floats, target: int, helpers: Sequence[bool]) -> "Stack":
        measured = np.flatnonzero(np.isfinite(residuals[target]))
        own = residuals[target, measured]
        expected, explained = np.empty((2, len(own)))
        for fold in range(FOLDS):
            out = measured[fold::FOLDS]
            covariance = Covariance.of(np.delete(residuals, out, axis=1))
            expected[fold::FOLDS], explained[fold::FOLDS] = covariance.given(residuals[:, out], target, helpers)
        is_clear = own @ expected > CLEAR * np.linalg.norm(own * expected)
        weight = min(float(own @ expected / (expected @ expected)), 1.0) if is_clear else 0.0
        return cls(target, helpers, weight, error_range((own - weight * expected) / _spread_left(explained, weight)))

    def predict(self, alone: Floats, residuals: Floats, covariance: Covariance) -> dict[str, Floats]:
        """`alone` has the target's predictions by its mixed model."""
        expected, explained = covariance.given(residuals, self.target, self.helpers)
        prediction = alone + self.weight * expected
        low, high = prediction + np.outer(self.errors, _spread_left(explained, self.weight))
        return {"prediction": prediction, "low": low, "high": high}
