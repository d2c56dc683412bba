"""One linear predictor for sparse and polygenic traits alike: a mixture of the components, learnt by validation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.components import FIRST_LASSO, LOCI, POLYGENIC, STRICT_LASSO, Components, Training
from catsis.lmm.kinship import polygenic_effects
from catsis.lmm.solver import Solver
from catsis.models.outputs import Weights
from catsis.stats.linear import Regression
from catsis.stats.splits import Stream, assign_folds, generator

FOLDS = 5
PRIOR_SPREAD = 0.3
"""Of each weight around an equal share. A few hundred samples cannot tell similar components apart."""
POLYGENIC_ODDS = 7
"""Against the mixture, beforehand. Its weights and its lasso are chosen to fit the inner folds, which flatters it."""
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

    def weights(self, cohort: Cohort) -> Weights:
        covariates = len(cohort.covariates)
        return Weights(
            intercept=self.model.intercept,
            covariate_coefficients=self.model.coefficients[:covariates],
            covariate_means=cohort.covariates.mean(axis=1),
            index=self.index,
            coefficients=self.model.coefficients[covariates:],
            means=self.means,
        )


@dataclass(frozen=True)
class Linear:
    """It adds fixed'F + effects'Z + dual'K to the covariates alone, for standardised F and Z."""

    fixed: Floats
    index: Ints
    effects: Floats
    dual: Floats

    def with_predictors(self, more: Ints) -> "Linear":
        index = np.union1d(self.index, more)
        effects = np.zeros(len(index))
        effects[np.searchsorted(index, self.index)] = self.effects
        return Linear(self.fixed, index, effects, self.dual)


@dataclass(frozen=True)
class Validated(Linear):
    """The mixture, with what another predictor needs to build on its inner folds."""

    folds: Ints
    response: Floats
    """Each sample's, less what the other folds tell of any errors that it shares with them."""
    target: Floats
    """What the covariates of the other folds leave of that."""
    left_out: Floats
    """The mixture's prediction of that."""
    of_covariates: Floats
    """Their part in that prediction."""
    leaders: Ints
    leading_effects: Floats
    """[all samples and then each fold's training samples, the picks and then a strict lasso, leader]."""


def weigh(predictions: Floats, target: Floats, prior: Floats) -> Floats:
    """Non-negative least squares, drawn towards the prior. If no row predicts, the first keeps a little weight."""
    pull = (target - prior @ predictions).std() / PRIOR_SPREAD
    weights = nnls(np.vstack([predictions.T, pull * np.eye(len(prior))]), np.append(target, pull * prior))[0]
    if not weights.any():
        weights[0] = LEAST_SLOPE
    return np.asarray(weights)


def _weighed(predictions: Floats, target: Floats, chosen: list[int]) -> tuple[Floats, float]:
    """Return the weights of all rows, and the log-likelihood of that mixture."""
    weights = np.zeros(len(predictions))
    weights[chosen] = weigh(predictions[chosen], target, np.full(len(chosen), 1 / len(chosen)))
    squares = max(((target - weights @ predictions) ** 2).sum(), np.finfo(float).tiny)
    return weights, float(-len(target) / 2 * np.log(squares))


def _weights(predictions: Floats, target: Floats) -> Floats:
    """Average the polygenic term alone, and its mixture with the loci and the best lasso, by how likely each is."""
    errors = ((target - predictions[FIRST_LASSO:]) ** 2).sum(axis=1)
    alone, of_alone = _weighed(predictions, target, [POLYGENIC])
    mixture, of_mixture = _weighed(predictions, target, [POLYGENIC, LOCI, FIRST_LASSO + int(errors.argmin())])
    chance = expit(of_mixture - of_alone - np.log(POLYGENIC_ODDS))
    return chance * mixture + (1 - chance) * alone


def calibrated(cohort: Cohort, score: Floats) -> Regression:
    """Regress the trait on the covariates and the score, which left each sample out."""
    fit = cohort.trait.calibrate(cohort.covariates, score, cohort.y)
    if fit.coefficients[-1] >= LEAST_SLOPE:
        return fit
    plain = cohort.trait.regress(cohort.covariates, cohort.y)
    return Regression(plain.intercept, np.append(plain.coefficients, LEAST_SLOPE))


