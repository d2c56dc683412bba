"""The loops of L-BFGS for logistic fits, each on one fit's rows while those are in the cache.

A sample's sign is 1 for a training case, -1 for a training control, and 0 for a test sample. Arrays of state have a row
for every fit, and the others one for each fit that is `live`.
"""

from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel

TILE = 8192
"""The samples that a design may sum in one go. Rows of int16 are scaled so that no such sum overflows."""
FAST = {"reassoc", "contract", "nnan", "ninf", "nsz"}
FURTHEST = 40
"""Log-odds. Much further out, float32 turns denormal and slow."""
MAX_CUTS = 30
UNITS = np.iinfo(np.int16).max - TILE // 2 - 100
"""Leaves room for each sample of a tile to be rounded up."""
_TAYLOR = (1 / np.cumprod(np.arange(1, 8))[::-1]).astype(np.float32)


@kernel(inline="always")
def _miss(margin: Any) -> Any:
    """Return 1 / (1 + exp(margin)). The compiler can vectorise a series and its squares, and not the library's exp."""
    clipped: Any = min(max(margin, np.float32(-FURTHEST)), np.float32(FURTHEST))
    small = clipped * np.float32(1 / 64)
    excess = small * _TAYLOR[0]
    for k in range(1, len(_TAYLOR)):
        excess = small * (excess + _TAYLOR[k])
    for _ in range(6):  # squares 1 + excess, and keeps the digits of a small one
        excess *= excess + np.float32(2)
    return np.float32(1) / (np.float32(2) + excess)


@kernel(fastmath=FAST, error_model="numpy")
def _curvature(residuals: Floats, along: Floats) -> Any:
    total = along.dtype.type(0)
    for i in range(len(along)):
        miss = abs(residuals[i])
        total += miss * abs(np.float32(1) - miss) * along[i] * along[i]
    return total


@kernel(fastmath=FAST, error_model="numpy")
def _try_step(eta: Floats, signs: Floats, along: Floats, size: float, residuals: Floats) -> Any:
    """Fill in the residuals after a step of that size, and return how fast the deviance's half falls there."""
    step = eta.dtype.type(size)
    total = eta.dtype.type(0)
    for i in range(len(eta)):
        residuals[i] = signs[i] * _miss(signs[i] * (eta[i] + step * along[i]))
        total += residuals[i] * along[i]
    return total


@kernel(error_model="numpy")
def first_residuals(eta: Floats, signs: Floats) -> Floats:
    """Return y - p for each fit's training samples. Fit k has the signs of row k modulo their number."""
    residuals = np.empty_like(eta)
    for fit in range(len(eta)):
        _try_step(eta[fit], signs[fit % len(signs)], eta[fit], 0.0, residuals[fit])
    return residuals


@kernel(fastmath=FAST)
def _largest_sum(new: Floats, old: Floats) -> Any:
    """Return the most that any of the changes can add up to, in either direction."""
    net = new.dtype.type(0)
    gross = new.dtype.type(0)
    for i in range(len(new)):
        net += new[i] - old[i]
        gross += abs(new[i] - old[i])
    return (gross + abs(net)) / 2


@kernel(fastmath=FAST, error_model="numpy")
def _count(residuals: Floats, counted: Floats, changes: Ints) -> Any:
    """Move `counted` to the residuals by whole numbers of one unit, fill those in, and return the unit."""
    largest = 1e-25
    for start in range(0, len(counted), TILE):
        largest = max(largest, _largest_sum(residuals[start : start + TILE], counted[start : start + TILE]))
    unit = counted.dtype.type(largest / UNITS)
    inverse = counted.dtype.type(UNITS / largest)
    for i in range(len(counted)):
        units = np.rint((residuals[i] - counted[i]) * inverse)
        changes[i] = np.int32(units)
        counted[i] += units * unit
    return unit


@kernel(error_model="numpy")
def line_search(
    eta: Floats, counted: Floats, signs: Floats, live: Ints, along: Floats, terms: Floats
) -> tuple[Floats, Ints, Floats]:
    """Take a Newton step along each line, and cut back those that end on a steep rise.

    Row k of `along` moves eta[live[k]]. Row k of `terms` has the slope at the start, and the penalty's own slope and
    curvature. Return the steps' sizes, and how `counted` has changed: as whole numbers, and each row's unit.
    """
    sizes = np.empty(len(live), eta.dtype)
    changes = np.empty(along.shape, np.int16)
    units = np.empty(len(live), eta.dtype)
    residuals = np.empty(eta.shape[1], eta.dtype)
    for k, fit in enumerate(live):
        slope, linear, quadratic = terms[k]
        size = -slope / (_curvature(counted[fit], along[k]) + quadratic + 1e-30)
        for cut in range(MAX_CUTS + 1):
            rise = linear + size * quadratic - _try_step(eta[fit], signs[fit % len(signs)], along[k], size, residuals)
            if rise <= -0.5 * slope + 1e-30 or cut == MAX_CUTS:
                break
            size *= min(max(slope / (slope - rise), 0.1), 0.7)
        sizes[k] = size
        _add(eta[fit], size, along[k])
        units[k] = _count(residuals, counted[fit], changes[k])
    return sizes, changes, units


@kernel(fastmath=FAST)
def _dot(a: Floats, b: Floats) -> Any:
    total = a.dtype.type(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@kernel(fastmath=FAST)
def _add(target: Floats, weight: float, row: Floats) -> None:
    factor = target.dtype.type(weight)
    for i in range(len(target)):
        target[i] += factor * row[i]


@kernel()
def first_loop(steps: Floats, changes: Floats, rhos: Floats, order: Ints, live: Ints, direction: Floats) -> Floats:
    """Take each remembered step out of `direction`, newest first, and return their weights."""
    weights = np.empty((len(live), len(steps)))
    for k, fit in enumerate(live):
        for slot in order[::-1]:
            weights[k, slot] = rhos[slot, fit] * _dot(steps[slot, fit], direction[k])
            _add(direction[k], -weights[k, slot], changes[slot, fit])
    return weights


@kernel()
def second_loop(
    steps: Floats, changes: Floats, rhos: Floats, order: Ints, live: Ints, direction: Floats, weights: Floats
) -> None:
    for k, fit in enumerate(live):
        for slot in order:
            weight = weights[k, slot] - rhos[slot, fit] * _dot(changes[slot, fit], direction[k])
            _add(direction[k], weight, steps[slot, fit])
