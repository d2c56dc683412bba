"""One ridge logistic regression for each training mask, all advanced together.

A step for every split costs two matrix products. The fits start from the fit to all samples, whose Hessian
preconditions L-BFGS; a split that is slow to converge is finished alone by Newton's method.
"""

from collections import deque
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.linear import logistic, sigmoid
from catsis.parallel import spans

MEMORY = 6
MAX_STEPS = 200
TOLERANCE = 4e-4
"""Times n_test / sqrt(columns), the preconditioned gradient's length at which a fit stops. That ratio is how
weakly an MSPE depends on the coefficients; this leaves it within about 2e-5."""
COVARIATE_RIDGE = 1e-6
"""Too small to move an MSPE, but keeps a covariate level of one class only from running to infinity."""
PLAIN_ITERATIONS = 25  # as R's glm.fit


@dataclass(frozen=True)
class SplitErrors:
    errors: Floats
    """Each split's mean of (y - probability)^2 over its test part."""
    unconverged: int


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
    half, out = len(lower) // 2, np.zeros_like(lower)
    out[:half, :half], out[half:, half:] = _invert_lower(lower[:half, :half]), _invert_lower(lower[half:, half:])
    out[half:, :half] = -out[half:, half:] @ (lower[half:, :half] @ out[:half, :half])
    return out


def _direction(gradient: Floats, inverse: Floats, history: deque[list[Floats]]) -> Floats:
    """L-BFGS's two loops, for every split at once."""
    direction, weights = -gradient, []
    for step, change, rho in reversed(history):
        weights.append(rho * _dot(step, direction))
        direction -= weights[-1][:, None] * change
    direction = direction @ inverse
    for (step, change, rho), weight in zip(history, reversed(weights), strict=True):
        direction += (weight - rho * _dot(change, direction))[:, None] * step
    return direction


def _line_search(
    margins: Floats, misses: Floats, along: Floats, masks: Floats, slope: Floats, linear: Floats, quadratic: Floats
) -> tuple[Floats, Floats, Floats]:
    """Take a Newton step along each line, and cut back those that end on a steep rise. Returns sizes and the state."""
    pull = misses * along
    size = -slope / (_dot(pull, along) - _dot(pull, pull) + quadratic + 1e-30)
    moved = np.multiply(along, size[:, None], out=pull)
    moved += margins
    misses = _misses(moved, masks)
    rise = linear + size * quadratic - _dot(misses, along)
    for _ in range(30):
        if not len(over := np.flatnonzero(rise > -0.5 * slope + 1e-30)):
            break
        size[over] *= np.clip(slope[over] / (slope[over] - rise[over]), 0.1, 0.7)
        moved[over] = margins[over] + size[over, None] * along[over]
        misses[over] = _misses(moved[over], masks[over])
        rise[over] = linear[over] + size[over] * quadratic[over] - _dot(misses[over], along[over])
    return size, moved, misses


def _minimise(
    signed: Floats, masks: Floats, penalty: Floats, start: Floats, inverse: Floats, tolerance: float
) -> tuple[Floats, Bools]:
    """Return the coefficients and convergence of each mask's fit. `signed` is the design times +1 or -1 by class."""
    beta = np.broadcast_to(start, (len(masks), len(signed))).copy()
    solution, converged, live = beta.copy(), np.zeros(len(masks), bool), np.arange(len(masks))
    margins: Floats = np.broadcast_to(start @ signed, masks.shape)
    misses = _misses(margins, masks)
    gradient: Floats = penalty * beta - misses @ signed.T
    history: deque[list[Floats]] = deque(maxlen=MEMORY)
    for _ in range(MAX_STEPS):
        direction = _direction(gradient, inverse, history)
        slope = _dot(gradient, direction)
        if (done := np.abs(slope) < tolerance**2).any():
            solution[live[done]], converged[live[done]] = beta[done] + direction[done], True
            if done.all():
                break
            state: tuple[Any, ...] = (live, beta, margins, misses, masks, gradient, direction, slope)
            live, beta, margins, misses, masks, gradient, direction, slope = (each[~done] for each in state)
            history = deque(([each[~done] for each in entry] for entry in history), MEMORY)
        bent = penalty * direction
        size, margins, misses = _line_search(
            margins, misses, direction @ signed, masks, slope, _dot(bent, beta), _dot(bent, direction)
        )
        step = size[:, None] * direction
        beta += step
        previous, gradient = gradient, penalty * beta - misses @ signed.T
        curvature = _dot(step, gradient - previous)
        history.append([step, gradient - previous, 1 / np.where(curvature > 1e-30, curvature, np.inf)])
    return solution, converged


