"""Cross-validation of lambda, as R's cv.glmnet does it."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.models.metrics import auc, misclassified
from catsis.models.paths import LambdaPath, fit_path
from catsis.parallel import thread_map

logger = logging.getLogger(__name__)
TIE_DECIMALS = 12  # equal counts of errors must tie, however they were summed


@dataclass(frozen=True)
class Curve:
    alpha: float
    path: LambdaPath
    error: Floats
    """The measure at each lambda. For `auc`, more is better."""
    se: Floats
    misclassification: Floats
    measure: str

    @property
    def loss(self) -> Floats:
        return np.round(-self.error if self.measure == "auc" else self.error, TIE_DECIMALS)

    def choose(self, rule: str) -> int:
        """Return the place of the largest lambda at the least loss (`min`), or within a standard error of it."""
        best = int(self.loss.argmin())
        limit = self.loss[best] + (self.se[best] + 10.0**-TIE_DECIMALS / 2 if rule == "1se" else 0)
        return int(np.argmax(self.loss <= limit))


def usable_measure(measure: str, folds: Ints) -> str:
    if measure == "auc" and len(folds) / folds.max() < 10:
        logger.warning("Folds of under 10 samples are too small for fit.measure: auc; using deviance, as R does.")
        return "deviance"
    return measure


def _measure(eta: Floats, y: Floats, folds: Ints, measure: str) -> tuple[Floats, Floats]:
    """Return the size-weighted mean over folds at each lambda, and its standard error."""
    parts = [folds == fold for fold in range(1, folds.max() + 1)]
    weights = np.array([part.sum() for part in parts])
    if measure == "auc":
        by_part = np.array([auc(y[part], eta[:, part]) for part in parts])
    else:
        right = np.clip(1 / (1 + np.exp(np.clip((1 - 2 * y) * eta, -50, 50))), 1e-5, 1 - 1e-5)
        losses = misclassified(y, eta) if measure == "class" else -2 * np.log(right)
        by_part = np.array([losses[:, part].mean(axis=1) for part in parts])
        if len(y) / len(parts) < 3:  # R then takes each sample as a fold
            by_part, weights = losses.T.astype(float), np.ones(len(y), np.int64)
    mean = np.average(by_part, axis=0, weights=weights)
    return mean, np.sqrt(np.average((by_part - mean) ** 2, axis=0, weights=weights) / (len(weights) - 1))


def cross_validate(
    x: Floats,
    y: Floats,
    folds: Ints,
    alphas: Sequence[float],
    factors: Floats,
    measure: str,
    threads: int,
    label: str = "",
) -> list[Curve]:
    """Return a curve for each alpha. Each fold builds its own path, which is interpolated onto the full data's."""
    count = int(folds.max())

    def fit(task: tuple[float, int]) -> LambdaPath:
        alpha, fold = task  # no sample is in fold 0, so that is the fit to all
        return fit_path(x.compress(folds != fold, axis=1), y[folds != fold], alpha, factors)

    tasks = [(alpha, fold) for alpha in alphas for fold in range(count + 1)]
    held_out = {fold: x[:, folds == fold] for fold in range(1, count + 1)}
    curves = []
    for (alpha, fold), path in zip(tasks, thread_map(fit, tasks, threads, label), strict=True):
        if fold == 0:
            full, eta = path, np.empty((len(path.lambdas), len(y)))
            continue
        eta[:, folds == fold] = path.eta(held_out[fold], full.lambdas)
        if fold == count:
            rate = misclassified(y, eta).mean(axis=1)
            curves.append(Curve(alpha, full, *_measure(eta, y, folds, measure), rate, measure))
    return curves
