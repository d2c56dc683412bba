"""One ridge logistic regression for each screen and training mask, all advanced together.

The fits start from their screen's fit to all samples, whose Hessian preconditions L-BFGS. Screens that share most of
their predictors share that Hessian. A split that is slow to converge is finished alone by Newton's method.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.cohort.genotypes.products import Genotypes, packing_pays
from catsis.paper.fast.lbfgs import Design, minimise
from catsis.paper.fast.lbfgs_kernels import TILE
from catsis.paper.fast.split_problem import SplitErrors, SplitProblem
from catsis.parallel import spans
from catsis.stats.linear import logistic, sigmoid
from catsis.stats.triangular import solve_in_place

TOLERANCE = 1.2e-3
"""Times n_test / sqrt(columns), the preconditioned gradient's length at which a fit stops. That ratio is how
weakly an MSPE depends on the coefficients; this leaves it within about 3e-5."""
LARGEST_TOLERANCE = 0.06
AMPLE_SHARE = 0.25
"""Of the rarer class. With less, the whole loss is smaller and flatter, and the tolerance falls in proportion."""
FLOAT64_STRICTNESS = 90
NEWTON_ITERATIONS = 200
PLAIN_ITERATIONS = 25  # as R's glm.fit
FEW_SPLITS = 32
"""With fewer, one screen's products are too thin to be quick, and the screens take their steps together."""


@dataclass(frozen=True)
class _Dense:
    x: Floats

    def combinations(self, weights: Floats, *, error: float = 0.0) -> Floats:
        return weights @ self.x

    def products(self, rows: Floats) -> Floats:
        return rows @ self.x.T


@dataclass(frozen=True)
class _Adjusted:
    """Puts covariates between another design's intercept and its predictors."""

    covariates: Floats
    rest: Design

    def combinations(self, weights: Floats, *, error: float = 0.0) -> Floats:
        intercepts, of_covariates, others = np.hsplit(weights, [1, 1 + len(self.covariates)])
        return self.rest.combinations(np.hstack([intercepts, others]), error=error) + of_covariates @ self.covariates

    def products(self, rows: Floats) -> Floats:
        sums, others = np.hsplit(self.rest.products(rows), [1])
        return np.hstack([sums, rows @ self.covariates.T, others])


def _design(problem: SplitProblem, screen: Bools) -> Design:
    """Return the rows of `base`, and then the screen's predictors. Those stay 2-bit calls where that is quicker."""
    base = problem.base.astype(problem.x.dtype)
    if base.dtype != np.float32 or not screen.any() or not packing_pays(problem.cohort, problem.index):
        return _Dense(np.concatenate([base, problem.x if screen.all() else problem.x[screen]]))
    calls = Genotypes.with_intercept(problem.cohort, problem.index[screen], TILE)
    return _Adjusted(base[1:], calls) if len(base) > 1 else calls


def _hessian(problem: SplitProblem, weights: Floats) -> Floats:
    dtype = problem.x.dtype
    hessian = np.diag(problem.penalty(len(problem.x)).astype(dtype))
    for span in spans(len(weights), 8192):
        weighted = np.concatenate([problem.base[:, span], problem.x[:, span]], dtype=dtype)
        weighted *= np.sqrt(weights[span]).astype(dtype)
        hessian += weighted @ weighted.T
    hessian[np.diag_indices(len(hessian))] *= 1 + 1e-4  # float32 sums must not cost it its definiteness
    return hessian


def _restricted(inverse: Floats, members: Bools) -> Floats:
    """Return the inverse of the Hessian's block for `members`, with zeros elsewhere: a Schur complement."""
    if members.all():
        return inverse
    dropped = inverse[:, ~members].astype(np.float64, order="C")
    half = solve_in_place(np.linalg.cholesky(dropped[~members]), dropped)
    restricted = (inverse - half @ half.T).astype(inverse.dtype)
    restricted[~members] = 0
    restricted[:, ~members] = 0
    return restricted


def _settle_covariates(problem: SplitProblem, eta: Floats, beta: Floats) -> None:
    """Finish the unpenalised coefficients `beta`, and `eta` with them, by damped Newton steps.

    A covariate level that a split lacks, or has in one class only, leaves the loss too flat for L-BFGS to notice.
    """
    base = problem.base
    ridge = problem.penalty(0)
    live = np.arange(len(eta))
    for _ in range(50):
        fitted = 0.5 + 0.5 * np.tanh(eta[live] / 2)
        variance = fitted * (1 - fitted)
        masks = problem.training[live]
        hessians = np.array([(base * weights) @ base.T for weights in masks * variance])
        gradients = (masks * (problem.cohort.y - fitted)) @ base.T - ridge * beta[live]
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
    rate = problem.cohort.y.mean()
    tolerance = min(LARGEST_TOLERANCE, TOLERANCE * tested / np.sqrt(columns))
    tolerance *= min(1, min(rate, 1 - rate) / AMPLE_SHARE)
    if problem.x.dtype == np.float64:
        tolerance /= FLOAT64_STRICTNESS
    return float(tolerance * min(1, problem.ridge))  # under separation the ridge is all the curvature that there is


