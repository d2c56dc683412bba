"""One ridge regression for each training mask, all advanced together by conjugate gradients.

In coordinates where the Gram matrix of all samples is the identity, a split's is the identity less its test samples'
share. That is well conditioned, so a dozen steps of two matrix products each solve every split.
"""

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.paper.fast.split_problem import SplitErrors, SplitProblem
from catsis.stats.linear import squared_lengths

MAX_STEPS = 100
TOLERANCE = 1e-7
"""Of the gradient, relative to y. A variant that only test samples carry leaves an eigenvalue of ridge / n."""
LEAST_RIDGE = 1e-8
WELL_POSED_RIDGE = 0.01


def _conjugate_gradients(whitened: Floats, y: Floats, training: Bools) -> tuple[Floats, Bools]:
    """Return each split's fitted values, and whether it converged."""
    testing = (~training).astype(np.float64)
    residual = (training * y) @ whitened.T
    direction = residual.copy()
    beta = np.zeros_like(residual)
    size = squared_lengths(residual)
    limit = TOLERANCE**2 * (y @ y)
    for _ in range(MAX_STEPS):
        live = np.flatnonzero(size > limit)
        if not len(live):
            break
        along = direction[live]
        bent = along - ((along @ whitened) * testing[live]) @ whitened.T
        step = (size[live] / np.einsum("ij,ij->i", along, bent))[:, None]
        beta[live] += step * along
        residual[live] -= step * bent
        smaller = squared_lengths(residual[live])
        direction[live] = residual[live] + (smaller / size[live])[:, None] * along
        size[live] = smaller
    return beta @ whitened, size <= limit


def _loses_a_covariate(base: Floats, training: Bools) -> Bools:
    """Flag the splits whose training part cannot tell the covariates apart, as when it lacks a level."""
    if len(base) == 1:
        return np.zeros(len(training), bool)
    smallest = [np.linalg.eigvalsh(base[:, mask] @ base[:, mask].T)[0] for mask in training]
    return np.array(smallest) < WELL_POSED_RIDGE


def split_errors(problem: SplitProblem) -> list[SplitErrors]:
    """The errors are in units of y's variance."""
    return [_errors(problem, problem.x[screen]) for screen in problem.screens]


def _errors(problem: SplitProblem, x: Floats) -> SplitErrors:
    y = (problem.cohort.y - problem.cohort.y.mean()) / problem.cohort.y.std()
    training = problem.training
    design = np.vstack([problem.base, x])
    penalty = problem.penalty(len(x))
    penalty[len(problem.base) :] = max(problem.ridge, LEAST_RIDGE)
    gram = design @ design.T + np.diag(penalty)

    fitted: Floats = np.empty(training.shape)
    solved: Bools = np.zeros(len(training), bool)
    if problem.ridge >= WELL_POSED_RIDGE:
        whitened = np.linalg.inv(np.linalg.cholesky(gram)) @ design
        fitted, solved = _conjugate_gradients(whitened, y, training)
        solved &= ~_loses_a_covariate(problem.base, training)
    for split in np.flatnonzero(~solved):
        test = design[:, ~training[split]]
        fitted[split] = np.linalg.solve(gram - test @ test.T, design @ (training[split] * y)) @ design
    return SplitErrors(np.mean((y - fitted) ** 2, axis=1, where=~training))