def _settle_covariates(eta: Floats, base: Floats, beta: Floats, y: Floats, training: Bools) -> None:
    """Finish the unpenalised coefficients `beta` of `base`, and `eta` with them, by damped Newton steps.

    A covariate level that a split lacks, or has in one class only, leaves the loss too flat for L-BFGS to notice.
    """
    ridge, live = np.append(0, np.full(len(base) - 1, COVARIATE_RIDGE)), np.arange(len(eta))
    for _ in range(50):
        fitted, masks = 0.5 + 0.5 * np.tanh(eta[live] / 2), training[live]
        hessians = np.array([(base * weights) @ base.T for weights in masks * fitted * (1 - fitted)])
        gradients = (masks * (y - fitted)) @ base.T - ridge * beta[live]
        steps = np.linalg.solve(hessians + np.diag(ridge + 1e-12), gradients[..., None])[..., 0]
        changes = steps @ base
        move = np.abs(changes * masks).max(axis=1, keepdims=True) + 1e-300
        beta[live] += steps * np.log1p(move) / move
        eta[live] += changes * np.log1p(move) / move
        if not len(live := live[(np.abs(changes) * fitted * (1 - fitted)).max(axis=1) > 1e-4]):
            break


def _fit_together(signed: Floats, training: Bools, penalty: Floats, tolerance: float) -> tuple[Floats, Bools]:
    dtype, rate = signed.dtype, float((signed[0] > 0).mean())
    start, everyone = np.zeros((1, len(signed)), dtype), np.ones((1, signed.shape[1]), dtype)
    start[0, 0] = np.log(rate / (1 - rate))
    inverse = _inverse_hessian(signed, everyone[0] * rate * (1 - rate), penalty)
    start = _minimise(signed, everyone, penalty, start, inverse, 0.3)[0]
    misses = _misses(start @ signed, everyone)[0]
    # A sample's weight, misses (1 - misses), varies among the splits. The root of the full fit's is nearer to their
    # mean than it is itself, and saves a third of the steps where the classes are separated.
    inverse = _inverse_hessian(signed, 0.4 * np.sqrt(misses * (1 - misses)), penalty)
    return _minimise(signed, training.astype(dtype), penalty, start, inverse, tolerance)


def split_errors(
    x: Floats, covariates: Floats, y: Floats, training: Bools, ridge: float, strictness: float = 1
) -> SplitErrors:
    """Fit standardised predictors `x` (in float32 or float64) and unpenalised `covariates` on each training mask."""
    k, sign = len(covariates), (2 * y - 1).astype(x.dtype)
    signed = np.concatenate([np.ones((1, len(y))), covariates, x], dtype=x.dtype)
    signed *= sign
    penalty = np.concatenate([[0], np.full(k, COVARIATE_RIDGE), np.full(len(x), ridge)])
    eta, converged = np.empty(training.shape), np.zeros(len(training), bool)
    if ridge > 0:  # otherwise the optimum may not be unique, and a shared start would carry test samples into it
        tolerance = min(0.02, TOLERANCE * (~training).sum(axis=1).min() / np.sqrt(len(signed))) / strictness
        tolerance *= min(1, ridge)  # under separation the ridge is all the curvature that there is
        beta, converged = _fit_together(signed, training, penalty.astype(x.dtype), tolerance)
        eta[:] = (beta @ signed) * sign
        if k:
            base = np.vstack([np.ones(len(y)), covariates])
            _settle_covariates(eta, base, beta[:, : k + 1].astype(np.float64), y, training)
    for split in np.flatnonzero(~converged):
        mask, design = training[split], np.concatenate([covariates, x], dtype=np.float64)
        fit = logistic(design[:, mask], y[mask], penalty[1:] * (ridge > 0), 200 if ridge else PLAIN_ITERATIONS)
        eta[split], converged[split] = fit.eta(design), fit.converged
    splits, samples = np.nonzero(~training)
    squares = (y[samples] - sigmoid(eta[splits, samples])) ** 2
    return SplitErrors(np.bincount(splits, squares) / np.bincount(splits), int((~converged).sum()))


def linear_split_errors(x: Floats, covariates: Floats, y: Floats, training: Bools, ridge: float) -> SplitErrors:
    """The same by least squares, for a response that is not binary. Errors are in units of its variance."""
    design, y = np.vstack([np.ones(len(y)), covariates, x]), (y - y.mean()) / y.std()
    penalty = np.concatenate([[0], np.full(len(covariates), COVARIATE_RIDGE), np.full(len(x), max(ridge, 1e-8))])
    gram, moments, errors = design @ design.T + np.diag(penalty), design @ y, []
    for mask in training:
        test = design[:, ~mask]
        beta = np.linalg.solve(gram - test @ test.T, moments - test @ y[~mask])
        errors.append(np.mean((y[~mask] - beta @ test) ** 2))
    return SplitErrors(np.array(errors), 0)
