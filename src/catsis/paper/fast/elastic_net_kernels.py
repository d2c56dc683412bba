"""Coordinate descent on a quadratic model. Variable 0 is the intercept, which each sweep updates last."""

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.caches import kernel

MAX_SWEEPS = 100_000
State = tuple[Floats, Floats, Bools, Ints]
"""Each is [alpha, variable]: the coefficients, the gradients, who is eligible, and the order in which they entered."""


@kernel(fastmath=True, error_model="numpy")
def _sweep(order: Ints, hessian: Floats, gradient: Floats, beta: Floats, lasso: Floats, ridge: Floats) -> float:
    """Move those coefficients to their optimum, and then the intercept. Return glmnet's measure of the largest move."""
    largest = 0.0
    for place in range(len(order) + 1):
        j = order[place] if place < len(order) else 0
        curvature = hessian[j, j]
        free = gradient[j] + curvature * beta[j]
        moved = (free - min(max(free, -lasso[j]), lasso[j])) / (curvature + ridge[j])
        change = moved - beta[j]
        if change:
            beta[j] = moved
            for k in range(len(gradient)):
                gradient[k] -= change * hessian[j, k]
            largest = max(largest, curvature * change * change)
    return largest


@kernel()
def _note_entries(beta: Floats, entered: Ints) -> None:
    """Give each variable that has just left 0 the next place in the order of entry."""
    last = max(entered)
    for j in range(1, len(beta)):
        if beta[j] != 0 and entered[j] == 0:
            last += 1
            entered[j] = last


@kernel()
def _in_order_of_entry(entered: Ints) -> Ints:
    order = np.empty(max(entered), np.int64)
    for j in range(len(entered)):
        if entered[j]:
            order[entered[j] - 1] = j
    return order


@kernel()
def _interpolated(hessians: Floats, place: float, blend: Floats) -> Floats:
    lower = hessians[int(place)]
    fraction = place - int(place)
    if fraction == 0:
        return lower
    upper = hessians[int(place) + 1]
    for j in range(len(blend)):
        for k in range(len(blend)):
            blend[j, k] = lower[j, k] + fraction * (upper[j, k] - lower[j, k])
    return blend


@kernel()
def descend(
    rows: Ints, hessians: Floats, places: Floats, state: State, lasso: Floats, ridge: Floats, limit: float, warm: bool
) -> Floats:
    """For each of `rows`, alternate one sweep of the eligible variables with sweeps of those that have entered.

    A `warm` start begins with the latter. Stop when no move reaches `limit`, and return each row's largest whole move.
    """
    betas, gradients, eligible, entered = state
    moved = np.zeros(len(rows))
    blend = np.empty_like(hessians[0])
    for i, row in enumerate(rows):
        hessian = _interpolated(hessians, places[row], blend)
        beta = betas[row]
        start = beta.copy()
        model = (hessian, gradients[row].copy(), beta, lasso[row], ridge[row])
        candidates = np.nonzero(eligible[row])[0]
        sweeps = 0
        while sweeps < MAX_SWEEPS:
            if not (warm and sweeps == 0):
                largest = _sweep(candidates, *model)
                _note_entries(beta, entered[row])
                if largest < limit:
                    break
            active = _in_order_of_entry(entered[row])
            sweeps += 1
            while sweeps < MAX_SWEEPS and _sweep(active, *model) >= limit:
                sweeps += 1
        for j in range(len(beta)):
            moved[i] = max(moved[i], hessian[j, j] * (beta[j] - start[j]) ** 2)
    return moved
