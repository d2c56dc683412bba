"""Arrays and frames stop where a table would: at codes for missing, and at rows in another order."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.base import clone
from sklearn.exceptions import NotFittedError

from catsis import CatSisClassifier, CatsisError, CatSisRegressor, CatSisSelector

RNG = np.random.default_rng(0)
X = RNG.binomial(2, 0.3, (200, 40))
Y = 50 + 2 * X[:, 3] - 2 * X[:, 7] + RNG.normal(size=200)
AGE = RNG.integers(20, 70, 200)
GAPS = RNG.random(X.shape) < 0.03
TABLE = pd.DataFrame(X, [f"s{i}" for i in range(200)]).add_prefix("x")
TRAIT = pd.Series(Y, TABLE.index)


def regressor(**parameters):
    return CatSisRegressor(strategy="forward", method="lasso", **parameters)


def coded(values, code):
    return np.where(np.arange(len(values)) % 40, values, code)


def test_rows_are_paired_only_where_their_labels_agree():
    model = regressor().fit(TABLE, TRAIT)
    assert model.coefficients_.to_dict() == pytest.approx({"x3": 2, "x7": -2}, abs=0.3)
    shifted = TRAIT.set_axis([f"s{i + 1}" for i in range(200)])
    for call in (
        lambda: regressor().fit(TABLE, TRAIT.sort_index()),
        lambda: regressor().fit(TABLE, shifted),
        lambda: regressor().fit(pd.DataFrame(X)[::-1], pd.Series(Y)),
        lambda: regressor().fit(TABLE, TRAIT, groups=(TRAIT // 1).sort_index()),
        lambda: CatSisSelector().fit(TABLE, TRAIT.sort_index()),
        lambda: CatSisClassifier().fit(TABLE, TRAIT.sort_index() > 50),
        lambda: model.score(TABLE, TRAIT.sort_index()),
    ):
        with pytest.raises(CatsisError, match=r"in another order.*\.loc\[X\.index\]"):
            call()


def test_labels_that_only_count_the_rows_say_nothing():
    for table in (TABLE, pd.DataFrame(X, range(50, 250)).add_prefix("x")):
        assert sorted(regressor().fit(table, pd.Series(Y)).coefficients_.index) == ["x3", "x7"]


def test_a_refit_keeps_nothing_of_the_earlier_fit():
    model = regressor().set_params(method="mixed").fit(TABLE, Y)
    assert len(model.loci_) == 2
    fresh = regressor().fit(X, Y)
    assert vars(model.set_params(method="lasso").fit(X, Y)).keys() == vars(fresh).keys()
    with pytest.raises(CatsisError, match="only one"):
        model.fit(X, np.ones(200))
    with pytest.raises(NotFittedError):
        model.predict(X)


@pytest.mark.parametrize("code", [999, 9999, -1, -9, -999])
def test_a_code_in_y_or_a_covariate_stops(code):
    with_age = np.column_stack([X, coded(AGE, code)])
    for call in (
        lambda: regressor().fit(X, coded(Y, code)),
        lambda: CatSisSelector().fit(TABLE, coded(Y, code)),
        lambda: regressor().fit(X, Y, covariates=coded(AGE, code)),
        lambda: regressor(covariate_columns=[-1]).fit(with_age, Y),
    ):
        with pytest.raises(CatsisError, match=f": {code} may stand for a missing value"):
            call()
    with pytest.raises(CatsisError, match=f" {code}"):
        regressor().fit(X, Y, covariates=AGE).predict(X, covariates=coded(AGE, code))


@pytest.mark.parametrize("form", [np.asarray, sparse.csr_array])
@pytest.mark.parametrize("code", [-1, 9, -9, 999])
def test_a_code_among_an_arrays_calls_stops(form, code):
    with pytest.raises(CatsisError, match=rf"X, column \d+: {code} may stand"):
        regressor().fit(form(np.where(GAPS, code, X)), Y)
    with pytest.raises(CatsisError, match=f"X holds {code} where"):
        regressor().fit(X, Y).predict(form(np.where(GAPS, code, X)))


def test_one_code_is_found_among_very_many_columns():
    calls = np.random.default_rng(1).binomial(2, 0.3, (60, 9000))
    calls[5, 4321] = 999
    with pytest.raises(CatsisError, match="column 4321: 999"):
        CatSisSelector(strategy="single").fit(calls, Y[:60])


@pytest.mark.parametrize("form", [np.asarray, pd.DataFrame])
def test_a_value_in_doubt_is_a_score_once_it_is_listed(form):
    scores = np.random.default_rng(2).integers(-1, 3, X.shape)
    selector = CatSisSelector(strategy="single")
    with pytest.raises(CatsisError, match=r"-1 may stand.*not_missing"):
        selector.fit(form(scores), Y)
    y = coded(Y, 999)
    found = clone(selector).set_params(not_missing=[-1, 999]).fit(form(scores), y).scores_
    assert_allclose(found, np.abs(np.corrcoef(scores.T, y)[-1, :-1]))


@pytest.mark.parametrize(
    "values",
    [X - 1, RNG.poisson(4, X.shape), RNG.integers(1, 6, X.shape), RNG.normal(0, 9, X.shape).round(), X * 0.9],
    ids=["-1/0/1", "counts", "ratings", "signed", "dosages"],
)
def test_sound_numbers_pass(values):
    selector = CatSisSelector(strategy="single").fit(values, Y - 50, covariates=AGE - 45)
    assert len(selector.selected_)


def test_the_regressor_takes_a_listed_code_for_a_value():
    model = regressor(not_missing=[999]).fit(X, Y, covariates=coded(AGE, 999))
    assert model.coefficients_.to_dict() == pytest.approx({"x3": 2, "x7": -2}, abs=0.3)


def test_centres_are_not_fitted_as_a_slope_unless_that_is_asked_for():
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.3, (240, 20))
    codes = pd.DataFrame({"place": 11001 + np.arange(240) % 6})
    y = 2 * (codes["place"] % 2) + rng.normal(size=240)
    model = CatSisRegressor(method="lasso", strategy="forward")
    with pytest.raises(CatsisError, match=r"'place' has whole numbers that may be labels.*continuous=\['place'\]"):
        model.fit(x, y, covariates=codes)
    slope = model.set_params(continuous=["place"]).fit(x, y, covariates=codes).covariate_coefficients_
    assert slope == pytest.approx(np.polyfit(codes["place"], y, 1)[:1], abs=0.02)
