"""One ridge regression of the response's rows Y for each screen and training mask, from the normal equations

    (G - T T') b = X Y' - T Y_T',        G = X X' + the penalty,    T: the test samples' columns of X.

A team's screens have most of their predictors in common. Those are eliminated once for all (a Schur complement), and
then likewise within each half of the team. The test error is b'TT'b - 2 b'T Y_T' + Y_T Y_T'.
"""

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.paper.fast.split_problem import SplitErrors, SplitProblem
from catsis.parallel import spans

LEAST_RIDGE = 1e-8
WELL_POSED_RIDGE = 0.01
"""With less, the predictors of several screens together could be all but dependent."""
CELLS_AT_ONCE = 1 << 21


def _coefficients(system: Floats, screens: Bools) -> Floats:
    """Return [split, variable, screen, response], given [split, variable, variable and then response]."""
    splits, count, columns = system.shape
    is_common = screens.all(axis=0)
    common = np.flatnonzero(is_common)
    own = np.flatnonzero(screens.any(axis=0) & ~is_common)
    rest = np.append(own, np.arange(count, columns))
    of_common = system.take(common, axis=1)
    solved = np.linalg.solve(of_common.take(common, axis=2), of_common.take(rest, axis=2))
    slopes, alone = np.split(solved, [len(own)], axis=2)
    beta = np.zeros((splits, count, len(screens), columns - count))
    beta[:, common] = alone[:, :, None]
    if len(own):
        of_own = system.take(own, axis=1)
        schur = of_own.take(rest, axis=2) - of_own.take(common, axis=2) @ solved
        halves = [_coefficients(schur, half) for half in np.array_split(screens[:, own], 2)]
        beta[:, own] = found = np.concatenate(halves, axis=2)
        beta[:, common] -= (slopes @ found.reshape(splits, len(own), -1)).reshape(splits, len(common), *beta.shape[2:])
    return beta


def _errors(problem: SplitProblem, screens: Bools) -> list[SplitErrors]:
    used = screens.any(axis=0)
    y = problem.cohort.response_rows * np.sqrt(problem.cohort.n)
    by_sample = np.vstack([problem.base, problem.x[used], y]).T.copy()
    screens = np.pad(screens[:, used], ((0, 0), (len(problem.base), 0)), constant_values=True)
    count = screens.shape[1]
    penalty = problem.penalty(int(used.sum()))
    penalty[len(problem.base) :] = max(problem.ridge, LEAST_RIDGE)
    system = (by_sample.T @ by_sample)[:count]
    system[np.diag_indices(count)] += penalty

    errors = np.empty((len(problem.training), len(screens)))
    for span in spans(len(errors), CELLS_AT_ONCE // system.size):
        tests = [by_sample[~row] for row in problem.training[span]]
        grams = np.array([test.T @ test for test in tests])
        beta = _coefficients(system - grams[:, :count], screens)
        flat = beta.reshape(len(tests), count, -1)
        products = (grams[:, :count, :count] @ flat).reshape(beta.shape) - 2 * grams[:, :count, None, count:]
        squares = (beta * products).sum(axis=(1, 3)) + np.trace(grams[:, count:, count:], axis1=1, axis2=2)[:, None]
        errors[span] = np.maximum(squares, 0) / [[len(y) * len(test)] for test in tests]
    return list(map(SplitErrors, errors.T))


def split_errors(problem: SplitProblem) -> list[SplitErrors]:
    """The errors are in units of the response's variance."""
    if problem.ridge >= WELL_POSED_RIDGE:
        return _errors(problem, problem.screens)
    return [_errors(problem, screen[None])[0] for screen in problem.screens]
