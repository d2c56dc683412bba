"""The penalised fits against R, their awkward cases, and the held-out figures."""

import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import twins
from helpers import REFERENCE, genotypes, read_store
from sklearn.metrics import brier_score_loss, log_loss, roc_auc_score

from catsis.evaluation.heldout import heldout_rows
from catsis.paper.fit import fit_models, inner_folds, summarise
from catsis.paper.select import Design
from catsis.settings.paper import FitSettings
from catsis.stats.auc import auc_interval, fold_auc
from catsis.stats.estimates import fold_dependence
from catsis.stats.linear import sigmoid
from catsis.stats.refit import ALIASED, ESTIMATED, SEPARATED
from catsis.traits import BINARY, trait_of
from catsis.traits.kind import HeldOut

refit = partial(BINARY.refit_columns, coefficients=None)


def design_of(x, y, covariates=()):
    return Design(
        trait_of(y), y, np.reshape(covariates, (len(covariates), len(y))), x, x.mean(axis=1), np.arange(len(x))
    )


def fitted(x, y, covariates=(), **settings):
    design, settings = design_of(x, y, covariates), FitSettings(alphas=[0.5], **settings)
    fits = fit_models(design, inner_folds(design, settings), settings)
    return fits, pd.DataFrame(summarise(design, fits))


@pytest.mark.parametrize("case", ["class min 0", "class 1se 0", "deviance min 1", "auc 1se 1"])
def test_everything_equals_cv_glmnet(tmp_path, case):
    measure, rule, adjusted = case.split()
    samples, k = pd.read_csv(REFERENCE / "samples.tsv", sep="\t"), int(adjusted)
    x = twins.imputed(read_store(tmp_path, REFERENCE / "cohort.bed")[1])[:14]
    design = design_of(x, samples["y"].to_numpy(), [samples["age"]] * k)
    fits = fit_models(
        design,
        samples["fold"].to_numpy(),
        FitSettings(measure=measure, lambda_rule=rule, alphas=[0.09, 0.5, 0.9]),
        threads=2,
    )
    curves, models = (pd.read_csv(REFERENCE / name, sep="\t") for name in ("glmnet_curves.tsv.gz", "glmnet_models.tsv"))
    null = sm.Logit(design.y, sm.add_constant(design.covariates.T) if k else np.ones(150)).fit(disp=0).llf * -2
    for row, fit in zip(summarise(design, fits), fits.values(), strict=True):
        for curve in fit.curves:
            theirs = curves.query(f"case == @case and method == {row['method']!r} and alpha == @curve.alpha")
            ours = np.column_stack([curve.path.lambdas, curve.error, curve.se])
            np.testing.assert_allclose(ours, theirs[["lambda", "error", "se"]], rtol=1e-8)
        theirs = models.query(f"case == @case and method == {row['method']!r}")
        deviance, size = theirs["deviance"].iloc[0], np.count_nonzero(theirs["coefficient"].iloc[1 + k :])
        np.testing.assert_allclose([fit.intercept, *fit.coefficients], theirs["coefficient"], atol=1e-9)
        assert (row["alpha"], row["lambda"]) == pytest.approx(tuple(theirs[["alpha", "lambda"]].iloc[0]), rel=1e-9)
        assert (row["model_size"], row["aic"]) == pytest.approx((size, deviance + 2 * (size + 1 + k)))
        assert row["mcfadden_r2"] == pytest.approx(1 - deviance / null, abs=1e-7)


def test_a_single_predictor_solves_the_lasso_problem():
    x, y = genotypes(1, 200, 6, missing=0)
    fit = fitted(x[:1], y, measure="deviance")[0]["lasso"]
    residual = y - sigmoid(fit.intercept + fit.coefficients @ x[:1])
    assert fit.coefficients[0] > 0
    assert residual @ x[0] / (200 * x[0].std()) == pytest.approx(fit.curve.path.lambdas[fit.place], rel=1e-2)


@pytest.mark.parametrize("adjusted", [0, 1])
def test_no_predictors_give_the_null_model(adjusted):
    y = genotypes(2)[1]
    covariates = np.random.default_rng(0).normal(y, 1, (adjusted, len(y)))
    summary = fitted(np.empty((0, len(y))), y, covariates)[1]
    null = sm.Logit(y, np.column_stack([np.ones(len(y)), *covariates])).fit(disp=0)
    assert summary["aic"].tolist() == pytest.approx([null.aic] * 3)
    assert summary[["model_size", "mcfadden_r2"]].eq(0).all(axis=None)


