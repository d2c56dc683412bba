"""Cross-validation of lambda, as R's cv.glmnet does it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.paper.paths import LambdaPath, PathProblem, fit_path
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
    """Makes the error a loss without units."""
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
    if trait.measures[name].of_fold and len(folds) / folds.max() < SMALLEST_SCORED_FOLD:
        logger.warning("Folds of under 10 samples are too small for fit.measure: %s; using deviance, as R does.", name)
        return trait.measure_name("deviance")
    return name


def _over_folds(measure: Measure, y: Floats, eta: Floats, folds: Ints) -> tuple[Floats, Floats]:
    """Return the size-weighted mean over folds at each lambda, and its standard error."""
    parts = [folds == fold for fold in range(1, folds.max() + 1)]
    weights = np.array([part.sum() for part in parts])
    if measure.of_fold:
        by_part = np.array([measure.of_fold(y[part], eta[:, part]) for part in parts])
    else:
        losses = measure.losses(y, eta)
        by_part = np.array([losses[:, part].mean(axis=1) for part in parts])
        if len(y) / len(parts) < SMALLEST_GROUPED_FOLD:  # R then takes each sample as a fold
            by_part = losses.T
            weights = np.ones(len(y), np.int64)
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
        """Return a curve for each alpha. Each fold builds its own path, which is interpolated onto the full data's."""
        count = int(self.folds.max())
        tasks = [(alpha, fold) for alpha in alphas for fold in range(count + 1)]
        curves = []
        paths = []
        for (alpha, fold), path in zip(tasks, thread_map(self._fit, tasks, self.threads, label), strict=True):
            paths.append(path)
            if fold == count:
                curves.append(self.curve(alpha, paths[0], self.held_out(paths[0], paths[1:])))
                paths = []
        return curves

    def _fit(self, task: tuple[float, int]) -> LambdaPath:
        alpha, fold = task  # no sample is in fold 0, so that is the fit to all
        return fit_path(self.problem.of_samples(self.folds != fold), alpha)

    @cached_property
    def _parts(self) -> list[tuple[Ints, Floats]]:
        """Each fold's samples, and their variables."""
        members = [np.flatnonzero(self.folds == fold) for fold in range(1, self.folds.max() + 1)]
        return [(samples, self.problem.x[:, samples]) for samples in members]

    def held_out(self, full: LambdaPath, without_each_fold: Sequence[LambdaPath]) -> Floats:
        """Return the linear predictor as [lambda of the full path, sample]."""
        eta = np.empty((len(full.lambdas), len(self.folds)))
        for (samples, x), path in zip(self._parts, without_each_fold, strict=True):
            eta[:, samples] = path.eta(x, full.lambdas)
        return eta

    @property
    def _loss_per_error(self) -> float:
        trait = self.problem.trait
        return -1.0 if trait.measures[self.measure].of_fold else trait.scale(self.problem.y) ** -2

    def curve(self, alpha: float, full: LambdaPath, eta: Floats, solver: str = GLMNET) -> Curve:
        trait = self.problem.trait
        y = self.problem.y
        error, se = _over_folds(trait.measures[self.measure], y, eta, self.folds)
        reported = trait.measures[trait.reported_measure].losses(y, eta).mean(axis=1)
        return Curve(alpha, full, self.measure, error, se, reported, self._loss_per_error, solver)

    def least_loss(self, eta: Floats, doubt: float) -> float:
        """Return the least loss there would be if every linear predictor were better by `doubt`."""
        y = self.problem.y
        better = eta + doubt * np.sign(y - y.mean())
        error = _over_folds(self.problem.trait.measures[self.measure], y, better, self.folds)[0]
        return float(np.round(error * self._loss_per_error, TIE_DECIMALS).min())
