"""A new cohort's covariates: their coding, and how much of the accuracy is theirs."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import read_store
from numpy.testing import assert_allclose
from predicting import INTERCEPT, bed, model_of, predicted
from scipy.stats import bootstrap

from catsis import CatsisError, CatSisRegressor
from catsis.cohort.terms import covariate_terms, term_values
from catsis.models.model import Term
from catsis.traits import QUANTITATIVE

N = 200
RNG = np.random.default_rng(0)
X = RNG.binomial(2, 0.3, N)
AGE = RNG.normal(50, 10, N).round()
WEIGHT = RNG.normal(75, 12, N)
SEX = np.arange(N) % 2
SITE = np.array(["north", "south", "east"])[np.arange(N) % 3]


def prepared(folder, trained, new, coefficient=1.0, described=True, **changes):
    """Return the arguments of `predicted`. `new` is a covariate's values, or a whole table."""
    table = new if isinstance(new, pd.DataFrame) else pd.DataFrame({"c": new})
    table.rename("s{}".format).to_csv(folder / "p.csv", index_label="IID")
    path = bed(folder / "c.bed", " ".join(["1 10 a G A", *map(str, X[: len(table)])]))
    values = np.asarray(trained).tolist()
    terms = [
        Term(**term, coefficient=coefficient, mean=term_values(term, values).mean())
        for term in covariate_terms("c", values)
    ]
    if not described:
        terms = [replace(term, sd=None, range=None, codes=None) for term in terms]
    replace(model_of(read_store(folder, path)[0], [1.0]), covariates=terms, **changes).save(folder / "model.json")
    return folder / "model.json", path, "--phenotypes", folder / "p.csv"


@pytest.mark.parametrize(
    ("trained", "new", "message"),
    [
        (SEX + 1, SEX, "the value(s) '0', which training never had"),
        (SEX + 1, [0], "the value(s) '0'"),
        (SEX, SEX + 1, "the value(s) '2'"),
        (2 * SEX - 1, SEX, "the value(s) '0'"),
        (X + 1, X, "the value(s) '0'"),
        (AGE, AGE * 12, "but lay within"),
        (AGE, [4.5], "but lay within"),
        (AGE, (AGE - 50) / 10, "but lay within"),
        (AGE - 50, (AGE - 50) / 10, "but lay within"),
        (WEIGHT, WEIGHT * 2.2, "but lay within"),
        (np.where(SEX, "M", "F"), SEX + 1, "the level(s) '1', '2'"),
        (np.where(SEX, "M", "F"), ["male"], "the level(s) 'male'"),
        (np.where(SEX, "M", "F"), np.where(SEX, "M", "W"), "the level(s) 'w'"),
    ],
)
def test_another_coding_stops(tmp_path, capsys, trained, new, message):
    predicted(*prepared(tmp_path, trained, new), status=1)
    error = capsys.readouterr().err
    assert "the covariate 'c'" in error
    assert message in error


@pytest.mark.parametrize("described", [True, False])
@pytest.mark.parametrize(
    ("trained", "new"),
    [(SEX + 1, SEX + 1), (SEX, [1] * 20), (SEX, [0.5]), (AGE, AGE / 2 + 45), (AGE, [91]), (X + 2019, [2022] * 20)],
)
def test_other_samples_in_the_same_coding_do_not(tmp_path, trained, new, described):
    table = predicted(*prepared(tmp_path, trained, new, described=described))
    assert_allclose(table["log_odds"], INTERCEPT + X[: len(new)] + new)
    assert_allclose(table["genetic_score"], INTERCEPT + X[: len(new)] + trained.mean())


def test_a_further_site_takes_the_mean(tmp_path):
    table = predicted(*prepared(tmp_path, SITE, ["west"] * 20))
    assert_allclose(table["log_odds"], table["genetic_score"])


@pytest.mark.parametrize(("trained", "new"), [(SEX + 1, SEX), (AGE, AGE * 12)])
def test_an_older_model_is_checked_by_its_mean(tmp_path, capsys, trained, new):
    predicted(*prepared(tmp_path, trained, new, described=False), status=1)
    assert "but had the mean" in capsys.readouterr().err


def test_an_estimator_refuses_another_coding():
    model = CatSisRegressor(method="lasso", strategy="single", folds=2)
    model.fit(X[:, None], X + WEIGHT, covariates=pd.DataFrame({"age": AGE, "sex": SEX + 1}))
    with pytest.raises(CatsisError, match=r"'sex' has the value\(s\) '0'"):
        model.predict(X[:, None], covariates=pd.DataFrame({"age": AGE, "sex": SEX}))


def share_of_pairs(y, scores):
    """The AUC by its definition. scikit-learn's is slow for a bootstrap."""
    return (1 + np.sign(np.subtract.outer(scores[y == 1], scores[y == 0])).mean()) / 2


@pytest.mark.parametrize("binary", [True, False])
def test_the_gain_over_the_covariates_has_the_bootstraps_interval(tmp_path, capsys, binary):
    y = X + 0.1 * AGE + np.random.default_rng(1).normal(0, 1, N)
    changes = {"trait": QUANTITATIVE, "response": {"column": "ill", "missing": []}}
    if binary:
        y = (y > 5.5).astype(int)
        changes = {}
    predicted(*prepared(tmp_path, AGE, pd.DataFrame({"c": AGE, "ill": y}), coefficient=0.1, **changes))
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "95% intervals" in line)
    told = np.array(re.findall(r"-?\d\.\d{3}", line), float).reshape(3, 3)

    def figures(rows):
        accuracy = share_of_pairs if binary else lambda a, b: np.corrcoef(a, b)[0, 1]
        whole = accuracy(y[rows], (X + 0.1 * AGE)[rows])
        alone = accuracy(y[rows], AGE[rows])
        return np.array([whole, alone, whole - alone])

    ends = bootstrap([np.arange(N)], figures, n_resamples=400, method="percentile", rng=0).confidence_interval
    assert_allclose(told[:, 0], figures(np.arange(N)), atol=1.5e-3)
    assert_allclose(told[:, 1:].T, ends, atol=0.02)
