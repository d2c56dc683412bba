"""Advancing the paths of all alphas together, one lambda at a time."""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.paper.fast.elastic_net.losses import LOSSES
from catsis.paper.glmnet_core import FEWEST_LAMBDAS, HUGE, LAMBDAS, SATURATED, smallest_lambda_share
from catsis.paper.paths import DUST, LambdaPath, PathProblem

LEAST_ALPHA = 1e-3
"""glmnet's, for the largest lambda."""
ANCHORS = 6
"""The alphas that get a Hessian of their own at each lambda. The others' are interpolated."""
MAX_STEPS = 25


class _Paths:
    """Arrays have a row for each alpha, and a column for the intercept and for each variable."""

    def __init__(self, problem: PathProblem, alphas: Floats) -> None:
        x = problem.x
        self.varies = np.append(False, np.ptp(x, axis=1) > 0)
        self.means = x.mean(axis=1)
        self.spreads = np.where(self.varies[1:], x.std(axis=1), np.inf)
        design = np.vstack([np.ones(len(problem.y)), (x - self.means[:, None]) / self.spreads[:, None]])
        self.loss = LOSSES[problem.trait.family](design, problem.y)
        self.factors = np.append(0, problem.factors * len(x) / problem.factors.sum())
        self.alphas = alphas
        self.ratio = smallest_lambda_share(*x.shape) ** (1 / (LAMBDAS - 1))

        self.betas = np.zeros((len(alphas), len(design)))
        self.betas[:, 0] = self.loss.intercept
        self.gradients = self.loss.gradients(self.betas)
        self.entered = np.zeros(self.betas.shape, np.int64)
        self.eligible: Bools = np.tile(self.varies & (self.loss.is_quadratic | (self.factors == 0)), (len(alphas), 1))
        self.failed = np.zeros(len(alphas), bool)

    def largest_lambdas(self) -> Floats:
        penalised = self.varies & (self.factors > 0)
        pull = (np.abs(self.gradients[:, penalised]) / self.factors[penalised]).max(axis=1)
        return pull / np.maximum(self.alphas, LEAST_ALPHA)

    def _hessians(self, live: Ints) -> tuple[Floats, Floats]:
        """Return the anchors' Hessians, and each alpha's place among them. They go by the ridge's share."""
        ridge = np.log(self.alphas / (1.02 - self.alphas))
        count = 1 if self.loss.is_quadratic else ANCHORS
        wanted = np.linspace(ridge[live[0]], ridge[live[-1]], count)
        anchors = np.unique(live[np.abs(ridge[live] - wanted[:, None]).argmin(axis=1)])
        hessians = np.array([self.loss.hessian(self.betas[anchor]) for anchor in anchors])
        return hessians, np.interp(ridge, ridge[anchors], np.arange(len(anchors)))

    def _admit(self, rows: Ints, limits: Floats) -> Bools:
        """Make eligible the variables that pull harder than their limits, and flag the rows that gained any."""
        newcomers = self.varies & ~self.eligible[rows] & (np.abs(self.gradients[rows]) > limits[rows])
        self.eligible[rows] |= newcomers
        return newcomers.any(axis=1)

    def solve(self, live: Ints, lambdas: Floats, before: Floats) -> None:
        """Move the `live` alphas to their next lambdas, by Newton's method."""
        from catsis.paper.fast.elastic_net.kernels import descend_all

        lasso = np.outer(lambdas * self.alphas, self.factors)
        ridge = np.outer(lambdas * (1 - self.alphas), self.factors)
        self._admit(live, np.outer((2 * lambdas - before) * self.alphas, self.factors))  # the strong rule
        quadratic = self.loss.is_quadratic
        rows = live
        for step in range(MAX_STEPS):
            if step % 3 == 0:  # those that are still moving have left their first Hessian behind
                hessians, places = self._hessians(rows)
            moved = descend_all(
                rows,
                hessians,
                places,
                self.gradients,
                self.betas,
                lasso,
                ridge,
                self.eligible,
                self.entered,
                self.loss.threshold,
                quadratic,
            )
            self.gradients[rows] = self.loss.gradients(self.betas[rows])
            going = np.zeros(len(rows), bool) if quadratic else ~(moved < self.loss.threshold)
            going[~going] = self._admit(rows[~going], lasso)
            rows = rows[going]
            if not len(rows):
                return
        self.failed[rows] = True

    def in_own_units(self, lambdas: Floats, betas: Floats) -> LambdaPath:
        standardised = np.where(np.abs(betas[:, 1:]) < DUST, 0, betas[:, 1:]) * self.loss.unit
        coefficients = standardised / self.spreads
        return LambdaPath(
            lambdas * self.loss.unit, betas[:, 0] * self.loss.unit - coefficients @ self.means, coefficients
        )


def batched_paths(problem: PathProblem, alphas: Sequence[float]) -> list[LambdaPath | None]:
    """Return a path for each of the ascending alphas, or None for one that is better left to glmnet."""
    if not problem.has_choices:
        return [None] * len(alphas)
    paths = _Paths(problem, np.array(alphas))
    live: Ints = np.arange(len(alphas))
    paths.solve(live, np.full(len(alphas), HUGE), np.zeros(len(alphas)))
    lambdas = np.outer(paths.ratio ** np.arange(LAMBDAS), paths.largest_lambdas())
    if paths.failed.any() or not (lambdas[0] > 1e-6).all():  # the covariates leave next to nothing to explain
        return [None] * len(alphas)

    betas = np.empty((LAMBDAS, *paths.betas.shape))
    betas[0] = paths.betas
    lengths = np.ones(len(alphas), np.int64)
    explained = paths.loss.explained(paths.betas)
    for step in range(1, LAMBDAS):
        paths.solve(live, lambdas[step], lambdas[step - 1])
        betas[step] = paths.betas
        lengths[live] += 1
        now = paths.loss.explained(paths.betas[live])
        ended = (now > SATURATED) | paths.loss.has_levelled(now, explained[live])
        explained[live] = now
        live = live[~(paths.failed[live] | (ended & (step + 1 >= FEWEST_LAMBDAS)))]
        if not len(live):
            break
    return [
        None if paths.failed[row] else paths.in_own_units(lambdas[:length, row], betas[:length, row])
        for row, length in enumerate(lengths)
    ]
