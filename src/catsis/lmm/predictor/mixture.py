"""One linear predictor for sparse and polygenic traits alike, by stacking the components (Breiman 1996).

    weights = argmin over w >= 0 of  |target - w' predictions|^2 + (noise / PRIOR_SPREAD)^2 |w - prior|^2

`predictions` is [component, n], and each sample's comes from the inner fold that left it out.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import nnls
from scipy.special import expit

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.grm import Grm
from catsis.lmm.model import FIRST_GUESS, NO_LEADS, Start, fixed_rows
from catsis.lmm.predictor.components import FIRST_LASSO, LOCI, POLYGENIC, STRICT_LASSO, Components, Trainer
from catsis.lmm.selection import Rule, Selection
from catsis.lmm.solver import Solver
from catsis.models.outputs import Weights
from catsis.parallel import thread_map
from catsis.stats.linear import Regression
from catsis.stats.splits import Stream, assign_folds, generator

FOLDS = 5
PRIOR_SPREAD = 0.3
"""Each weight has this spread around its prior, as a few hundred samples cannot tell similar components apart."""
POLYGENIC_ODDS = 7
"""GBLUP has these prior odds against the mixture, whose weights and lasso are chosen to fit the inner folds."""
LEAST_SLOPE = 0.05
"""A calibration must not turn the ranking round, as noise alone would do half the time."""


@dataclass(frozen=True)
class Linear:
    """It adds F'fixed + X'effects + K alpha to the covariates alone, for standardised F and X."""

    fixed: Floats
    index: Ints
    effects: Floats
    alpha: Floats

    def with_predictors(self, more: Ints) -> "Linear":
        index = np.union1d(self.index, more)
        effects = np.zeros(len(index))
        effects[np.searchsorted(index, self.index)] = self.effects
        return Linear(self.fixed, index, effects, self.alpha)

    def predictor(self, grm: Grm, calibration: Regression, mixture: dict[str, float]) -> Weights:
        """Write K alpha as the effects Z alpha / m of the GRM's predictors, and undo the standardising."""
        cohort = grm.cohort
        background = grm.predictors if self.alpha.any() else NO_LEADS
        linear = self.with_predictors(background)
        blocks = cohort.blocks(background)
        products = thread_map(lambda block: cohort.standardised(block) @ self.alpha, blocks, grm.threads)
        polygenic = np.concatenate([np.empty(0), *products]) * np.sqrt(cohort.n) / max(len(background), 1)
        linear.effects[np.searchsorted(linear.index, background)] += polygenic
        moments = cohort.moments(linear.index, grm.threads)
        means = np.append(cohort.covariates.mean(axis=1), moments.means)
        spreads = np.append(cohort.covariates.std(axis=1), moments.spreads)

        slope = calibration.coefficients[-1]
        coefficients = slope * np.append(self.fixed[1:], linear.effects) / spreads
        intercept = calibration.intercept + slope * self.fixed[0] - coefficients @ means
        coefficients[: len(cohort.covariates)] += calibration.coefficients[:-1]
        return Weights(Regression(float(intercept), coefficients), linear.index, moments.means, mixture=mixture)


@dataclass(frozen=True)
class Validated(Linear):
    """The mixture, with what the non-additive predictor and the loci's variance need of its inner folds."""

    folds: Ints
    response: Floats
    """This is each sample's trait, less what the other folds tell of any errors that it shares with them."""
    target: Floats
    """The other folds' covariates leave this of the response."""
    out_of_fold: Floats
    of_covariates: Floats
    """The covariates have this part in the predictions `out_of_fold`."""
    sparse_index: Ints
    sparse_effects: Floats
    """[all samples and then each fold's training samples, forward selection and then a strict lasso, predictor]."""


def stack(predictions: Floats, target: Floats, prior: Floats) -> Floats:
    """Return the weights. If no row predicts, the first keeps a little weight."""
    pull = (target - prior @ predictions).std() / PRIOR_SPREAD
    weights = nnls(np.vstack([predictions.T, pull * np.eye(len(prior))]), np.append(target, pull * prior))[0]
    if not weights.any():
        weights[0] = LEAST_SLOPE
    return np.asarray(weights)