def per_unit(
    cohort: Cohort, in_kinship: Ints, linear: Linear, calibration: Regression, threads: int
) -> tuple[Regression, Ints, Floats]:
    """Return it in the predictors' and covariates' own units, with its predictors and their means."""
    background = in_kinship if linear.dual.any() else in_kinship[:0]
    linear = linear.with_predictors(background)
    fixed = linear.fixed
    index = linear.index
    effects = linear.effects
    effects[np.searchsorted(index, background)] += polygenic_effects(cohort, background, linear.dual, threads)
    moments = cohort.moments(index, threads)
    means = np.append(cohort.covariates.mean(axis=1), moments.means)
    spreads = np.append(cohort.covariates.std(axis=1), moments.spreads)

    slope = calibration.coefficients[-1]
    coefficients = slope * np.append(fixed[1:], effects) / spreads
    intercept = calibration.intercept + slope * fixed[0] - coefficients @ means
    coefficients[: len(cohort.covariates)] += calibration.coefficients[:-1]
    return Regression(float(intercept), coefficients), index, moments.means


def _leading_effects(fitted: list[Components]) -> tuple[Ints, Floats]:
    sparse = [each.effects[[LOCI, STRICT_LASSO]] for each in fitted]
    indices = [each.index[rows.any(axis=0)] for each, rows in zip(fitted, sparse, strict=True)]
    leaders = np.unique(np.concatenate(indices))
    effects = np.zeros((len(fitted), 2, len(leaders)))
    for wide, rows, index in zip(effects, sparse, indices, strict=True):
        wide[:, np.searchsorted(leaders, index)] = rows[:, rows.any(axis=0)]
    return leaders, effects


def fit_predictor(solver: Solver, task: Training, picks: Ints, seed: int) -> tuple[Predictor, Validated]:
    cohort = task.cohort
    strata = cohort.fold_strata
    count = min(FOLDS, max(strata.most_folds, 2))
    folds = assign_folds(strata, count, generator(seed, Stream.MIXED_FOLDS), "the mixed model")
    subsets: list[Ints] = [np.flatnonzero(folds != fold) for fold in range(count + 1)]  # no sample is in fold 0
    final, *in_folds = solver.components(task, subsets, picks)
    predictions = np.empty((len(final.fixed), cohort.n))
    of_covariates = np.empty_like(predictions)
    target = np.empty(cohort.n)
    response = cohort.y.copy()
    problem = task.problem
    for fold, components in enumerate(in_folds, 1):
        is_out = folds == fold
        predictions[:, is_out] = problem.unforeseen(components.predictions, ~is_out)
        of_covariates[:, is_out] = components.fixed[:, 1:] @ task.fixed[1:, is_out]
        residuals = problem.y - problem.covariates_only(task.fixed, subsets[fold]) @ task.fixed
        target[is_out] = problem.unforeseen(residuals, ~is_out)
        response[is_out] -= residuals[is_out] - target[is_out]

    root = np.sqrt(task.problem.weights)
    weights = _weights(predictions * root, target * root)
    calibration = calibrated(replace(cohort, y=response), weights @ predictions)
    mixture = {
        "polygenic": float(weights[POLYGENIC]),
        "loci": float(weights[LOCI]),
        "lasso": float(weights[FIRST_LASSO:].sum()),
    }
    sparse = weights @ final.effects
    leaders, leading_effects = _leading_effects([final, *in_folds])
    validated = Validated(
        fixed=weights @ final.fixed,
        index=final.index[sparse != 0],
        effects=sparse[sparse != 0],
        dual=weights @ final.dual,
        folds=folds,
        response=response,
        target=target,
        left_out=weights @ predictions,
        of_covariates=weights @ of_covariates,
        leaders=leaders,
        leading_effects=leading_effects,
    )
    model = per_unit(cohort, solver.kinship.predictors, validated, calibration, solver.threads)
    return Predictor(*model, mixture), validated
