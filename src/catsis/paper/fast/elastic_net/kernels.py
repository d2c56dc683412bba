"""Coordinate descent on a quadratic model. Variable 0 is the intercept, which each sweep updates last."""

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.caches import kernel
from catsis.paper.glmnet_core import MAX_SWEEPS


@kernel(fastmath=True, inline="always")
def _update(j: int, hessian: Floats, gradient: Floats, beta: Floats, lasso: float, ridge: float) -> float:
    """Move one coefficient to its optimum, and return glmnet's measure of the move."""
    curvature = hessian[j, j]
    free = gradient[j] + curvature * beta[j]
    excess = abs(free) - lasso
    moved = np.sign(free) * excess / (curvature + ridge) if excess > 0 else 0.0
    change = moved - beta[j]
    if change == 0:
        return 0.0
    beta[j] = moved
    row = hessian[j]
    for k in range(len(row)):
        gradient[k] -= change * row[k]
    return curvature * change * change


@kernel(fastmath=True)
def _sweep(order: Ints, hessian: Floats, gradient: Floats, beta: Floats, lasso: Floats, ridge: Floats) -> float:
    largest = 0.0
    for j in order:
        largest = max(largest, _update(j, hessian, gradient, beta, lasso[j], ridge[j]))
    return max(largest, _update(0, hessian, gradient, beta, 0.0, 0.0))


@kernel()
def _note_entries(beta: Floats, entered: Ints) -> None:
    """Give each variable that has just left 0 the next place in the order of entry."""
    last = entered.max()
    for j in range(1, len(beta)):
        if beta[j] != 0 and entered[j] == 0:
            last += 1
            entered[j] = last


@kernel()
def _in_order_of_entry(entered: Ints) -> Ints:
    order = np.empty(entered.max(), np.int64)
    for j in range(len(entered)):
        if entered[j]:
            order[entered[j] - 1] = j
    return order


@kernel()
def descend(
    hessian: Floats,
    gradient: Floats,
    beta: Floats,
    lasso: Floats,
    ridge: Floats,
    eligible: Bools,
    entered: Ints,
    threshold: float,
    active_first: bool,
) -> float:
    """Alternate one sweep of the eligible variables with sweeps of those that have entered, until none moves.

    Returns the largest measure of a coefficient's whole move.
    """
    start = beta.copy()
    candidates = np.flatnonzero(eligible)
    sweeps = 0
    while sweeps < MAX_SWEEPS:
        if not (active_first and sweeps == 0):
            largest = _sweep(candidates, hessian, gradient, beta, lasso, ridge)
            _note_entries(beta, entered)
            if largest < threshold:
                break
        active = _in_order_of_entry(entered)
        sweeps += 1
        while sweeps < MAX_SWEEPS and _sweep(active, hessian, gradient, beta, lasso, ridge) >= threshold:
            sweeps += 1
    moved = 0.0
    for j in range(len(beta)):
        moved = max(moved, hessian[j, j] * (beta[j] - start[j]) ** 2)
    return moved


@kernel()
def descend_all(
    rows: Ints,
    hessians: Floats,
    places: Floats,
    gradients: Floats,
    betas: Floats,
    lasso: Floats,
    ridge: Floats,
    eligible: Bools,
    entered: Ints,
    threshold: float,
    active_first: bool,
) -> Floats:
    """Descend for each of `rows`. A row's Hessian lies between two of `hessians`, at its fractional place."""
    moved = np.empty(len(rows))
    blend = np.empty_like(hessians[0])
    for i, row in enumerate(rows):
        below = int(places[row])
        share = places[row] - below
        hessian = hessians[below]
        if share > 0:
            above = hessians[below + 1]
            for j in range(len(blend)):
                for k in range(len(blend)):
                    blend[j, k] = hessian[j, k] + share * (above[j, k] - hessian[j, k])
            hessian = blend
        moved[i] = descend(
            hessian,
            gradients[row].copy(),
            betas[row],
            lasso[row],
            ridge[row],
            eligible[row],
            entered[row],
            threshold,
            active_first,
        )
    return moved
