"""Cross-validation of lambda, as R's cv.glmnet does it.

Each fold builds its own path, which is interpolated onto the full data's lambdas. With e_k the error of fold k of K,
error = mean(e_k) and se = sqrt(mean((e_k - error)^2) / (K - 1)), where both means are weighted by the folds' sizes.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, product

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.paper.glmnet import LambdaPath, PathProblem, fit_path
from catsis.paper.well_posed import WellPosed
from catsis.parallel import thread_map
from catsis.traits.kind import Measure, Trait

logger = logging.getLogger(__name__)
GLMNET = "glmnet"
TIE_DECIMALS = 12  # equal counts of errors must tie, however they were summed
SMALLEST_SCORED_FOLD = 10
SMALLEST_GROUPED_FOLD = 3


@dataclass(frozen=True)
class Curve:
    alpha: float
    path: LambdaPath
    measure: str
    error: Floats
    """The measure at each lambda. For `auc`, more is better."""
    se: Floats
    reported: Floats
    """The trait's `reported_measure` at each lambda."""
    loss_per_error: float
    """The factor that makes the error a loss without units."""
    solver: str = GLMNET

    @property
    def loss(self) -> Floats:
        return np.round(self.error * self.loss_per_error, TIE_DECIMALS)

    @property
    def rank(self) -> tuple[float, float]:
        """The least loss wins, and the larger alpha on a tie."""
        return float(self.loss.min()), -self.alpha

    def choose(self, rule: str) -> int:
        """Return the place of the largest lambda at the least loss (`min`), or within a standard error of it."""
        best = int(self.loss.argmin())
        limit = self.loss[best]
        if rule == "1se":
            limit += self.se[best] * abs(self.loss_per_error) + 10.0**-TIE_DECIMALS / 2
        return int(np.argmax(self.loss <= limit))


def usable_measure(trait: Trait, setting: str, folds: Ints) -> str:
    name = trait.measure_name(setting)
    if trait.measures[name].is_of_fold and len(folds) / folds.max() < SMALLEST_SCORED_FOLD:
        logger.warning("Folds of under 10 samples are too small for fit.measure: %s; using deviance, as R does.", name)
        return trait.measure_name("deviance")
    return name


def _over_folds(measure: Measure, y: Floats, eta: Floats, folds: Ints) -> tuple[Floats, Floats]:
    parts = [folds == fold for fold in range(1, folds.max() + 1)]
    weights = np.array([part.sum() for part in parts])
    if measure.is_of_fold:
        by_part = np.array([measure.of(y[part], eta[:, part]) for part in parts])
    else:
        losses = measure.of(y, eta)
        by_part = np.array([losses[:, part].mean(axis=1) for part in parts])
        if len(y) / len(parts) < SMALLEST_GROUPED_FOLD:  # R then takes each sample as a fold
            by_part = losses.T
            weights = np.ones(len(y), np.int64)
    return _mean_and_se(by_part, weights)


def _mean_and_se(by_part: Floats, weights: Floats | Ints) -> tuple[Floats, Floats]:
    mean = np.average(by_part, axis=0, weights=weights)
    variance = np.average((by_part - mean) ** 2, axis=0, weights=weights)
    return mean, np.sqrt(variance / (len(weights) - 1))


@dataclass(frozen=True)
class CrossValidation:
    problem: PathProblem
    folds: Ints
    measure: str
    threads: int = 1

    def curves(self, alphas: Sequence[float], label: str = "") -> list[Curve]:
        fits = int(self.folds.max()) + 1
        paths = thread_map(self._fit, list(product(alphas, range(fits))), self.threads, label)
        return [self.curve(alpha, list(islice(paths, fits)))[0] for alpha in alphas]

    def _fit(self, task: tuple[float, int]) -> LambdaPath:
        alpha, fold = task
        training = self.without(fold)
        return training.as_given(fit_path(training.problem, alpha))

    def without(self, fold: int) -> WellPosed:
        """No sample is in fold 0, so that gives the fit to all."""
        return WellPosed(self.problem.of_samples(self.folds != fold))

    @cached_property
    def _parts(self) -> list[tuple[Ints, Floats]]:
        """Each fold's samples, and their variables."""
        members = [np.flatnonzero(self.folds == fold) for fold in range(1, self.folds.max() + 1)]
        return [(samples, self.problem.x[:, samples]) for samples in members]

    def _by_subtraction(self, measure: Measure, paths: list[LambdaPath]) -> tuple[Floats, Floats]:
        """A small fold has too few samples at risk for a partial likelihood of its own. The folds weigh by events."""
        y = self.problem.y
        deviances = []
        for fold, path in enumerate(paths[1:], 1):
            eta = path.eta(self.problem.x, paths[0].lambdas)
            deviances.append(measure.of(y, eta) - measure.of(y[self.folds != fold], eta[:, self.folds != fold]))
        events = np.bincount(self.folds, y > 0)[1:]
        return _mean_and_se(np.array(deviances) / np.maximum(events, 1)[:, None], events)

    def curve(
        self, alpha: float, paths: list[LambdaPath], solver: str = GLMNET, doubt: float = 0
    ) -> tuple[Curve, float]:
        """Take the full data's path and then each fold's. Also return the least loss if all were better by `doubt`."""
        trait = self.problem.trait
        y = self.problem.y
        measure = trait.measures[self.measure]
        if measure.is_by_subtraction:
            error, se = self._by_subtraction(measure, paths)
            return Curve(alpha, paths[0], self.measure, error, se, error, 1.0, solver), float(error.min())
        eta = np.empty((*paths[0].intercepts.shape, len(y)))
        for (samples, x), path in zip(self._parts, paths[1:], strict=True):
            eta[..., samples] = path.eta(x, paths[0].lambdas)
        error, se = _over_folds(measure, y, eta, self.folds)
        reported = trait.measures[trait.reported_measure].of(y, eta).mean(axis=1)
        loss_per_error = -1.0 if measure.is_of_fold else trait.scale(y) ** -2
        hope = _over_folds(measure, y, eta + doubt * np.sign(y - y.mean()), self.folds)[0] if doubt else error
        least = float(np.round(hope * loss_per_error, TIE_DECIMALS).min())
        return Curve(alpha, paths[0], self.measure, error, se, reported, loss_per_error, solver), least
