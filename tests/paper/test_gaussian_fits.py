"""The penalised fits of a quantitative trait, against R and statsmodels."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import twins
from helpers import REFERENCE, genotypes
from numpy.testing import assert_allclose

from catsis.paper import stages
from catsis.paper.fit import fit_models, summarise
from catsis.paper.select import Design
from catsis.settings.paper import FitSettings
from catsis.stats.refit import ALIASED, ESTIMATED, SATURATED
from catsis.traits import QUANTITATIVE

X = twins.imputed(genotypes(11, n=150, p=60)[0])[:14]
SAMPLES = pd.read_csv(REFERENCE / "samples.tsv", sep="\t")
HEIGHT = pd.read_csv(REFERENCE / "quantitative.tsv", sep="\t")["height"].to_numpy()


def design_of(x, y, covariates=()):
    rows = np.reshape(covariates, (len(covariates), len(y)))
    return Design(QUANTITATIVE, y, rows, x, x.mean(axis=1), np.arange(len(x)))


@pytest.mark.parametrize("case", ["min 0", "1se 0", "min 1"])
def test_everything_equals_gaussian_cv_glmnet(case):
    rule, adjusted = case.split()
    k = int(adjusted)
    design = design_of(X, HEIGHT, [SAMPLES["age"]] * k)
    fits = fit_models(design, SAMPLES["fold"].to_numpy(), FitSettings(lambda_rule=rule, alphas=[0.09, 0.5, 0.9]))
    curves = pd.read_csv(REFERENCE / "gaussian_curves.tsv.gz", sep="\t").query("case == @case")
    models = pd.read_csv(REFERENCE / "gaussian_models.tsv", sep="\t").query("case == @case")
    null_rss = sm.OLS(HEIGHT, np.column_stack([np.ones(150), *design.covariates])).fit().ssr
    for row, fit in zip(summarise(design, fits), fits.values(), strict=True):
        for curve in fit.curves:
            theirs = curves[(curves["method"] == row["method"]) & (curves["alpha"] == curve.alpha)]
            ours = np.column_stack([curve.path.lambdas, curve.error, curve.se])
            assert_allclose(ours, theirs[["lambda", "error", "se"]], rtol=1e-8)
        theirs = models[models["method"] == row["method"]]
        chosen = theirs.iloc[0]
        size = np.count_nonzero(theirs["coefficient"].iloc[1 + k :])
        assert_allclose([fit.intercept, *fit.coefficients], theirs["coefficient"], atol=1e-8)
        assert (row["alpha"], row["lambda"]) == pytest.approx((chosen["alpha"], chosen["lambda"]), rel=1e-9)
        assert row["model_size"] == size
        assert row["aic"] == pytest.approx(150 * np.log(chosen["rss"] / 150) + 2 * (size + 1 + k))
        assert row["r2"] == pytest.approx(1 - chosen["rss"] / null_rss)
        assert (row["rmse"], row["cv_rmse"]) == pytest.approx(np.sqrt([chosen["rss"] / 150, chosen["cv_mse"]]))


@pytest.mark.parametrize("unit", [1e-12, 1e9])
def test_the_traits_unit_does_not_matter(unit):
    settings = FitSettings(alphas=[0.2, 0.8], folds=4, lambda_rule="1se")
    plain = stages.fit(design_of(X, HEIGHT), settings, 1, 1)
    scaled = stages.fit(design_of(X, HEIGHT * unit), settings, 1, 1)
    assert scaled.recommended == plain.recommended
    for method, fit in plain.fits.items():
        assert_allclose(scaled.fits[method].coefficients / unit, fit.coefficients, atol=1e-8)


def test_no_predictor_a_single_one_and_a_perfect_one():
    settings = FitSettings(alphas=[0.5], folds=4)
    empty = stages.fit(design_of(X[:0], HEIGHT), settings, 1, 1)
    assert [row["rmse"] for row in empty.summary] == pytest.approx([HEIGHT.std()] * 3)
    single = stages.fit(design_of(X[:1], HEIGHT), settings, 1, 1)
    assert single.fits["lasso"].coefficients[0] == pytest.approx(np.polyfit(X[0], HEIGHT, 1)[0], rel=0.2)
    perfect = stages.fit(design_of(X, 3 * X[5]), settings, 1, 1)
    assert np.flatnonzero(perfect.fits["lasso"].coefficients).tolist() == [5]


def test_a_trait_that_is_constant_without_one_fold():
    y = (np.arange(150) == 0) * 2.5
    summary = pd.DataFrame(stages.fit(design_of(X, y), FitSettings(alphas=[0.5], folds=4), 1, 1).summary)
    assert np.isfinite(summary["cv_rmse"]).all()


def test_the_refit_equals_least_squares():
    plain = sm.OLS(HEIGHT, sm.add_constant(X[:2].T)).fit()
    table = pd.DataFrame(QUANTITATIVE.refit_columns(X[[0, 1, 0]], HEIGHT, None))
    assert_allclose(
        table[["coefficient", "low", "high", "p"]][:2], np.c_[plain.params, plain.conf_int(), plain.pvalues][1:]
    )
    assert table["note"].tolist() == [ESTIMATED, ESTIMATED, ALIASED]
    assert QUANTITATIVE.refit_columns(np.eye(3)[:2], HEIGHT[:3], None)["note"] == [SATURATED] * 2
