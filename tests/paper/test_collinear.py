"""Covariates that say the same in another form give the same fits."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import cohort_of, genotypes, search_of
from numpy.testing import assert_allclose
from sklearn.linear_model import Lasso
from statsmodels.stats.outliers_influence import variance_inflation_factor

from catsis.errors import CatsisError
from catsis.paper.fit import fit_models
from catsis.paper.select import Design
from catsis.settings.paper import FitSettings
from catsis.stats.collinearity import inflation_factors, stretching
from catsis.stats.linear import Regression
from catsis.stats.refit import ESTIMATED
from catsis.traits import BINARY, MULTICLASS, QUANTITATIVE, SURVIVAL

N = 400
RNG = np.random.default_rng(0)
X = RNG.binomial(2, 0.3, (12, N)) * 1.0
SINCE = RNG.integers(-2, 4, N) * 1.0
CENTRED = np.array([SINCE, SINCE**2])
YEARS = np.array([2017 + SINCE, (2017 + SINCE) ** 2])
RISK = 0.2 * SINCE**2 + 0.6 * X[:3].sum(axis=0) + RNG.normal(size=N)
RISK -= RISK.mean()
FOLDS = 1 + np.arange(N) % 5
KINDS = {
    "quantitative": (QUANTITATIVE, RISK),
    "binary": (BINARY, (RISK > 0) * 1.0),
    "classes": (MULTICLASS.with_classes(list("abc")), np.digitize(RISK, [-0.7, 0.7]) * 1.0),
    "survival": (SURVIVAL, RNG.exponential(np.exp(-RISK / 2)) * RNG.choice([1, 1, -1], N)),
}


def fits_of(trait, y, covariates, x=X, alphas=(0.5,)):
    design = Design(trait, y, covariates, x, x.mean(axis=1), np.arange(len(x)))
    fits = fit_models(design, FOLDS, FitSettings(alphas=list(alphas), measure="deviance"))
    return design, fits


def etas_of(*given, **options):
    design, fits = fits_of(*given, **options)
    etas = [Regression(fit.intercept, fit.coefficients).eta(design.x) for fit in fits.values()]
    return [eta if eta.ndim == 1 else eta - eta.mean(axis=0) for eta in etas]  # only classes' differences count


@pytest.mark.parametrize("kind", KINDS)
def test_a_year_and_its_square_fit_as_they_do_when_centred(kind):
    trait, y = KINDS[kind]
    assert_allclose(trait.regress(YEARS, y).eta(YEARS), trait.regress(CENTRED, y).eta(CENTRED), atol=1e-3)
    assert_allclose(etas_of(trait, y, YEARS), etas_of(trait, y, CENTRED), atol=0.02)


def test_so_do_the_batched_paths():
    alphas = np.linspace(0.05, 0.95, 12)
    raw, centred = (fits_of(*KINDS["binary"], each, alphas=alphas)[1]["elastic_net"] for each in (YEARS, CENTRED))
    assert {curve.solver for curve in raw.curves} == {"batched", "glmnet"}
    for ours, theirs in zip(raw.curves, centred.curves, strict=True):
        assert_allclose(ours.error[:40], theirs.error[:40], atol=1e-3)


@pytest.mark.parametrize("kind", KINDS)
def test_no_fit_depends_on_a_variables_origin(kind):
    shifted = etas_of(*KINDS[kind], SINCE[None] + 2017, x=X + 50)
    assert_allclose(shifted, etas_of(*KINDS[kind], SINCE[None]), atol=1e-6)


@pytest.mark.parametrize(("covariates", "y"), [(YEARS, RISK), (SINCE[None], RISK + 50 * SINCE)])
def test_the_lasso_equals_scikit_learns_on_the_residuals(covariates, y):
    design, fits = fits_of(QUANTITATIVE, y, covariates)
    fit = fits["lasso"]
    fixed = sm.add_constant((covariates - covariates.mean(axis=1, keepdims=True)).T)
    spreads = X.std(axis=1)
    left = [sm.OLS(row, fixed).fit().resid for row in (y, *X / spreads[:, None])]
    penalty = fit.curve.path.lambdas[fit.place] * len(design.x) / len(X)  # glmnet scales the factors to a mean of 1
    theirs = Lasso(penalty, tol=1e-10).fit(np.transpose(left[1:]), left[0]).coef_ / spreads
    assert (theirs[:3] > 0.4).all()
    assert_allclose(fit.coefficients[len(covariates) :], theirs, atol=3e-3)
    residuals = y - Regression(fit.intercept, fit.coefficients).eta(design.x)
    assert_allclose(sm.OLS(residuals, fixed).fit().fittedvalues, 0, atol=3e-3)


@pytest.mark.parametrize("kind", ["quantitative", "binary"])
def test_the_search_has_the_same_errors(kind):
    x = np.vstack([X, genotypes(1, N, 300)[0]])
    raw, centred = (search_of(cohort_of(x, KINDS[kind][1], each)).trials([9])[0].mspe for each in (YEARS, CENTRED))
    assert raw == pytest.approx(centred, abs=1e-4)


def test_collinearity_is_not_taken_for_separation():
    trait, y = KINDS["survival"]
    raw, centred = (trait.refit_columns(each, y, np.ones(2)) for each in (YEARS, CENTRED))
    assert raw["note"] == [ESTIMATED] * 2
    assert raw["p"][1] == pytest.approx(centred["p"][1], rel=1e-3)


def test_inflation_factors_equal_statsmodels():
    rows = np.vstack([CENTRED, X[:2]])
    theirs = [variance_inflation_factor(sm.add_constant(rows.T), place) for place in range(1, 5)]
    assert_allclose(inflation_factors(rows), theirs)


def test_ordinary_copied_and_constant_covariates_are_not_stretched():
    assert not stretching(np.vstack([CENTRED, SINCE, np.ones(N)])).any()
    beside_years = stretching(np.vstack([YEARS, np.full(N, 0.1)]))
    assert beside_years[:2, :2].all()
    assert not np.any([beside_years[2], beside_years[:, 2]])


def test_a_fit_that_failed_is_not_given_as_an_empty_model(monkeypatch):
    monkeypatch.setattr("catsis.paper.glmnet.MAX_SWEEPS", 1)
    with pytest.raises(CatsisError, match="did not converge on the covariates"):
        fits_of(QUANTITATIVE, RISK, CENTRED)
