"""One linear predictor for sparse and polygenic traits alike: a mixture of the components, learnt by validation."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.mixed.components import FIRST_LASSO, LOCI, POLYGENIC, Components, Training
from catsis.mixed.kinship import polygenic_effects
from catsis.mixed.solver import Solver
from catsis.numerics.linear import Regression
from catsis.numerics.splits import Stream, assign_folds, generator

FOLDS = 5
PRIOR_SPREAD = 0.3
"""Of each weight around an equal share. A few hundred samples cannot tell similar components apart."""
LEAST_SLOPE = 0.05
"""A calibration must not turn the ranking round, as noise alone would do half the time."""


@dataclass(frozen=True)
class Predictor:
    model: Regression
    """Its coefficients are for the covariates, then for the predictors of `index`, per unit."""
    index: Ints
    means: Floats
    mixture: dict[str, float]
    """Each component's weight."""


def _weights(predictions: Floats, target: Floats) -> Floats:
    """Take the best of the lassos, and weigh it and the others by non-negative least squares."""
    errors = ((target - predictions[FIRST_LASSO:]) ** 2).sum(axis=1)
    chosen = [POLYGENIC, LOCI, FIRST_LASSO + int(errors.argmin())]
    equal = np.full(len(chosen), 1 / len(chosen))
    pull = (target - equal @ predictions[chosen]).std() / PRIOR_SPREAD
    design = np.vstack([predictions[chosen].T, pull * np.eye(len(chosen))])
    weights = np.zeros(len(predictions))
    weights[chosen] = nnls(design, np.append(target, pull * equal))[0]
    if not weights.any():
        weights[POLYGENIC] = LEAST_SLOPE
    return weights


def _calibrated(cohort: Cohort, score: Floats) -> Regression:
    """Regress the trait on the covariates and the score, which left each sample out."""
    fit = cohort.trait.calibrate(cohort.covariates, score, cohort.y)
    if fit.coefficients[-1] >= LEAST_SLOPE:
        return fit
    plain = cohort.trait.regress(cohort.covariates, cohort.y)
    return Regression(plain.intercept, np.append(plain.coefficients, LEAST_SLOPE))


def _per_unit(
    solver: Solver, components: Components, weights: Floats, calibration: Regression
) -> tuple[Regression, Ints, Floats]:
    """Return the mixture in the predictors' and covariates' own units, with its predictors and their means."""
    cohort = solver.cohort
    fixed = weights @ components.fixed
    sparse = weights @ components.effects
    dual = weights @ components.dual
    own = components.index[sparse != 0]
    background = solver.kinship.predictors if dual.any() else np.empty(0, np.int64)
    index = np.union1d(background, own)
    effects = np.zeros(len(index))
    effects[np.searchsorted(index, own)] = sparse[sparse != 0]
    effects[np.searchsorted(index, background)] += polygenic_effects(cohort, background, dual, solver.threads)
    moments = cohort.moments(index, solver.threads)
    means = np.append(cohort.covariates.mean(axis=1), moments.means)
    spreads = np.append(cohort.covariates.std(axis=1), moments.spreads)

    slope = calibration.coefficients[-1]
    coefficients = slope * np.append(fixed[1:], effects) / spreads
    intercept = calibration.intercept + slope * fixed[0] - coefficients @ means
    coefficients[: len(cohort.covariates)] += calibration.coefficients[:-1]
    return Regression(float(intercept), coefficients), index, moments.means


def fit_predictor(solver: Solver, task: Training, picks: Ints, seed: int) -> Predictor:
    cohort = task.cohort
    strata = cohort.fold_strata
    count = min(FOLDS, max(strata.most_folds, 2))
    folds = assign_folds(strata, count, generator(seed, Stream.MIXED_FOLDS), "the mixed model")
    subsets: list[Ints] = [np.flatnonzero(folds != fold) for fold in range(count + 1)]  # no sample is in fold 0
    final, *in_folds = solver.components(task, subsets, picks)
    predictions = np.empty((len(final.fixed), cohort.n))
    target = task.problem.y.copy()
    for fold, components in enumerate(in_folds, 1):
        left_out = np.flatnonzero(folds == fold)
        predictions[:, left_out] = components.left_out
        target[left_out] -= task.covariates_only(subsets[fold]) @ task.fixed[:, left_out]

    root = np.sqrt(task.problem.weights)
    weights = _weights(predictions * root, target * root)
    calibration = _calibrated(cohort, weights @ predictions)
    mixture = {
        "polygenic": float(weights[POLYGENIC]),
        "loci": float(weights[LOCI]),
        "lasso": float(weights[FIRST_LASSO:].sum()),
    }
    return Predictor(*_per_unit(solver, final, weights, calibration), mixture)
