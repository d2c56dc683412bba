"""The held-out figures of a quantitative trait."""

import numpy as np
import pytest
from scipy import stats
from sklearn.metrics import root_mean_squared_error

from catsis.evaluation.heldout import heldout_rows
from catsis.stats.correlation import fold_correlation
from catsis.stats.estimates import fold_dependence
from catsis.traits import QUANTITATIVE
from catsis.traits.kind import HeldOut

FOLDS = np.arange(300) % 5 + 1


def test_the_figures_equal_scipy_and_scikit_learn():
    rng = np.random.default_rng(0)
    y = rng.normal(170, 9, 300)
    etas = {"lasso": rng.normal(y, 9), "covariates_only": rng.normal(y, 30), "empty": 170 + FOLDS / 7}
    training_mean = np.array([y[fold != FOLDS].mean() for fold in FOLDS])
    lasso, covariates, empty = heldout_rows(QUANTITATIVE, HeldOut(y, FOLDS, None, training_mean), etas)
    by_fold = [stats.pearsonr(y[fold == FOLDS], etas["lasso"][fold == FOLDS])[0] for fold in range(1, 6)]
    assert lasso["r_low"] < lasso["r"] == pytest.approx(np.mean(by_fold))
    assert lasso["r_pooled"] == pytest.approx(stats.pearsonr(y, etas["lasso"])[0])
    assert lasso["rmse"] == pytest.approx(root_mean_squared_error(y, etas["lasso"]))
    assert covariates["r2"] == pytest.approx(1 - (covariates["rmse"] / root_mean_squared_error(y, training_mean)) ** 2)
    assert 0 < lasso["r_gain_low"] < lasso["r_gain"] == pytest.approx(lasso["r"] - covariates["r"])
    assert (empty["r"], empty["r_low"], empty["r_high"]) == (0, 0, 0)


@pytest.mark.parametrize("signal", [0, 1])
def test_the_standard_error_matches_the_spread(signal):
    """These folds really are independent, so the undoubled variance must match."""
    rng = np.random.default_rng(1)
    traits = rng.exponential(size=(400, 300))
    draws = [fold_correlation(y, rng.normal(signal * y), FOLDS) for y in traits]
    errors = np.array([draw.standard_error(None) for draw in draws]) / np.sqrt(fold_dependence(5))
    assert errors.mean() == pytest.approx(np.std([draw.value for draw in draws]), rel=0.12)
