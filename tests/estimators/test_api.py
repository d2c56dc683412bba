"""The public Python API, the simulations and the manual's examples."""

import doctest
import shutil

import numpy as np
import pandas as pd
import pytest
import twins
from helpers import ROOT, command, genotypes, run
from numpy.testing import assert_allclose
from scipy import sparse
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import catsis
from catsis import CatSisClassifier, CatsisError, CatSisRegressor, CatSisSelector
from catsis.config.model import Config
from catsis.simulation.designs import DESIGNS
from catsis.simulation.run import causal_ranks

X, Y = genotypes(41, 200, 150, missing=0, effect=1.5)


@parametrize_with_checks(
    [
        CatSisSelector(splits=2),
        CatSisClassifier(method="lasso", strategy="single", folds=2),
        CatSisRegressor(method="lasso", strategy="single", folds=2),
    ]
)
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_the_parameters_defaults_are_the_configs():
    for estimator in (CatSisSelector(), CatSisClassifier(), CatSisRegressor()):
        assert estimator._config() == Config()


def test_the_public_names():
    assert all(getattr(catsis, name) for name in catsis.__all__)
    assert len(catsis.__all__) == 5


def test_pipelines_and_cross_validation():
    pipeline = make_pipeline(CatSisSelector(strategy="forward"), LogisticRegression())
    for model in (pipeline, make_pipeline(CatSisClassifier(method="lasso", p1=5))):
        assert cross_val_score(model, X.T, Y, cv=3, scoring="roc_auc").mean() > 0.75


def test_arrays_frames_and_sparse_matrices_agree():
    x, y = genotypes(42)
    letters = pd.DataFrame(x.T).replace({0: "GG", 1: "AG", 2: "AA"})
    ordered = pd.DataFrame(x.T).astype(pd.CategoricalDtype([0.0, 1.0, 2.0], ordered=True))
    expected = None
    for table in (x.T, sparse.csr_array(x.T), pd.DataFrame(x.T).astype("Int8"), letters, ordered):
        model = CatSisClassifier(method="lasso", p1=6, measure="deviance").fit(table, np.where(y, "ill", "fine"))
        assert_allclose(model.scores_, twins.residual_scores(x, y), atol=1e-12)
        expected = model.predict_proba(table) if expected is None else expected
        assert_allclose(model.predict_proba(table), expected, atol=1e-9)
        assert_allclose(model.predict_proba(table[:2]), expected[:2], atol=1e-9)


def test_nominal_columns_become_indicators_and_new_levels_are_none_of_them():
    colours = np.where(Y, np.where(X[70], "red", "pink"), np.where(X[60], "blue", None))
    table = pd.DataFrame({"noise": X[50], "colour": pd.Categorical(colours)})
    selector = CatSisSelector(strategy="single", size=1).fit(table, Y)
    assert selector.selected_["predictor"].tolist() == ["colour=blue"]
    assert selector.transform(table).equals(table[["colour"]])
    model = CatSisClassifier(method="lasso", strategy="single", size=1).fit(table, Y)
    assert model.predict(pd.DataFrame({"noise": 0, "colour": ["blue", "green"]})).tolist() == [0, 1]


def test_the_selector_takes_continuous_and_ordinal_responses():
    y = X[0] - X[2] + np.random.default_rng(0).normal(size=200)
    assert CatSisSelector(p1=5, size=38).fit(X.T, y).selected_["column"].tolist() == twins.two_rounds(X, y, 5, 38)[0]
    ordinal = pd.Series(pd.cut(y, 3, labels=["low", "mid", "high"]))
    assert_allclose(
        CatSisSelector(strategy="single").fit(X.T, ordinal).scores_, twins.residual_scores(X, ordinal.cat.codes)
    )
    assert CatSisSelector(splits=10).fit(X.T, y).get_support()[[0, 2]].all()
    with pytest.raises(CatsisError, match=r"with 200 values\. Set the statistic to cat-sis or dc-sis"):
        CatSisSelector(statistic="mmle", strategy="single").fit(X.T, y)


def test_the_regressor_recovers_effects_beside_a_covariate():
    rng = np.random.default_rng(0)
    age = rng.normal(50, 10, 200)
    y = 100 + 3 * X[0] - 2 * X[2] + 0.5 * age + rng.normal(size=200)
    model = CatSisRegressor(strategy="forward", method="lasso").fit(X.T, y, covariates=age)
    assert model.coefficients_.to_dict() == pytest.approx({"x0": 3, "x2": -2}, abs=0.3)
    assert model.covariate_coefficients_ == pytest.approx([0.5], abs=0.03)
    assert 1 - model.score(X.T, y, covariates=age) == pytest.approx(model.summary_["rmse"][0] ** 2 / y.var())
    with pytest.raises(CatsisError, match="auc has no meaning for a quantitative trait"):
        CatSisRegressor(strategy="forward", measure="auc").fit(X.T, y)


def test_covariates_adjust_the_screen_and_are_needed_to_predict():
    model = CatSisClassifier(method="lasso", strategy="forward").fit(X.T, Y, covariates=X[0])
    assert model.selected_["column"].tolist() == twins.weighted_forward(X, Y, X[:1])
    assert model.covariate_coefficients_[0] > 1
    with pytest.raises(CatsisError, match="pass the same"):
        model.predict(X.T)


@pytest.mark.parametrize("design", [1, 2, 3, 4])
def test_a_replicates_ranks_are_those_of_its_correlations(design):
    x, y = DESIGNS[design].draw(np.random.default_rng([1, design, 0]))
    r, ranks = np.round(twins.residual_scores(x.astype(float), y), 10), causal_ranks(design, 1, 0)[0]
    assert all((r > r[j]).sum() < rank <= (r >= r[j]).sum() for j, rank in enumerate(ranks))
    assert np.median(ranks) < 15


@pytest.mark.workflow
def test_simulate_as_a_command_and_as_a_target(tmp_path):
    command("simulate", "--design", 3, "--replicates", 4, "--out", "sim", cwd=tmp_path)
    run(tmp_path, "--", "results/simulations/design3/inclusion.tsv", simulate={"replicates": 4})
    sizes, shares = (
        pd.read_csv(tmp_path / "sim" / f"{name}.tsv", sep="\t") for name in ("minimum_model_size", "inclusion")
    )
    assert sizes["mean"][0] == np.mean([causal_ranks(3, 1, replicate)[0].max() for replicate in range(4)])
    assert (sizes["paper"][0], len(shares)) == (41.976, 5 * 3 * 5)
    assert (tmp_path / "results/simulations/design3/inclusion.tsv").read_text() == (
        tmp_path / "sim/inclusion.tsv"
    ).read_text()


def test_the_manuals_examples(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/releases/9312745/mixed_binary/results", tmp_path / "results")
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testfile(str(ROOT / "docs/python.md"), module_relative=False)
    assert (outcome.failed, outcome.attempted > 10) == (0, True)
