"""The tail of a score test, where a rare variant, few cases or a skewed trait make the chi-square's far too thin.

Under the null, the test's z is sum x_i E_i / |x|, for independent residuals E_i of variance 1. That sum has the
normal's variance, and the skew and the heavy tail that the normal ignores.
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.stats.linear import squared_lengths

CHECKED_FROM = 4.0
"""Below this chi-square no p-value passes for a finding."""
LEAST_SPREAD = 0.25
"""Of a sample's residual, as a share of the mean."""
LOG_ODDS_BIN = 0.1
RESIDUAL_BIN = 0.25
"""On the arcsinh of a standardised residual, so that an outlier's bin is as fine, for its size, as the others."""


@dataclass(frozen=True)
class Draws:
    """What each sample's residual could have been. The samples of a stratum draw from the same values."""

    strata: Ints
    values: Floats
    """[stratum, outcome], ascending, with mean 0 and variance 1."""
    chances: Floats
    steps: Floats
    """For each stratum, the gap between its outcomes. It is 0 for a continuous trait, unless a few stand far out."""

    @classmethod
    def of_classes(cls, log_odds: Floats) -> "Draws":
        """Pearson's residuals, for samples that each have their own chance to be a case."""
        strata = np.unique(np.rint(log_odds / LOG_ODDS_BIN), return_inverse=True)[1]
        odds = np.exp(np.bincount(strata, log_odds) / np.bincount(strata))
        values = np.column_stack([-np.sqrt(odds), 1 / np.sqrt(odds)])
        chances = np.column_stack([1 / (1 + odds), odds / (1 + odds)])
        return cls(strata, values, chances, steps=np.ptp(values, axis=1))

    @classmethod
    def resampled(cls, residuals: Floats) -> "Draws":
        """Each sample draws one of the residuals. They must not all be equal."""
        standard = (residuals - residuals.mean()) / residuals.std()
        bins = np.unique(np.rint(np.arcsinh(standard) / RESIDUAL_BIN), return_inverse=True)[1]
        counts = np.bincount(bins)
        chances = counts / len(residuals)
        values = np.bincount(bins, standard) / counts
        values /= np.sqrt(chances @ values**2)
        skew = chances @ values**3
        kurtosis = chances @ values**4 - 3
        step = np.sqrt(np.maximum(3 * skew**2 - 2 * abs(kurtosis), 0))  # exact for two classes, of which one is rare
        return cls(np.zeros(len(residuals), np.int64), values[None], chances[None], steps=np.array([step]))

    def neg_log10_p(self, x: Floats, z: Floats, spreads: Floats | float = 1.0) -> Floats:
        """Return -log10 of the two-sided p of each row of `x`, whose signed statistic is in `z`.

        `spreads` are the residuals' standard deviations, over those that the statistic took them to have.
        """
        from catsis.stats.saddlepoint_kernels import two_sided

        weights = np.multiply(x, spreads, dtype=np.float32, order="C")
        z = z * np.sqrt(squared_lengths(x) / np.maximum(squared_lengths(weights), 1e-30))
        return two_sided(weights, z, self.strata, self.values, self.chances, self.steps)


def expected_spreads(guides: Floats, residuals: Floats) -> Floats:
    """Return the size to expect of each residual, as linear in some orthonormal rows, with a mean square of 1.

    A skewed trait varies more where it is high, and so a variant of the high samples would look significant.
    """
    sizes = np.abs(residuals)
    along = guides @ (sizes - sizes.mean())
    by_chance = (guides.any(axis=1).sum() + 1) * sizes.var()
    trusted = max(1 - by_chance / max(float(along @ along), 1e-300), 0.0)  # James and Stein's shrinkage
    spreads = np.maximum(1 + trusted * (along @ guides) / sizes.mean(), LEAST_SPREAD)
    return spreads / np.sqrt(np.mean(spreads**2))