def test_a_predictor_and_a_covariate_that_are_constant_in_one_fold():
    x, y = genotypes(3, missing=0)
    single = (np.arange(len(y)) == np.argmax(y)) * 1.0
    assert np.isfinite(fitted(single[None], y)[1]["aic"]).all()
    fits, summary = fitted(x[:6], y, [single], measure="deviance")
    assert (summary["cv_misclassification"] < 0.33).all()
    assert (fits["lasso"].coefficients[[1, 3, 5]] > 0).all()


def test_a_separating_predictor_and_its_copy():
    x, y = genotypes(4, missing=0)
    fits, summary = fitted(np.array([2 * y, 2 * y, x[0]]), y)
    assert summary["misclassification"].eq(0).all()
    assert summary["model_size"][0] == 1
    eta = fits["lasso"].intercept + fits["lasso"].coefficients[0] * 2 * y
    assert summary["aic"][0] == pytest.approx(2 * log_loss(y, sigmoid(eta), normalize=False) + 4)


def test_two_cases_are_enough():
    x, _ = genotypes(5, 30, 6, missing=0)
    assert fitted(x, (np.arange(30) < 2) * 1.0)[1]["misclassification"].max() <= 2 / 30


def test_the_refit_gives_wald_intervals_and_reports_what_it_cannot_estimate():
    x, y = genotypes(6, 300, 6, missing=0)
    plain = sm.Logit(y, sm.add_constant(x[:2].T)).fit(disp=0)
    table = pd.DataFrame(refit(x[[0, 1, 0]], y))
    np.testing.assert_allclose(
        table[["odds_ratio", "low", "high"]][:2], np.exp(np.c_[plain.params, plain.conf_int()][1:]), rtol=1e-6
    )
    assert table["note"].tolist() == [ESTIMATED, ESTIMATED, ALIASED]
    assert refit(np.array([x[0], y * (np.arange(300) < 20)]), y)["note"] == [ESTIMATED, SEPARATED]
    assert refit(np.array([x[0], y]), y)["note"] == [SEPARATED] * 2


def test_a_large_refit_is_the_same_and_holds_few_copies_of_the_design(monkeypatch):
    x, y = genotypes(6, 3000, 40, missing=0)
    usual = pd.DataFrame(refit(x, y))
    monkeypatch.setattr("catsis.stats.refit.LARGE_DESIGN", 0)
    tracemalloc.start()
    table = pd.DataFrame(refit(x, y))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * x.nbytes
    pd.testing.assert_frame_equal(table, usual, rtol=1e-5)


def test_heldout_figures_equal_scikit_learn():
    rng = np.random.default_rng(0)
    y, folds = np.tile([0.0, 0, 1], 100), np.arange(300) // 60 + 1
    eta = np.round(rng.normal(y - 0.7), 1)
    (row,) = heldout_rows(BINARY, HeldOut(y, folds, None, np.full(300, y.mean())), {"lasso": eta})
    assert row["auc"] == pytest.approx(np.mean([roc_auc_score(y[folds == k], eta[folds == k]) for k in range(1, 6)]))
    assert row["auc_pooled"] == pytest.approx(roc_auc_score(y, eta))
    assert row["brier"] == pytest.approx(brier_score_loss(y, sigmoid(eta)))
    assert (row["misclassification"], row["baseline_misclassification"]) == pytest.approx(
        (np.mean((eta > 0) != y), 1 / 3)
    )


def test_the_auc_standard_error_matches_its_spread_and_respects_groups():
    rng, y, folds = np.random.default_rng(1), np.tile([0.0, 0, 1], 100), np.arange(300) // 60 + 1
    draws = [fold_auc(y, rng.normal(y), folds) for _ in range(400)]
    # These folds really are independent, so DeLong's part alone must match.
    errors = [draw.standard_error(None) for draw in draws]
    assert np.mean(errors) / np.sqrt(fold_dependence(5)) == pytest.approx(
        np.std([draw.value for draw in draws]), rel=0.1
    )
    eta = rng.normal(y)
    twice = fold_auc(*(np.repeat(each, 2) for each in (y, eta, folds)))
    assert twice.standard_error(np.arange(600) // 2) == pytest.approx(
        fold_auc(y, eta, folds).standard_error(None), rel=0.03
    )
    assert auc_interval(1.0, 0.0, 5)[0] < 0.6
