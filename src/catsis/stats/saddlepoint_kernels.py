"""The saddlepoint approximation itself, which a genome-wide scan needs tens of thousands of times.

`saddlepoint.py` has the formula, for a sum S given that another, T, is 0. T is the intercept's score: without that
condition the count of cases could vary, and with few cases the tail would be several times too heavy.

A predictor's samples are first merged into cells of one stratum and nearly one weight, so that no step of the search
for the saddlepoint passes over them all. The kernels keep to loops, as array expressions take seconds to compile.
"""

import math
from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel

BINS = 16
"""Of a predictor's weights, on each side of 0."""
CARRIED = 0.9
"""A predictor's carriers are the fewest samples that have this share of its variance."""
CENTRE = 0.1
"""The formula is unstable this near to the mean, where the tail is a half."""
NEGLIGIBLE = 7.0
"""A tail whose log is this far below the other's adds nothing."""
MAX_STEPS = 100
TOLERANCE = 1e-7


class _Cells(NamedTuple):
    """Each of a cell's samples draws a value of its stratum, and adds that times `weights` to S, and `ones` to T."""

    sizes: Floats
    weights: Floats
    ones: Floats
    strata: Ints
    values: Floats
    chances: Floats
    steps: Floats
    """Those three are by stratum, as in `Draws`."""


@kernel()
def _merge(x: Floats, strata: Ints, values: Floats, chances: Floats, steps: Floats) -> _Cells:
    """Return the cells that have samples, each with their mean weight."""
    weights = np.zeros(len(steps) * 2 * BINS)
    sizes = np.zeros(len(weights))
    own = np.empty(len(weights), np.int64)
    largest = 1e-30
    for value in x:
        largest = max(largest, abs(value))
    scale = BINS * (1 - 1e-6) / largest
    for i in range(len(x)):
        cell = 2 * BINS * strata[i] + int(x[i] * scale + BINS)
        weights[cell] += x[i]
        sizes[cell] += 1
    used = 0
    for cell, size in enumerate(sizes):
        if size:
            sizes[used] = size
            weights[used] = weights[cell] / size
            own[used] = cell // (2 * BINS)
            used += 1
    return _Cells(sizes[:used], weights[:used], np.zeros(used), own[:used], values, chances, steps)


@kernel()
def _normalise(row: Floats, sizes: Floats, sign: float) -> None:
    squares = 0.0
    for cell, size in enumerate(sizes):
        squares += size * row[cell] ** 2
    for cell in range(len(row)):
        row[cell] /= math.copysign(max(math.sqrt(squares), 1e-300), sign)


@kernel()
def _standardise(cells: _Cells, z: float) -> None:
    """Make S and T uncorrelated and of variance 1, and turn S so that the statistic is positive."""
    for cell, stratum in enumerate(cells.strata):
        cells.ones[cell] = 1 / (cells.steps[stratum] or 1.0)  # the root of a class's variance
    _normalise(cells.ones, cells.sizes, 1.0)
    along = 0.0
    for cell, one in enumerate(cells.ones):
        along += cells.sizes[cell] * cells.weights[cell] * one
    for cell, one in enumerate(cells.ones):
        cells.weights[cell] -= one * along
    _normalise(cells.weights, cells.sizes, z)


@kernel()
def _cumulants(cells: _Cells, s: float, t: float) -> tuple[float, float, float, float, float, float]:
    """Return the cumulant generating function K of S and T, then K_s, K_t, K_ss, K_st and K_tt."""
    sums = np.zeros(6)
    for cell, stratum in enumerate(cells.strata):
        weight = cells.weights[cell]
        one = cells.ones[cell]
        tilt = s * weight + t * one
        peak = cells.values[stratum, -1 if tilt > 0 else 0]
        total = 0.0
        first = 0.0
        second = 0.0
        for outcome in range(cells.values.shape[1]):
            value = cells.values[stratum, outcome] - peak
            tilted = cells.chances[stratum, outcome] * math.exp(tilt * value)
            total += tilted
            first += tilted * value
            second += tilted * value * value
        mean = cells.sizes[cell] * (first / total + peak)
        variance = cells.sizes[cell] * (second / total - (first / total) ** 2)
        sums[0] += cells.sizes[cell] * (math.log(total) + tilt * peak)
        sums[1] += mean * weight
        sums[2] += mean * one
        sums[3] += variance * weight * weight
        sums[4] += variance * weight * one
        sums[5] += variance * one * one
    return sums[0], sums[1], sums[2], sums[3], sums[4], sums[5]


