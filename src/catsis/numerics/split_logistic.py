"""One ridge logistic regression for each training mask, all advanced together.

A step for every split costs two matrix products. The fits start from the fit to all samples, whose Hessian
preconditions L-BFGS; a split that is slow to converge is finished alone by Newton's method.
"""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.numerics.linear import logistic, sigmoid
from catsis.numerics.split_problem import COVARIATE_RIDGE, SplitErrors, SplitProblem
from catsis.parallel import spans

MEMORY = 6
MAX_STEPS = 200
TOLERANCE = 4e-4
"""Times n_test / sqrt(columns), the preconditioned gradient's length at which a fit stops. That ratio is how
weakly an MSPE depends on the coefficients; this leaves it within about 2e-5."""
FLOAT64_STRICTNESS = 30
NEWTON_ITERATIONS = 200
PLAIN_ITERATIONS = 25  # as R's glm.fit


class _Memory(NamedTuple):
    """One past step of each split, for L-BFGS."""

    step: Floats
    change: Floats
    """Of the gradient."""
    rho: Floats


@dataclass
class _Fits:
    """The splits that have not converged yet, a row for each."""

    splits: Ints
    masks: Floats
    beta: Floats
    margins: Floats
    misses: Floats
    gradient: Floats
    history: deque[_Memory]

    def only(self, keep: Bools) -> "_Fits":
        history = deque((_Memory(*(part[keep] for part in entry)) for entry in self.history), MEMORY)
        return _Fits(
            splits=self.splits[keep],
            masks=self.masks[keep],
            beta=self.beta[keep],
            margins=self.margins[keep],
            misses=self.misses[keep],
            gradient=self.gradient[keep],
            history=history,
        )


def _dot(a: Floats, b: Floats) -> Floats:
    return np.einsum("ij,ij->i", a, b)


def _misses(margins: Floats, masks: Floats) -> Floats:
    """Return the probability of the wrong class, for training samples only."""
    out = np.clip(margins, -60, 60)  # further out, float32 overflows or turns denormal and slow
    np.exp(out, out=out)
    out += 1
    return np.divide(masks, out, out=out)


def _inverse_hessian(signed: Floats, weights: Floats, penalty: Floats) -> Floats:
    hessian = np.diag(penalty)
    for span in spans(signed.shape[1], 8192):
        weighted = signed[:, span] * np.sqrt(weights[span])
        hessian += weighted @ weighted.T
    hessian[np.diag_indices(len(hessian))] *= 1 + 1e-4  # float32 sums must not cost it its definiteness
    factor = _invert_lower(np.linalg.cholesky(hessian))
    return factor.T @ factor


def _invert_lower(lower: Floats) -> Floats:
    """By halves, in matrix products. SciPy's routine would bring a second BLAS, and hold the GIL."""
    if len(lower) <= 48:
        return np.linalg.inv(lower)
    half = len(lower) // 2
    out = np.zeros_like(lower)
    out[:half, :half] = _invert_lower(lower[:half, :half])
    out[half:, half:] = _invert_lower(lower[half:, half:])
    out[half:, :half] = -out[half:, half:] @ (lower[half:, :half] @ out[:half, :half])
    return out


def _direction(fits: _Fits, inverse: Floats) -> Floats:
    """L-BFGS's two loops, for every split at once."""
    direction = -fits.gradient
    weights = []
    for step, change, rho in reversed(fits.history):
        weights.append(rho * _dot(step, direction))
        direction -= weights[-1][:, None] * change
    direction = direction @ inverse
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
    misses = _misses(moved, fits.masks)
    rise = linear + size * quadratic - _dot(misses, along)
    for _ in range(30):
        over = np.flatnonzero(rise > -0.5 * slope + 1e-30)
        if not len(over):
            break
        size[over] *= np.clip(slope[over] / (slope[over] - rise[over]), 0.1, 0.7)
        moved[over] = fits.margins[over] + size[over, None] * along[over]
        misses[over] = _misses(moved[over], fits.masks[over])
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


def _minimise(
    signed: Floats, masks: Floats, penalty: Floats, start: Floats, inverse: Floats, tolerance: float
) -> tuple[Floats, Bools]:
    """Return the coefficients and convergence of each mask's fit. `signed` is the design times +1 or -1 by class."""
    solution = np.broadcast_to(start, (len(masks), len(signed))).copy()
    converged = np.zeros(len(masks), bool)
    margins = np.broadcast_to(start @ signed, masks.shape)
    misses = _misses(margins, masks)
    gradient = penalty * solution - misses @ signed.T
    fits = _Fits(np.arange(len(masks)), masks, solution.copy(), margins, misses, gradient, deque(maxlen=MEMORY))
    for _ in range(MAX_STEPS):
        direction = _direction(fits, inverse)
        done = np.abs(_dot(fits.gradient, direction)) < tolerance**2
        if done.any():
            solution[fits.splits[done]] = fits.beta[done] + direction[done]
            converged[fits.splits[done]] = True
            if done.all():
                break
            fits = fits.only(~done)
            direction = direction[~done]
        _advance(fits, direction, signed, penalty)
    return solution, converged


