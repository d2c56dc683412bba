"""L-BFGS (Liu and Nocedal 1989) for many ridge logistic fits to one design. A step of all costs two matrix products.

A gradient is kept up to date by the change of its residuals, rounded to int16, whose product is the quicker. What the
rounding leaves out is not yet `counted`, and so is part of the next change. The error thus shrinks with the steps.

Steps shrink by a steady rate, so a fit ends with the sum of all that would follow: next step / (1 - rate).
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.paper.fast import lbfgs_kernels as kernels

MEMORY = 6
"""With two, a fit takes no more steps, but ends with several times the error in its MSPE."""
MAX_STEPS = 200
SLOWEST_RATE = 0.8
NOISE = 2.0
"""Times tolerance / sqrt(variables): the rounding that a step may add to the log-odds. It moves the optimum by about
half the tolerance, in no direction in particular."""


class Design(Protocol):
    """X, with a row for each variable."""

    def combinations(self, weights: Floats, /, *, error: float = 0.0) -> Floats:
        """Return weights X. Where that is quicker, a cell may be off by about `error`."""

    def products(self, rows: Floats, /) -> Floats:
        """Return rows X'."""


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


class _Memory:
    """Each fit's last steps, and what they did to its gradient."""

    def __init__(self, beta: Floats) -> None:
        self.steps = np.empty((MEMORY, *beta.shape), beta.dtype)
        self.changes = np.empty_like(self.steps)
        self.rhos = np.empty((MEMORY, len(beta)))
        self.count = 0

    def add(self, live: Ints, step: Floats, change: Floats) -> None:
        slot = self.count % MEMORY
        curvature = _dot(step, change)
        self.steps[slot, live] = step
        self.changes[slot, live] = change
        self.rhos[slot, live] = 1 / np.where(curvature > 1e-30, curvature, np.inf)
        self.count += 1

    def direction(self, live: Ints, gradient: Floats, inverses: Sequence[Floats]) -> Floats:
        """Each model's fits are next to each other, and share its inverse Hessian."""
        oldest_first = np.arange(max(0, self.count - MEMORY), self.count) % MEMORY
        past = (self.steps, self.changes, self.rhos, oldest_first, live)
        direction = -gradient
        weights = kernels.first_loop(*past, direction)
        sets = self.rhos.shape[1] // len(inverses)
        parts = np.split(direction, np.searchsorted(live, sets * np.arange(1, len(inverses))))
        direction = np.concatenate([part @ inverse for part, inverse in zip(parts, inverses, strict=True)])
        kernels.second_loop(*past, direction, weights)
        return direction


def _rate(first_slope: Floats, slope: Floats, steps: int) -> Floats:
    """Return the factor by which a step has shortened the gradient, on average. The slope is its squared length."""
    if not steps:
        return np.zeros(len(slope))
    return np.minimum(np.abs(slope / first_slope) ** (0.5 / steps), SLOWEST_RATE)


def minimise(
    design: Design, signs: Floats, penalty: Floats, starts: Floats, inverses: Sequence[Floats], tolerance: float
) -> tuple[Floats, Bools]:
    """Return the coefficients and convergence of each model's fit to each set of samples, as [model, set].

    `signs` is [set, sample]: 1 for a training case, -1 for a training control, and 0 for the others.
    A model is a start and an inverse Hessian, which are 0 for the variables that it leaves out. No step moves those.
    A single model may have a start for each set.
    """
    shape = (len(inverses), len(signs))
    repeats = shape[0] * shape[1] // len(starts)
    beta = np.repeat(starts, repeats, axis=0)
    eta = np.repeat(design.combinations(starts), repeats, axis=0)
    counted = kernels.first_residuals(eta, signs)
    gradient: Floats = penalty * beta - design.products(counted)
    memory = _Memory(beta)
    solution = beta.copy()
    converged = np.zeros(len(beta), bool)
    live: Ints = np.arange(len(beta))
    sizes = np.ones(len(beta))
    for taken in range(MAX_STEPS):
        direction = memory.direction(live, gradient, inverses)
        slope = _dot(gradient, direction)
        if not taken:
            first_slope = slope
        done = np.abs(slope) < tolerance**2
        if done.any():
            rest = sizes[done] / (1 - _rate(first_slope[live[done]], slope[done], taken))
            solution[live[done]] = beta[done] + rest[:, None] * direction[done]
            converged[live[done]] = True
            if done.all():
                break
            live = live[~done]
            beta, gradient, direction, slope = (each[~done] for each in (beta, gradient, direction, slope))
        along = design.combinations(direction, error=NOISE * tolerance / np.sqrt(beta.shape[1]))
        bent = penalty * direction
        terms = np.column_stack([slope, _dot(bent, beta), _dot(bent, direction)])
        sizes, changes, units = kernels.line_search(eta, counted, signs, live, along, terms)
        step = sizes[:, None] * direction
        change = penalty * step - units[:, None] * design.products(changes)
        beta += step
        gradient += change
        memory.add(live, step, change)
    return solution.reshape(*shape, -1), converged.reshape(shape)