@kernel()
def _log_normal_tail(z: float) -> float:
    if z < 30:
        return math.log(math.erfc(z / math.sqrt(2)) / 2)
    return -z * z / 2 - math.log(z * math.sqrt(2 * math.pi))


@kernel()
def _log_tail(cells: _Cells, bound: float, least: float) -> float:
    """Return the log of the chance that S lies beyond `bound`, or -inf as soon as it is known to be below `least`."""
    if abs(bound) < CENTRE:
        return math.log(0.5)
    s = 0.0
    t = 0.0
    chernoff = 0.0
    step_s = bound
    step_t = 0.0
    determinant = 1.0
    for _ in range(MAX_STEPS):  # Newton's method, which halves any step that does not lower K - s bound
        k, k_s, k_t, k_ss, k_st, k_tt = _cumulants(cells, s + step_s, t + step_t)
        if not k - (s + step_s) * bound <= chernoff:
            step_s /= 2
            step_t /= 2
            continue
        s += step_s
        t += step_t
        chernoff = k - s * bound
        if chernoff < least:
            return -math.inf
        determinant = max(k_ss * k_tt - k_st**2, 1e-12)
        step_s = (k_tt * (bound - k_s) + k_st * k_t) / determinant
        step_t = -(k_ss * k_t + k_st * (bound - k_s)) / determinant
        if abs(step_s * (bound - k_s) - step_t * k_t) < TOLERANCE:
            break
        shortened = min(1.0, 2 * (abs(s) + abs(t)) / (abs(step_s) + abs(step_t)))
        step_s *= shortened
        step_t *= shortened
    w = math.sqrt(max(-2 * chernoff, 1e-12))
    v = max(abs(s) * math.sqrt(determinant), 1e-12)
    return min(_log_normal_tail(w + math.log(v / w) / w), chernoff)  # the formula fails at the edge of the support


@kernel()
def _log_floor(cells: _Cells) -> float:
    """Return the log of the chance that every carrier has its most extreme outcome. No p-value is taken to be less."""
    reach = np.zeros(len(cells.sizes))
    wanted = 0.0
    for cell, stratum in enumerate(cells.strata):
        reach[cell] = (cells.weights[cell] * (cells.values[stratum, -1] - cells.values[stratum, 0])) ** 2
        wanted += CARRIED * cells.sizes[cell] * reach[cell]
    log_chance = 0.0
    for _ in range(len(reach)):
        cell = 0
        for other in range(len(reach)):
            if reach[other] > reach[cell]:
                cell = other
        outcome = -1 if cells.weights[cell] > 0 else 0
        log_chance += cells.sizes[cell] * math.log(cells.chances[cells.strata[cell], outcome])
        wanted -= cells.sizes[cell] * reach[cell]
        reach[cell] = -1
        if wanted <= 0:
            break
    return log_chance


@kernel()
def _step(cells: _Cells) -> float:
    """Return how far S moves when a case gains one copy of the allele, whatever the predictor's coding.

    A binomial's cumulants give its step h exactly: h^2 = 3 (k3 / k2)^2 - 2 k4 / k2. It is no less than a typical move.
    """
    k3 = 0.0
    k4 = 0.0
    typical = 0.0
    for cell, stratum in enumerate(cells.strata):
        move = cells.weights[cell] * cells.steps[stratum]
        share = cells.sizes[cell] * cells.weights[cell] ** 2
        k3 += share * move
        k4 += (share - 3 * cells.sizes[cell] * cells.ones[cell] ** 2) * move**2
        typical += share * abs(move)
    return max(math.sqrt(max(3 * k3**2 - 2 * k4, 0.0)), typical)


@kernel()
def two_sided(x: Floats, z: Floats, strata: Ints, values: Floats, chances: Floats, steps: Floats) -> Floats:
    """Return -log10 p for each row of `x`.

    A sum of classes moves in steps, and its tail must hold the outcome that was seen. So it starts half a step early.
    """
    out = np.zeros(len(x))
    for row in range(len(x)):
        cells = _merge(x[row], strata, values, chances, steps)
        _standardise(cells, z[row])
        bound = max(abs(z[row]) - _step(cells) / 2, 0.0)
        floor = _log_floor(cells)
        seen = max(_log_tail(cells, bound, floor), floor)
        opposite = _log_tail(cells, -bound, seen - NEGLIGIBLE)
        out[row] = max(-np.logaddexp(seen, opposite) / math.log(10), 0.0)
    return out
