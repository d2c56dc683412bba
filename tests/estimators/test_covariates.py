"""Covariates in scikit-learn's cross-validation, searches and pipelines."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import frame, genotypes
from numpy.testing import assert_allclose
from sklearn.base import clone
from sklearn.metrics import roc_auc_score
from sklearn.model_selection import GridSearchCV, GroupKFold, KFold, cross_val_predict, cross_val_score
from sklearn.pipeline import make_pipeline

from catsis import CatSisClassifier, CatsisError, CatSisSelector

X, Y = genotypes(43, 240, 60, missing=0, effect=1.5)
TABLE = frame(X).drop(columns="id")
COVARIATES = pd.DataFrame({"age": np.random.default_rng(0).normal(50 + 6 * Y, 8), "sex": np.arange(240) % 2})
MODEL = CatSisClassifier(method="lasso", strategy="single", folds=3, measure="deviance")
FOLDS = list(KFold(3).split(Y))


@pytest.fixture
def routing():
    with sklearn.config_context(enable_metadata_routing=True):
        yield


@pytest.fixture(scope="module")
def by_hand():
    probabilities = np.empty(len(Y))
    for train, test in FOLDS:
        model = clone(MODEL).fit(TABLE.iloc[train], Y[train], covariates=COVARIATES.iloc[train])
        probabilities[test] = model.predict_proba(TABLE.iloc[test], covariates=COVARIATES.iloc[test])[:, 1]
    return probabilities


@pytest.mark.parametrize("model", [MODEL, make_pipeline(MODEL)])
def test_routed_covariates_reach_the_score(routing, by_hand, model):
    scores = cross_val_score(model, TABLE, Y, cv=FOLDS, params={"covariates": COVARIATES}, error_score="raise")
    assert_allclose(scores, [np.mean((by_hand[test] > 0.5) == Y[test]) for _, test in FOLDS])


def test_a_search_with_routed_covariates_and_groups_finds_its_best(routing):
    search = GridSearchCV(MODEL, {"size": [1, 6]}, cv=GroupKFold(3), error_score="raise")
    search.fit(TABLE, Y, covariates=COVARIATES, groups=np.arange(240) // 4)
    assert search.best_params_ == {"size": 6}


def test_covariate_columns_work_with_any_scorer(by_hand):
    table = pd.concat([COVARIATES.replace({"sex": {0: "m", 1: "f"}}), TABLE], axis=1)
    model = clone(MODEL).set_params(covariate_columns=["age", "sex"])
    areas = cross_val_score(model, table, Y, cv=FOLDS, scoring="roc_auc", error_score="raise")
    assert_allclose(areas, [roc_auc_score(Y[test], by_hand[test]) for _, test in FOLDS])
    assert_allclose(cross_val_predict(model, table, Y, cv=FOLDS, method="predict_proba")[:, 1], by_hand, atol=1e-8)


def test_the_selector_keeps_covariate_columns_and_does_not_screen_them():
    selector = CatSisSelector(strategy="single", size=2, covariate_columns=[0]).fit(X.T, Y)
    passed = CatSisSelector(strategy="single", size=2).fit(X.T, Y, covariates=X[0])
    assert selector.selected_.equals(passed.selected_)
    assert selector.get_support(indices=True).tolist() == sorted([0, *passed.selected_["column"]])
    with pytest.raises(CatsisError, match=r"no column 'r0' .* Did you mean 'rs0'"):
        CatSisSelector(covariate_columns="r0").fit(TABLE, Y)


def test_a_frames_covariates_are_matched_by_name():
    model = clone(MODEL).fit(TABLE, Y, covariates=COVARIATES)
    expected = model.predict_proba(TABLE, covariates=COVARIATES)
    assert_allclose(model.predict_proba(TABLE, covariates=COVARIATES.assign(note="x").iloc[:, ::-1]), expected)
    with pytest.raises(CatsisError, match=r"lack the column\(s\) 'age'"):
        model.predict(TABLE, covariates=COVARIATES.rename(columns={"age": "bmi"}))
    with pytest.warns(UserWarning, match="taken to be 'age', 'sex'"):
        assert_allclose(model.predict_proba(TABLE, covariates=COVARIATES.to_numpy()), expected)
    with pytest.raises(CatsisError, match="in another order"):
        model.predict(TABLE, covariates=COVARIATES[::-1])
    with pytest.raises(CatsisError, match="covariate_columns"):
        model.score(TABLE, Y)
