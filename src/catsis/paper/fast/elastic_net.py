"""The elastic net's paths for all alphas at once. They only narrow the field: glmnet refits those that could win.

The paths take glmnet's own steps, with its warm starts, its order of coordinates and its rules for stopping. So they
come close to glmnet's answer, and not merely to the optimum, from which glmnet stays far enough to count other errors.
What differs is the arithmetic: a sweep runs on a d x d Hessian, which similar alphas share, and not on the samples.
"""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.paper import glmnet
from catsis.paper.crossval import CrossValidation, Curve
from catsis.paper.fast.elastic_net_losses import LOSSES
from catsis.paper.glmnet import LAMBDAS, LambdaPath, PathProblem
from catsis.parallel import thread_map
from catsis.settings import HANDFUL
from catsis.stats.linear import spreads_of

MOST_VARIABLES = 1000
"""Past this a Hessian costs more than glmnet's sweeps."""
FEWEST_FOR_GAUSSIAN = 700
"""Samples. With fewer, glmnet's own Gram matrices cost next to nothing."""
MOST_CONTENDERS = 8
LEAST_ALPHA = 1e-3
"""glmnet finds the largest lambda as though alpha were at least this."""
ANCHORS = 6
"""The alphas that get a Hessian of their own at each lambda. The others' are interpolated."""
MAX_STEPS = 25


class _Paths:
    """Arrays have a row for each alpha, and a column for the intercept and for each variable."""

    def __init__(self, problem: PathProblem, alphas: Floats) -> None:
        x = problem.x
        self.varies = np.append(False, np.ptp(x, axis=1) > 0)
        self.means = x.mean(axis=1)
        self.spreads = spreads_of(x)
        design = np.vstack([np.ones(len(problem.y)), (x - self.means[:, None]) / self.spreads[:, None]])
        self.loss = LOSSES[problem.trait.family](design, problem.y)
        self.factors = np.append(0, problem.factors * len(x) / problem.factors.sum())
        self.alphas = alphas
        self.ratio = glmnet.lambda_min_ratio(*x.shape) ** (1 / (LAMBDAS - 1))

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
        count = 1 if self.loss.is_quadratic else min(ANCHORS, len(self.alphas) // 4 + 1)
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
        from catsis.paper.fast.elastic_net_kernels import descend

        lasso = np.outer(lambdas * self.alphas, self.factors)
        ridge = np.outer(lambdas * (1 - self.alphas), self.factors)
        self._admit(live, np.outer((2 * lambdas - before) * self.alphas, self.factors))  # the strong rule
        quadratic = self.loss.is_quadratic
        state = (self.betas, self.gradients, self.eligible, self.entered)
        rows = live
        for step in range(MAX_STEPS):
            if step % 3 == 0:  # those that are still moving have left their first Hessian behind
                hessians, places = self._hessians(rows)
            moved = descend(rows, hessians, places, state, lasso, ridge, self.loss.threshold, quadratic)
            self.gradients[rows] = self.loss.gradients(self.betas[rows])
            going = np.zeros(len(rows), bool) if quadratic else ~(moved < self.loss.threshold)
            going[~going] = self._admit(rows[~going], lasso)
            rows = rows[going]
            if not len(rows):
                return
        self.failed[rows] = True

    def in_own_units(self, lambdas: Floats, betas: Floats) -> LambdaPath:
        unit = self.loss.unit
        coefficients = np.where(np.abs(betas[:, 1:]) < glmnet.DUST, 0, betas[:, 1:]) * unit / self.spreads
        return LambdaPath(lambdas * unit, betas[:, 0] * unit - coefficients @ self.means, coefficients)


def batched_paths(problem: PathProblem, alphas: Sequence[float]) -> list[LambdaPath | None]:
    """Return a path for each of the ascending alphas, or None for one that is better left to glmnet."""
    if not problem.has_choices:
        return [None] * len(alphas)
    paths = _Paths(problem, np.array(alphas))
    live: Ints = np.arange(len(alphas))
    paths.solve(live, np.full(len(alphas), glmnet.HUGE), np.zeros(len(alphas)))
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
        least_gain = glmnet.SMALLEST_GAIN * (now if paths.loss.is_quadratic else 1)
        ended = (now > glmnet.SATURATED) | (now - explained[live] < least_gain)
        explained[live] = now
        live = live[~(paths.failed[live] | (ended & (step + 1 >= glmnet.FEWEST_LAMBDAS)))]
        if not len(live):
            break
    return [
        None if paths.failed[row] else paths.in_own_units(lambdas[:length, row], betas[:length, row])
        for row, length in enumerate(lengths)
    ]


def batching_pays(problem: PathProblem, alphas: Sequence[float]) -> bool:
    loss = LOSSES.get(problem.trait.family)
    if loss is None or (loss.is_quadratic and len(problem.y) < FEWEST_FOR_GAUSSIAN):
        return False
    return len(alphas) > HANDFUL and len(problem.x) <= MOST_VARIABLES


def batched_curves(
    validation: CrossValidation, alphas: Sequence[float], contenders: int = MOST_CONTENDERS
) -> list[Curve]:
    """Return a curve for each of the ascending alphas. Only those that glmnet fitted may be chosen."""

    def fit(fold: int) -> list[LambdaPath]:
        training = validation.without(fold)
        paths = zip(alphas, batched_paths(training.problem, alphas), strict=True)
        return [training.as_given(path or glmnet.fit_path(training.problem, alpha)) for alpha, path in paths]

    def judge(place: int) -> tuple[Curve, float]:
        return validation.curve(alphas[place], [paths[place] for paths in by_fold], "batched", doubt)

    doubt = LOSSES[validation.problem.trait.family].doubt
    by_fold = list(thread_map(fit, range(validation.folds.max() + 1), validation.threads, "Elastic net"))
    rough = list(thread_map(judge, range(len(alphas)), validation.threads))
    exact: dict[float, Curve] = {}
    for curve, hope in sorted(rough, key=lambda pair: pair[0].rank):
        could_win = not exact or (hope, -curve.alpha) < min(each.rank for each in exact.values())
        if could_win and len(exact) < contenders:
            (exact[curve.alpha],) = validation.curves([curve.alpha])
    return [exact.get(curve.alpha, curve) for curve, _ in rough]
