"""A sum of single effects (SuSiE; Wang, Sarkar, Carbonetto and Stephens 2020), on whitened data."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize_scalar

from catsis.arrays import Floats, Ints
from catsis.numerics.linear import squared_lengths

MAX_SWEEPS = 100
TOLERANCE = 1e-3
"""Of the probabilities, between sweeps."""
LOG_PRIOR_RANGE = (-6.0, 14.0)
"""Of an effect's prior variance, over the typical variance of its estimate."""


@dataclass(frozen=True)
class SingleEffect:
    probabilities: Floats
    """Zeros for an effect that the data do not support."""
    means: Floats
    second_moment: float
    """The expectation of |X b|^2."""


def _log_evidence(log_factors: Floats, predictors: int) -> float:
    """Return the log of the mean Bayes factor. Predictors that are no candidates count as 1, which is generous."""
    top = max(float(log_factors.max()), 0.0)
    others = (predictors - len(log_factors)) * math.exp(-top)
    return top + math.log((np.exp(log_factors - top).sum() + others) / predictors + 1e-300)


def single_effect(products: Floats, squares: Floats, noise: float, predictors: int) -> SingleEffect:
    """Fit one effect, with the prior variance that makes the data likeliest."""
    precision = squares / noise
    chisq = products**2 / (squares * noise)

    def log_factors(log_prior: float) -> Floats:
        odds = math.exp(log_prior) * precision / precision.mean()
        return (chisq * odds / (1 + odds) - np.log1p(odds)) / 2

    best = minimize_scalar(
        lambda log_prior: -_log_evidence(log_factors(log_prior), predictors),
        bounds=LOG_PRIOR_RANGE,
        method="bounded",
        options={"xatol": 1e-3},
    )
    if best.fun >= 0:
        return SingleEffect(np.zeros(len(products)), np.zeros(len(products)), 0.0)
    probabilities = np.exp(log_factors(best.x) + best.fun) / predictors
    variances = 1 / (precision + precision.mean() * math.exp(-best.x))
    means = variances * products / noise
    return SingleEffect(probabilities, probabilities * means, float(probabilities * (means**2 + variances) @ squares))


def single_effects(x: Floats, y: Floats, starts: Ints, predictors: int) -> Floats:
    """Return [effect, row of x], the chance that the row carries the effect. Each effect starts at a row of `starts`.

    The prior is uniform over all `predictors`, of which `x` holds the candidates.
    """
    squares = np.maximum(squared_lengths(x).astype(np.float64), 1e-30)
    started = x[starts].astype(np.float64)
    fitted = np.linalg.lstsq(started.T, y)[0][:, None] * started
    residuals = y - fitted.sum(axis=0)
    least_noise = 1e-6 * float(y @ y) / len(y)
    noise = max(float(residuals @ residuals) / len(y), least_noise)
    probabilities = np.zeros((len(starts), len(x)))
    for _ in range(MAX_SWEEPS):
        before = probabilities.copy()
        uncertainty = 0.0
        for effect in range(len(starts)):
            residuals += fitted[effect]
            single = single_effect((x @ residuals.astype(x.dtype)).astype(np.float64), squares, noise, predictors)
            probabilities[effect] = single.probabilities
            carrying = np.flatnonzero(single.probabilities > 1e-10)
            fitted[effect] = single.means[carrying].astype(x.dtype) @ x[carrying]
            residuals -= fitted[effect]
            uncertainty += single.second_moment - fitted[effect] @ fitted[effect]
        noise = max(float(residuals @ residuals + uncertainty) / len(y), least_noise)
        if np.abs(probabilities - before).max(initial=0) < TOLERANCE:
            break
    return probabilities