def _settle_covariates(problem: SplitProblem, eta: Floats, beta: Floats) -> None:
    """Finish the unpenalised coefficients `beta`, and `eta` with them, by damped Newton steps.

    A covariate level that a split lacks, or has in one class only, leaves the loss too flat for L-BFGS to notice.
    """
    base = problem.base
    ridge = np.append(0, np.full(len(base) - 1, COVARIATE_RIDGE))
    live = np.arange(len(eta))
    for _ in range(50):
        fitted = 0.5 + 0.5 * np.tanh(eta[live] / 2)
        variance = fitted * (1 - fitted)
        masks = problem.training[live]
        hessians = np.array([(base * weights) @ base.T for weights in masks * variance])
        gradients = (masks * (problem.y - fitted)) @ base.T - ridge * beta[live]
        steps = np.linalg.solve(hessians + np.diag(ridge + 1e-12), gradients[..., None])[..., 0]
        changes = steps @ base
        move = np.abs(changes * masks).max(axis=1, keepdims=True) + 1e-300
        damping = np.log1p(move) / move
        beta[live] += steps * damping
        eta[live] += changes * damping
        live = live[(np.abs(changes) * variance).max(axis=1) > 1e-4]
        if not len(live):
            break


def _tolerance(problem: SplitProblem, columns: int) -> float:
    tested = (~problem.training).sum(axis=1).min()
    tolerance = min(0.02, TOLERANCE * tested / np.sqrt(columns))
    if problem.x.dtype == np.float64:
        tolerance /= FLOAT64_STRICTNESS
    return float(tolerance * min(1, problem.ridge))  # under separation the ridge is all the curvature that there is


def _fit_together(problem: SplitProblem) -> tuple[Floats, Bools]:
    """Return each split's log-odds for all samples, and whether it converged."""
    dtype = problem.x.dtype
    sign = (2 * problem.y - 1).astype(dtype)
    signed = np.concatenate([problem.base, problem.x], dtype=dtype)
    signed *= sign
    penalty = problem.penalty.astype(dtype)
    rate = float(problem.y.mean())
    everyone = np.ones((1, signed.shape[1]), dtype)

    start: Floats = np.zeros((1, len(signed)), dtype)
    start[0, 0] = np.log(rate / (1 - rate))
    inverse = _inverse_hessian(signed, everyone[0] * rate * (1 - rate), penalty)
    start = _minimise(signed, everyone, penalty, start, inverse, 0.3)[0]
    misses = _misses(start @ signed, everyone)[0]
    # A sample's weight, misses (1 - misses), varies among the splits. The root of the full fit's is nearer to their
    # mean than it is itself, and saves a third of the steps where the classes are separated.
    inverse = _inverse_hessian(signed, 0.4 * np.sqrt(misses * (1 - misses)), penalty)
    masks = problem.training.astype(dtype)
    beta, converged = _minimise(signed, masks, penalty, start, inverse, _tolerance(problem, len(signed)))

    eta = ((beta @ signed) * sign).astype(np.float64)
    if len(problem.covariates):
        _settle_covariates(problem, eta, beta[:, : len(problem.covariates) + 1].astype(np.float64))
    return eta, converged


def logistic_split_errors(problem: SplitProblem) -> SplitErrors:
    y = problem.y
    training = problem.training
    if problem.ridge > 0:
        eta, converged = _fit_together(problem)
        penalty: Floats | float = problem.penalty[1:]
        iterations = NEWTON_ITERATIONS
    else:  # the optimum may not be unique, and a shared start would carry test samples into it
        eta = np.empty(training.shape)
        converged = np.zeros(len(training), bool)
        penalty = 0.0
        iterations = PLAIN_ITERATIONS
    for split in np.flatnonzero(~converged):
        mask = training[split]
        design = np.concatenate([problem.covariates, problem.x], dtype=np.float64)
        fit = logistic(design[:, mask], y[mask], penalty, iterations)
        eta[split] = fit.eta(design)
        converged[split] = fit.converged
    splits, samples = np.nonzero(~training)
    squares = (y[samples] - sigmoid(eta[splits, samples])) ** 2
    return SplitErrors(np.bincount(splits, squares) / np.bincount(splits), int((~converged).sum()))
