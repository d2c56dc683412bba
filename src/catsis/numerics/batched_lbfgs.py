"""L-BFGS for many ridge logistic regressions on one design. A step of all of them costs two matrix products."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints

MEMORY = 6
MAX_STEPS = 200


class _Memory(NamedTuple):
    """One past step of each fit, for L-BFGS."""

    step: Floats
    change: Floats
    """Of the gradient."""
    rho: Floats


@dataclass
class _Fits:
    """The fits that have not converged yet, a row for each."""

    rows: Ints
    masks: Floats
    beta: Floats
    margins: Floats
    misses: Floats
    gradient: Floats
    history: deque[_Memory]

    def only(self, keep: Bools) -> "_Fits":
        history = deque((_Memory(*(part[keep] for part in entry)) for entry in self.history), MEMORY)
        return _Fits(
            rows=self.rows[keep],
            masks=self.masks[keep],
            beta=self.beta[keep],
            margins=self.margins[keep],
            misses=self.misses[keep],
            gradient=self.gradient[keep],
            history=history,
        )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def miss_probabilities(margins: Floats, masks: Floats) -> Floats:
    """Return the probability of the wrong class, for training samples only."""
    out = np.clip(margins, -60, 60)  # further out, float32 overflows or turns denormal and slow
    np.exp(out, out=out)
    out += 1
    return np.divide(masks, out, out=out)


def _direction(fits: _Fits, inverses: Sequence[Floats], masks_each: int) -> Floats:
    """L-BFGS's two loops, for every fit at once."""
    direction = -fits.gradient
    weights = []
    for step, change, rho in reversed(fits.history):
        weights.append(rho * _dot(step, direction))
        direction -= weights[-1][:, None] * change
    ends = np.searchsorted(fits.rows, masks_each * np.arange(1, len(inverses)))
    parts = zip(np.split(direction, ends), inverses, strict=True)
    direction = np.concatenate([part @ inverse for part, inverse in parts])
    for (step, change, rho), weight in zip(fits.history, reversed(weights), strict=True):
        direction += (weight - rho * _dot(change, direction))[:, None] * step
    return direction


def _line_search(fits: _Fits, direction: Floats, signed: Floats, penalty: Floats) -> Floats:
    """Take a Newton step along each line, and cut back those that end on a steep rise.

    Moves the margins and misses, and returns the sizes of the steps.
    """
    along = direction @ signed
    slope = _dot(fits.gradient, direction)
    bent = penalty * direction
    linear = _dot(bent, fits.beta)
    quadratic = _dot(bent, direction)
    pull = fits.misses * along
    size = -slope / (_dot(pull, along) - _dot(pull, pull) + quadratic + 1e-30)
    moved = np.multiply(along, size[:, None], out=pull)
    moved += fits.margins
    misses = miss_probabilities(moved, fits.masks)
    rise = linear + size * quadratic - _dot(misses, along)
    for _ in range(30):
        over = np.flatnonzero(rise > -0.5 * slope + 1e-30)
        if not len(over):
            break
        size[over] *= np.clip(slope[over] / (slope[over] - rise[over]), 0.1, 0.7)
        moved[over] = fits.margins[over] + size[over, None] * along[over]
        misses[over] = miss_probabilities(moved[over], fits.masks[over])
        rise[over] = linear[over] + size[over] * quadratic[over] - _dot(misses[over], along[over])
    fits.margins = moved
    fits.misses = misses
    return size


def _advance(fits: _Fits, direction: Floats, signed: Floats, penalty: Floats) -> None:
    step = _line_search(fits, direction, signed, penalty)[:, None] * direction
    fits.beta += step
    gradient = penalty * fits.beta - fits.misses @ signed.T
    change = gradient - fits.gradient
    curvature = _dot(step, change)
    fits.gradient = gradient
    fits.history.append(_Memory(step, change, 1 / np.where(curvature > 1e-30, curvature, np.inf)))


def minimise(
    signed: Floats, masks: Floats, penalty: Floats, starts: Floats, inverses: Sequence[Floats], tolerance: float
) -> tuple[Floats, Bools]:
    """Return the coefficients and convergence of each model's fit to each mask, as [model, mask].

    `signed` is the design times +1 or -1 by class. A model is a start and an inverse Hessian, which are 0 for the
    variables that it leaves out. No step then moves those.
    """
    shape = (len(starts), len(masks))
    solution = np.repeat(starts, len(masks), axis=0)
    converged = np.zeros(len(solution), bool)
    margins = np.repeat(starts @ signed, len(masks), axis=0)
    tiled = np.tile(masks, (len(starts), 1))
    misses = miss_probabilities(margins, tiled)
    gradient = penalty * solution - misses @ signed.T
    fits = _Fits(np.arange(len(solution)), tiled, solution.copy(), margins, misses, gradient, deque(maxlen=MEMORY))
    for _ in range(MAX_STEPS):
        direction = _direction(fits, inverses, len(masks))
        done = np.abs(_dot(fits.gradient, direction)) < tolerance**2
        if done.any():
            solution[fits.rows[done]] = fits.beta[done] + direction[done]
            converged[fits.rows[done]] = True
            if done.all():
                break
            fits = fits.only(~done)
            direction = direction[~done]
        _advance(fits, direction, signed, penalty)
    return solution.reshape(*shape, -1), converged.reshape(shape)