def _weights(predictions: Floats, target: Floats) -> Floats:
    """Average GBLUP alone, and its mixture with the loci and the best lasso, by how likely each is."""
    best_lasso = FIRST_LASSO + int(((target - predictions[FIRST_LASSO:]) ** 2).sum(axis=1).argmin())
    weights = np.zeros((2, len(predictions)))
    for row, chosen in zip(weights, ([POLYGENIC], [POLYGENIC, LOCI, best_lasso]), strict=True):
        row[chosen] = stack(predictions[chosen], target, np.full(len(chosen), 1 / len(chosen)))
    squares = np.maximum(((target - weights @ predictions) ** 2).sum(axis=1), np.finfo(float).tiny)
    alone, mixed = -len(target) / 2 * np.log(squares)
    chance = expit(mixed - alone - np.log(POLYGENIC_ODDS))
    return (1 - chance) * weights[0] + chance * weights[1]


def calibrated(cohort: Cohort, score: Floats) -> Regression:
    """Regress the trait on the covariates and on a score that left each sample out."""
    fit = cohort.trait.calibrate(cohort.covariates, score, cohort.y)
    if fit.coefficients[-1] >= LEAST_SLOPE:
        return fit
    plain = cohort.trait.regress(cohort.covariates, cohort.y)
    return Regression(plain.intercept, np.append(plain.coefficients, LEAST_SLOPE))


def graded(predictor: Weights, cohort: Cohort, calibration: Regression, score: Floats) -> Weights:
    """Learn any grades' probabilities from that same score."""
    eta = calibration.eta(np.vstack([cohort.covariates, score]))
    return replace(predictor, grading=cohort.trait.grading(cohort.y, eta))


def _sparse_effects(fitted: list[Components]) -> tuple[Ints, Floats]:
    sparse = [each.effects[[LOCI, STRICT_LASSO]] for each in fitted]
    indices = [each.index[rows.any(axis=0)] for each, rows in zip(fitted, sparse, strict=True)]
    everyone = np.unique(np.concatenate(indices))
    effects = np.zeros((len(fitted), 2, len(everyone)))
    for wide, rows, index in zip(effects, sparse, indices, strict=True):
        wide[:, np.searchsorted(everyone, index)] = rows[:, rows.any(axis=0)]
    return everyone, effects


def fit_predictor(solver: Solver, selection: Selection, seed: int) -> tuple[Weights, Validated]:
    """The predictor learns under the whole GRM, and so leaves to that the lead variants that do not stand out."""
    cohort = solver.cohort
    problem = solver.problem
    h2 = solver.lmm(NO_LEADS, FIRST_GUESS).h2
    background_h2 = solver.lmm(selection.leads[selection.stands_out], Start(h2)).h2
    solver.release()
    count = min(FOLDS, max(cohort.fold_strata.most_folds, 2))
    folds = assign_folds(cohort.fold_strata, count, generator(seed, Stream.MIXED_FOLDS), "the mixed model")
    is_training = folds != np.arange(count + 1)[:, None]  # no sample is in fold 0
    rule = Rule(selection.rule.q, selection.rule.usable)
    final, *in_folds = Trainer(solver, is_training, rule).fit(h2, background_h2, selection.leads)

    fixed = fixed_rows(cohort)
    predictions = np.empty(final.predictions.shape)
    of_covariates = np.empty_like(predictions)
    target = np.empty(cohort.n)
    response = cohort.y.copy()
    for is_in, components in zip(is_training[1:], in_folds, strict=True):
        predictions[:, ~is_in] = problem.unforeseen(components.predictions, is_in)
        of_covariates[:, ~is_in] = components.fixed[:, 1:] @ fixed[1:, ~is_in]
        residuals = problem.y - problem.least_squares(fixed, problem.y, is_in) @ fixed
        target[~is_in] = problem.unforeseen(residuals, is_in)
        response[~is_in] -= residuals[~is_in] - target[~is_in]

    root = np.sqrt(problem.weights)
    weights = _weights(predictions * root, target * root)
    effects = weights @ final.effects
    sparse_index, sparse_effects = _sparse_effects([final, *in_folds])
    validated = Validated(
        fixed=weights @ final.fixed,
        index=final.index[effects != 0],
        effects=effects[effects != 0],
        alpha=weights @ final.alpha,
        folds=folds,
        response=response,
        target=target,
        out_of_fold=weights @ predictions,
        of_covariates=weights @ of_covariates,
        sparse_index=sparse_index,
        sparse_effects=sparse_effects,
    )
    mixture = {"polygenic": weights[POLYGENIC], "loci": weights[LOCI], "lasso": weights[FIRST_LASSO:].sum()}
    calibration = calibrated(replace(cohort, y=response), validated.out_of_fold)
    predictor = validated.predictor(solver.grm, calibration, {name: float(each) for name, each in mixture.items()})
    return graded(predictor, cohort, calibration, validated.out_of_fold), validated
