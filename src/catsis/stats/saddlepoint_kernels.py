"""The saddlepoint approximation itself, which a genome-wide scan needs tens of thousands of times.

`saddlepoint.py` has the formula, for a sum S given that another, T, is 0. T is the intercept's score: without that
condition the count of cases could vary, and with few cases the tail would be several times too heavy.

A predictor's samples are first merged into cells of one stratum and nearly one weight, so that no step of the search
for the saddlepoint passes over them all.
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
    """Each of a cell's samples draws one of its `values`, and adds that times `weights` to S, and times `ones` to T."""

    sizes: Floats
    weights: Floats
    ones: Floats
    values: Floats
    chances: Floats


@kernel()
def _merge(x: Floats, strata: Ints, count: int) -> tuple[Floats, Floats, Ints]:
    """Return each cell's size, mean weight and stratum."""
    sums = np.zeros(count * 2 * BINS)
    sizes = np.zeros(count * 2 * BINS)
    largest = 1e-30
    for value in x:
        largest = max(largest, abs(value))
    scale = BINS * (1 - 1e-6) / largest
    for i in range(len(x)):
        cell = 2 * BINS * strata[i] + int(x[i] * scale + BINS)
        sums[cell] += x[i]
        sizes[cell] += 1
    used = np.flatnonzero(sizes)
    return sizes[used], sums[used] / sizes[used], used // (2 * BINS)


@kernel()
def _cumulants(cells: _Cells, s: float, t: float) -> tuple[float, float, float, float, float, float]:
    """Return the cumulant generating function K of S and T, then K_s, K_t, K_ss, K_st and K_tt."""
    sums = np.zeros(6)
    for cell in range(len(cells.sizes)):
        weight = cells.weights[cell]
        one = cells.ones[cell]
        tilt = s * weight + t * one
        peak = cells.values[cell, -1 if tilt > 0 else 0]
        total = 0.0
        first = 0.0
        second = 0.0
        for outcome in range(cells.values.shape[1]):
            value = cells.values[cell, outcome] - peak
            tilted = cells.chances[cell, outcome] * math.exp(tilt * value)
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
    reach = (cells.weights * (cells.values[:, -1] - cells.values[:, 0])) ** 2
    wanted = CARRIED * (cells.sizes * reach).sum()
    log_chance = 0.0
    for cell in np.argsort(-reach):
        log_chance += cells.sizes[cell] * math.log(cells.chances[cell, -1 if cells.weights[cell] > 0 else 0])
        wanted -= cells.sizes[cell] * reach[cell]
        if wanted <= 0:
            break
    return log_chance


@kernel()
def _step(cells: _Cells, steps: Floats) -> float:
    """Return how far S moves when a case gains one copy of the allele, whatever the predictor's coding.

    A binomial's cumulants give its step h exactly: h^2 = 3 (k3 / k2)^2 - 2 k4 / k2. It is no less than a typical move.
    """
    moves = cells.weights * steps
    shares = cells.sizes * cells.weights**2
    squared = 3 * (shares * moves).sum() ** 2 - 2 * (shares * moves**2).sum()
    squared += 6 * (cells.sizes * cells.ones**2 * moves**2).sum()
    return max(math.sqrt(max(squared, 0.0)), (shares * np.abs(moves)).sum())


@kernel()
def two_sided(x: Floats, z: Floats, strata: Ints, values: Floats, chances: Floats, steps: Floats) -> Floats:
    """Return -log10 p for each row of `x`.

    A sum of classes moves in steps, and its tail must hold the outcome that was seen. So it starts half a step early.
    """
    out = np.zeros(len(x))
    roots = 1 / (steps + (steps == 0))  # of a class's variance; np.where is slow to compile
    for row in range(len(x)):
        sizes, weights, own = _merge(x[row], strata, len(steps))
        ones = roots[own] / math.sqrt((sizes * roots[own] ** 2).sum())
        weights -= ones * (sizes * weights * ones).sum()
        weights /= math.copysign(max(math.sqrt((sizes * weights**2).sum()), 1e-300), z[row])
        cells = _Cells(sizes, weights, ones, values[own], chances[own])
        bound = max(abs(z[row]) - _step(cells, steps[own]) / 2, 0.0)
        floor = _log_floor(cells)
        seen = max(_log_tail(cells, bound, floor), floor)
        opposite = _log_tail(cells, -bound, seen - NEGLIGIBLE)
        out[row] = max(-np.logaddexp(seen, opposite) / math.log(10), 0.0)
    return out
