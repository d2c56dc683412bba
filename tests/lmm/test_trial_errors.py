"""The errors of a trial's values in the mixed model, and in the held-out figures."""

from dataclasses import replace

import field_trials
import numpy as np
import pytest
from confounded import figures_of
from helpers import ingest
from mapping import solver_of
from numpy.testing import assert_allclose
from scipy.optimize import minimize_scalar

from catsis.evaluation.folds import outer_folds
from catsis.evaluation.heldout import OuterFold, heldout_rows, out_of_fold
from catsis.lmm.model import FIRST_GUESS, NO_LEADS
from catsis.models.outputs import Weights, model_from_weights
from catsis.stats.linear import Regression

SOLVERS = ("dense", "iterative")


def enrolled(folder, design, heritability, seed=0):
    x, table, _ = field_trials.simulated(np.random.default_rng(seed), design, heritability, 300, 400)
    return ingest(folder, **field_trials.write(folder, x, table))


def plain_fit(cohort):
    """Return REML's h and P y under the whole covariance, by dense algebra."""
    noise = cohort.noise.relative()
    of_noise = np.diag(noise.variances) + noise.shared.T @ noise.shared
    kinship = solver_of(cohort, "dense").grm.matrix.astype(float)

    def solved(h):
        inverse = np.linalg.inv(of_noise + h / (1 - h) * kinship)
        dual = inverse @ cohort.y - inverse.sum(axis=1) * (inverse.sum(axis=1) @ cohort.y) / inverse.sum()
        return (cohort.n - 1) * np.log(dual @ cohort.y) - np.linalg.slogdet(inverse)[1] + np.log(inverse.sum()), dual

    h = minimize_scalar(lambda h: solved(h)[0], bounds=(0, 0.99), options={"xatol": 1e-4}).x
    return h, lambda h: solved(h)[1]


@pytest.mark.parametrize("design", [field_trials.own_trial, field_trials.uneven])
def test_both_solvers_fit_the_values_own_covariance(tmp_path, design):
    cohort = enrolled(tmp_path, design, 0.4)[1].cohort
    h, dual_at = plain_fit(cohort)
    for solver, tolerance in zip(SOLVERS, (0.002, 0.02), strict=True):
        fit = solver_of(cohort, solver).lmm(NO_LEADS, FIRST_GUESS)
        dual = dual_at(fit.h2)
        assert fit.h2 == pytest.approx(h, abs=tolerance)
        assert_allclose(fit.py, dual, atol=10 * tolerance * dual.std())


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_trials_error_is_not_taken_for_genetics(tmp_path, solver):
    found = [figures_of(*enrolled(tmp_path, field_trials.own_trial, 0, seed), 0, solver) for seed in range(3)]
    assert np.mean([each["heritability"] for each in found]) < 0.1


def _ridge(store, cohort):
    """A method that knows nothing of the trial."""
    means = cohort.imputed(cohort.predictors)[1]
    x = cohort.imputed(cohort.predictors)[0] - means[:, None]
    effects = x @ np.linalg.solve(x.T @ x + 1000 * np.eye(cohort.n), cohort.y - cohort.y.mean())
    weights = Weights(Regression(cohort.y.mean() - effects @ means, effects), cohort.predictors, means)
    about = {"terms": [], "trait": "quantitative", "transform": "none", "response": {}, "components": [], "batches": []}
    return model_from_weights("lasso", weights, [], [], store, about)


def test_no_method_gets_credit_for_a_trials_error(tmp_path):
    accuracies = []
    for seed in range(5):
        store, roster = enrolled(tmp_path, field_trials.own_trial, 0, seed)
        folds = outer_folds(roster.cohort, 5, 1)
        for cohort in (roster.cohort, replace(roster.cohort, noise=None)):
            pairs = [(cohort.subset(folds != fold), cohort.subset(folds == fold)) for fold in range(1, 6)]
            parts = [OuterFold(seen, unseen, {"lasso": _ridge(store, seen)}) for seen, unseen in pairs]
            accuracies.append(heldout_rows(cohort.trait, *out_of_fold(folds, None, parts))[0]["r"])
    ours, flattered = np.reshape(accuracies, (-1, 2)).mean(axis=0)
    assert abs(ours) < 0.08
    assert flattered > 0.3
