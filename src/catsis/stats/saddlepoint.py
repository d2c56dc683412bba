"""The saddlepoint approximation (SPA) to a score test's p-value (Dey et al. 2017), in Skovgaard's (1987) form.

Under the null, z = sum_i x_i E_i / |x|, for independent residuals E_i of variance 1. A rare variant, few cases or a
skewed trait give that sum a far heavier tail than the normal's. It is judged given that the intercept's score, also of
variance 1, is 0. With K(s, t) the two's cumulant generating function, and its gradient (z, 0) at the saddlepoint,

    P(Z > z) = 1 - Phi(w + log(v / w) / w),    w = sqrt(2 (s z - K)),    v = s sqrt(det K'').

A discrete score is first moved back by half a step, and no p is less than that of the carriers' most extreme outcome.
"""

import math
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.stats.linear import squared_lengths

CHECKED_FROM = 4.0
"""Below this chi-square no p-value passes for a finding."""
ALLOWANCE = 2.0
"""A statistic's own p-value stands unless the SPA's is over this many times as large."""
LEAST_SPREAD = 0.25
"""No sample's residual is expected to be smaller than this fraction of the mean size."""
LOG_ODDS_BIN = 0.1
LOG_MEAN_BIN = 0.35
COUNTS = np.arange(10)
LARGEST_MEAN = 2.0
RESIDUAL_BIN = 0.25
"""On the arcsinh of a standardised residual, so that an outlier's bin is as fine, for its size, as the others."""


@dataclass(frozen=True)
class Draws:
    """The residuals' null distribution. The samples of a stratum draw from the same values."""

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
    def of_counts(cls, means: Floats) -> "Draws":
        """Pearson's residuals of Poisson counts, as in GATE (Dey et al. 2022)."""
        means = np.minimum(means, LARGEST_MEAN)
        strata = np.unique(np.rint(np.log(means) / LOG_MEAN_BIN), return_inverse=True)[1]
        typical = (np.bincount(strata, means) / np.bincount(strata))[:, None]
        chances = typical**COUNTS * np.exp(-typical) / np.cumprod(np.maximum(COUNTS, 1))
        return cls(strata, (COUNTS - typical) / np.sqrt(typical), chances, steps=typical[:, 0] ** -0.5)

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


def chisq_p(chisq: float) -> float:
    return math.erfc(math.sqrt(chisq / 2))


@dataclass(frozen=True)
class SpaCheck:
    """Replaces a p-value by the SPA's, where that one is over `allowance` times as large."""

    residuals: Floats
    draws: Draws
    spreads: Floats | float = 1.0
    allowance: float = ALLOWANCE

    @classmethod
    def resampling(cls, residuals: Floats, guides: Floats) -> "SpaCheck":
        """Take the null distribution from the residuals themselves, at the sizes that `guides` predict."""
        spreads = expected_spreads(guides, residuals)
        return cls(residuals, Draws.resampled(residuals / spreads), spreads)

    def neg_log10_p(self, x: Floats, chisq: Floats, own: Floats) -> Floats:
        """Check the statistics' `own` -log10 p. A row of `x` is a predictor's residual on the null model's terms."""
        checked = self.draws.neg_log10_p(x, np.copysign(np.sqrt(chisq), x @ self.residuals), self.spreads)
        return np.where(checked < own - np.log10(self.allowance), checked, own)

    def p(self, x: Floats, chisq: float) -> float:
        """Return the checked p-value of one predictor's chi-square."""
        plain = chisq_p(chisq)
        if chisq <= CHECKED_FROM:
            return plain
        own = -math.log10(plain) if plain else math.inf
        return float(10 ** -self.neg_log10_p(x[None], np.array([chisq]), np.array([own]))[0])
