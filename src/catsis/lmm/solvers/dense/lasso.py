"""The lasso on whitened predictors, by coordinate descent over a working set.

glmnet would want float64 copies of the pool and a hundred lambdas, where eight rough ones in float32 serve.
"""

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.caches import kernel
from catsis.lmm.components import DENSEST
from catsis.lmm.solvers.dense.scan import Pool

MAX_SWEEPS = 200
MAX_ROUNDS = 8
NEWCOMERS = 500
SLACK = 1.02
"""A predictor joins the working set once its gradient is this far above the penalty."""
TOLERANCE = 1e-3
"""Of the largest fall in the sum of squares within a sweep, in units of the residuals' variance."""


@kernel(fastmath=True)
def _descend(x: Floats, squares: Floats, working: Ints, beta: Floats, residuals: Floats, penalty: float) -> None:
    tolerance = TOLERANCE * (residuals * residuals).mean()
    for _ in range(MAX_SWEEPS):
        largest = 0.0
        for j in working:
            row = x[j]
            product = np.float32(0)
            for i in range(len(row)):
                product += row[i] * residuals[i]
            free = product + squares[j] * beta[j]
            shrunk = np.sign(free) * max(abs(free) - penalty, 0.0) / squares[j]
            change = np.float32(shrunk - beta[j])
            if change != 0:
                for i in range(len(row)):
                    residuals[i] -= change * row[i]
                beta[j] = shrunk
                largest = max(largest, change * change * squares[j])
        if largest <= tolerance:
            break


def lasso_path(pool: Pool, y: Floats, penalties: Floats) -> Floats:
    """Return [penalty, predictor], minimising |y - x'b|^2 / 2 + penalty |b| for each of the descending penalties."""
    path = np.zeros((len(penalties), len(pool.index)))
    beta = np.zeros(len(pool.index))
    size = float(y.std())
    if size == 0:
        return path
    residuals = (y / size).astype(np.float32)
    for step, penalty in enumerate(penalties / size):
        for attempt in range(MAX_ROUNDS if np.count_nonzero(beta) < DENSEST * len(y) else 0):
            pull = np.abs(pool.products(residuals)) * (pool.usable & (beta == 0))
            newcomers = np.flatnonzero(pull > SLACK * penalty)
            if attempt and not len(newcomers):
                break
            newcomers = newcomers[np.argsort(-pull[newcomers], kind="stable")[:NEWCOMERS]]
            _descend(pool.rows, pool.squares, np.append(np.flatnonzero(beta), newcomers), beta, residuals, penalty)
        path[step] = beta * size
    return path