def _solutions(problem: SplitProblem) -> Iterator[tuple[Design, Floats, Bools]]:
    """Yield, for each screen, a design, the splits' coefficients of its variables, and whether they converged."""
    dtype = problem.x.dtype
    y = problem.cohort.y
    design = _design(problem, np.ones(len(problem.x), bool))
    penalty = problem.penalty(len(problem.x)).astype(dtype)
    members = np.pad(problem.screens, ((0, 0), (len(problem.base), 0)), constant_values=True)

    def inverses_of(hessian: Floats) -> list[Floats]:
        half = solve_in_place(np.linalg.cholesky(hessian), np.eye(len(hessian), dtype=dtype))
        inverse = half @ half.T
        return [_restricted(inverse, each) for each in members]

    rate = float(y.mean())
    starts: Floats = np.zeros(members.shape, dtype)
    starts[:, 0] = np.log(rate / (1 - rate))
    inverses = inverses_of(_hessian(problem, np.full(len(y), rate * (1 - rate))))
    starts = minimise(design, (2 * y[None] - 1).astype(dtype), penalty, starts, inverses, 0.3)[0][:, 0]
    misses = sigmoid(-np.abs(design.combinations(starts)).astype(np.float64))
    # A sample's weight, misses (1 - misses), varies among the splits. The root of the full fit's is nearer to their
    # mean than it is itself, and saves a third of the steps where the classes are separated.
    hessian = _hessian(problem, 0.4 * np.sqrt(misses * (1 - misses)).mean(axis=0))
    inverses = inverses_of(hessian)

    signs = np.ascontiguousarray(problem.training * (2 * y - 1), dtype)
    tolerance = _tolerance(problem, int(members.sum(axis=1).max()))
    if len(signs) < FEW_SPLITS or len(members) == 1:
        for beta, converged in zip(*minimise(design, signs, penalty, starts, inverses, tolerance), strict=True):
            yield design, beta, converged
        return
    shifts = np.zeros((len(signs), len(hessian)), dtype)
    for screen, own, start, inverse in zip(problem.screens, members, starts, inverses, strict=True):
        design = _design(problem, screen)
        # Each split lies off the full fit much as it did for the last screen, and proxies take over what is lost.
        begun = (start + shifts @ hessian @ inverse)[:, own]
        beta, converged = minimise(design, signs, penalty[own], begun, [inverse[own][:, own]], tolerance)
        shifts[:] = 0
        shifts[:, own] = beta[0] - start[own]
        yield design, beta[0], converged[0]


def _fit_together(problem: SplitProblem) -> Iterator[tuple[Floats, Bools]]:
    """Yield, for each screen, each split's log-odds for all samples, and whether it converged."""
    for design, beta, converged in _solutions(problem):
        eta = design.combinations(beta).astype(np.float64)
        if len(problem.base) > 1:
            _settle_covariates(problem, eta, beta[:, : len(problem.base)].astype(np.float64))
        yield eta, converged


def _finish_alone(problem: SplitProblem, screen: Bools, eta: Floats, converged: Bools) -> None:
    """Fit the splits of one screen that have not converged by Newton's method, in place."""
    design = np.concatenate([problem.base[1:], problem.x[screen]], dtype=np.float64)
    ridge = problem.penalty(int(screen.sum()))[1:] if problem.ridge else 0.0
    iterations = NEWTON_ITERATIONS if problem.ridge else PLAIN_ITERATIONS
    for split in np.flatnonzero(~converged):
        mask = problem.training[split]
        fit = logistic(design[:, mask], problem.cohort.y[mask], ridge, iterations)
        eta[split] = fit.eta(design)
        converged[split] = fit.converged


def split_errors(problem: SplitProblem) -> list[SplitErrors]:
    training = problem.training
    if problem.ridge > 0:
        fits = _fit_together(problem)
    else:  # the optimum may not be unique, and a shared start would carry test samples into it
        fits = ((np.empty(training.shape), np.zeros(len(training), bool)) for _ in problem.screens)
    splits, samples = np.nonzero(~training)
    errors = []
    for screen, (eta, converged) in zip(problem.screens, fits, strict=True):
        if not converged.all():
            _finish_alone(problem, screen, eta, converged)
        squares = (problem.cohort.y[samples] - sigmoid(eta[splits, samples])) ** 2
        errors.append(SplitErrors(np.bincount(splits, squares) / np.bincount(splits), int((~converged).sum())))
    return errors
