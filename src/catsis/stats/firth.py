"""Firth's logistic regression (Firth 1993; Heinze and Schemper 2002), whose log-odds are finite even under separation.

For a design X [variable, sample], it maximises

    k l(b) + log det(X W X') / 2,    W = diag(mu (1 - mu)),    mu = sigmoid(offset + b X)

where l is the log-likelihood. Each sample counts k times, which is once unless a polygenic term calls for more.
The kernels keep to loops, as Numba takes several times as long to compile array expressions.
"""

import math

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel
from catsis.stats.linear import deviance, sigmoid, squared_lengths

MAX_STEPS = 200
TOLERANCE = 1e-8
"""Of the gain that a step promises."""
JITTER = 1e-12
BINS = 16
"""Of a predictor's values, on each side of 0."""
LOG_ODDS_BIN = 0.1


def _information(design: Floats, weights: Floats) -> Floats:
    information = (design * weights) @ design.T
    return information + JITTER * np.trace(information) * np.eye(len(design))


def firth(design: Floats, y: Floats, offset: Floats, count: float = 1.0) -> tuple[Floats, Floats]:
    """Return the coefficients, and the inverse of X W X'. The rows of `design` have a variance of about 1."""

    def penalised(beta: Floats) -> float:
        eta = offset + beta @ design
        penalty = np.linalg.slogdet(_information(design, sigmoid(eta) * sigmoid(-eta)))[1]
        return float(penalty - count * deviance(y, eta)) / 2

    beta = np.zeros(len(design))
    reached = penalised(beta)
    for _ in range(MAX_STEPS):
        fitted = sigmoid(offset + beta @ design)
        weights = fitted * (1 - fitted)
        information = _information(design, weights)
        leverages = weights * squared_lengths((np.linalg.inv(np.linalg.cholesky(information)) @ design).T)
        score = design @ (count * (y - fitted) + leverages * (0.5 - fitted))
        step = np.linalg.solve(_information(design, weights * (count + leverages)), score)
        while step @ score > TOLERANCE and not (found := penalised(beta + step)) >= reached:
            step /= 2
        if step @ score <= TOLERANCE:
            break
        beta += step
        reached = found
    return beta, np.linalg.inv(information)


@kernel(fastmath=True)
def _cells(x: Floats, largest: float, strata: Ints, levels: int, y: Floats, fitted: Floats) -> Floats:
    """Return the size, the mean x, the cases and the offset of each group with one stratum and nearly one x."""
    cells = np.zeros((levels * 2 * BINS, 4))
    scale = BINS * (1 - 1e-6) / largest
    for i in range(len(x)):
        cell = 2 * BINS * strata[i] + int(x[i] * scale + BINS)
        cells[cell, 0] += 1
        cells[cell, 1] += x[i]
        cells[cell, 2] += y[i]
        cells[cell, 3] += fitted[i]
    used = 0
    for size, total, cases, expected in cells:
        if size:
            cells[used, 0] = size
            cells[used, 1] = total / size
            cells[used, 2] = cases
            cells[used, 3] = math.log(expected / (size - expected))
            used += 1
    return cells[:used]


@kernel()
def _state(cells: Floats, intercept: float, slope: float, count: float) -> tuple[float, float, float, float, float]:
    """Return the penalised log-likelihood, the slope's information, the two steps, and the gain that they promise."""
    fitted = np.empty(len(cells))
    weights = np.empty(len(cells))
    likelihood = 0.0
    total = 1e-300
    centre = 0.0
    for i, (size, x, cases, offset) in enumerate(cells):
        eta = min(max(offset + intercept + slope * x, -30.0), 30.0)
        fitted[i] = 1 / (1 + math.exp(-eta))
        weights[i] = size * fitted[i] * (1 - fitted[i])
        likelihood += size * math.log(fitted[i]) - (size - cases) * eta
        total += weights[i]
        centre += weights[i] * x
    centre /= total
    information = 1e-30
    for i in range(len(cells)):
        information += weights[i] * (cells[i, 1] - centre) ** 2
    level_score = 0.0
    slope_score = 0.0
    level_curvature = 1e-30
    slope_curvature = 1e-30
    for i, (size, x, cases, _) in enumerate(cells):
        leverage = weights[i] * (1 / total + (x - centre) ** 2 / information)
        residual = count * (cases - size * fitted[i]) + leverage * (0.5 - fitted[i])
        curvature = count * weights[i] + leverage * fitted[i] * (1 - fitted[i])
        level_score += residual
        slope_score += residual * (x - centre)
        level_curvature += curvature
        slope_curvature += curvature * (x - centre) ** 2
    to_level = level_score / level_curvature
    to_slope = slope_score / slope_curvature
    penalised = count * likelihood + math.log(total * information) / 2
    gain = to_level * level_score + to_slope * slope_score
    return penalised, information, to_level - to_slope * centre, to_slope, gain


@kernel()
def _slopes(x: Floats, largest: Floats, counts: Floats, strata: Ints, levels: int, y: Floats, fitted: Floats) -> Floats:
    out = np.empty((2, len(x)))
    for row in range(len(x)):
        cells = _cells(x[row], largest[row], strata, levels, y, fitted)
        intercept = 0.0
        slope = 0.0
        reached, information, to_intercept, to_slope, gain = _state(cells, intercept, slope, counts[row])
        share = 1.0
        for _ in range(MAX_STEPS):
            share = min(share, 3 / max(abs(to_slope) * largest[row], 1e-30))
            if share * gain < 100 * TOLERANCE:
                break
            found = _state(cells, intercept + share * to_intercept, slope + share * to_slope, counts[row])
            if found[0] >= reached:
                intercept += share * to_intercept
                slope += share * to_slope
                reached, information, to_intercept, to_slope, gain = found
                share = 1.0
            else:
                share /= 2
        out[0, row] = slope
        out[1, row] = 1 / information
    return out


def firth_slopes(x: Floats, y: Floats, offset: Floats, counts: Floats) -> Floats:
    """Return rows of the slope and its variance, as `firth` gives them for each row of `x` beside an intercept.

    This is the fast path: like samples are merged first, so that only one pass over them is needed. `x` is centred.
    """
    bounded = np.clip(offset, -30, 30)
    levels, strata = np.unique(np.rint(bounded / LOG_ODDS_BIN), return_inverse=True)
    largest = np.abs(x).max(axis=1, initial=1e-30).astype(np.float64)
    return _slopes(x, largest, counts, strata, len(levels), y, sigmoid(bounded))
