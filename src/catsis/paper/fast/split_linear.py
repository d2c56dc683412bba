"""One ridge regression of the response's rows Y for each screen and training mask, from the normal equations

    (G - T T') b = X Y' - T Y_T',        G = X X' + the penalty,    T: the test samples' columns of X.

The screens of a team have most of their predictors in common. Those are eliminated once for all (a Schur complement).
"""

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.paper.fast.split_problem import SplitErrors, SplitProblem

LEAST_RIDGE = 1e-8
WELL_POSED_RIDGE = 0.01
"""With less, the predictors of several screens together could be all but dependent."""


def _coefficients(gram: Floats, targets: Floats, own: Bools) -> Floats:
    """Return [screen, variable, response]. `own` flags which of the last variables each screen has."""
    common = len(gram) - own.shape[1]
    joined = np.hstack([gram[:, common:], targets])
    solved = np.linalg.solve(gram[:common, :common], joined[:common])
    schur, left = np.hsplit(joined[common:] - gram[common:, :common] @ solved, [own.shape[1]])
    systems = np.where(own[:, None] & own[..., None], schur, np.eye(len(schur)))
    of_own = np.linalg.solve(systems, left * own[..., None])
    slopes, of_common = np.hsplit(solved, [own.shape[1]])
    return np.concatenate([of_common - slopes @ of_own, of_own], axis=1)


def _errors(problem: SplitProblem, screens: Bools) -> list[SplitErrors]:
    is_common = screens.all(axis=0)
    is_own = screens.any(axis=0) & ~is_common
    design = np.vstack([problem.base, problem.x[is_common], problem.x[is_own]])
    penalty = problem.penalty(len(design) - len(problem.base))
    penalty[len(problem.base) :] = max(problem.ridge, LEAST_RIDGE)
    y = problem.cohort.response_rows.T * np.sqrt(problem.cohort.n)
    gram = design @ design.T + np.diag(penalty)
    targets = design @ y
    by_sample = design.T.copy()
    errors = np.empty((len(screens), len(problem.training)))
    for split, is_test in enumerate(~problem.training):
        test = by_sample[is_test]
        beta = _coefficients(gram - test.T @ test, targets - test.T @ y[is_test], screens[:, is_own])
        errors[:, split] = np.mean((y[is_test] - np.tensordot(beta, test, (1, 1)).transpose(0, 2, 1)) ** 2, axis=(1, 2))
    return list(map(SplitErrors, errors))


def split_errors(problem: SplitProblem) -> list[SplitErrors]:
    """The errors are in units of the response's variance."""
    if problem.ridge >= WELL_POSED_RIDGE:
        return _errors(problem, problem.screens)
    return [_errors(problem, screen[None])[0] for screen in problem.screens]
