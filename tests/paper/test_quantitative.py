"""Round 1, the search and the folds for a quantitative trait."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import twins
from helpers import REFERENCE, cohort_of, genotypes, search_of
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import integrate, stats
from sklearn.linear_model import Ridge

from catsis.paper import round1, stages
from catsis.paper.forward import forward
from catsis.settings.paper import ScreenSettings, SearchSettings
from catsis.stats.splits import assign_folds, training_masks
from catsis.stats.tails import squared_t_tail
from catsis.traits import QUANTITATIVE


@pytest.mark.parametrize(("name", "covariates"), [("plain", []), ("adjusted", ["age", "sex"])])
def test_round1_equals_plink2_glm(name, covariates):
    table = pd.read_csv(REFERENCE / "quantitative.tsv", sep="\t")
    x = np.nan_to_num(genotypes(11, n=150, p=60)[0])
    cohort = cohort_of(x, table["height"].to_numpy(), table[covariates].to_numpy(float).T)
    columns = round1.reported_columns(cohort, round1.scan(cohort, "cat-sis"))
    plink = pd.read_csv(REFERENCE / "glm_linear.tsv", sep="\t")
    assert_allclose(columns["p"], plink[f"{name}_p"], rtol=1e-5)  # PLINK prints six digits
    assert_allclose(columns["chisq"], plink[f"{name}_t"] ** 2, rtol=2e-5)
    assert (columns["n"] == 150).all()


@pytest.mark.parametrize(("squared", "degrees"), [(9.0, 20), (3000.0, 4000), (1e6, 500), (1600.0, 400_000)])
def test_log_p_of_t_stays_right_where_p_underflows(squared, degrees):
    t = np.sqrt(squared)
    at_t = stats.t.logpdf(t, degrees)
    ratio = integrate.quad(lambda beyond: np.exp(stats.t.logpdf(t + beyond, degrees) - at_t), 0, np.inf)[0]
    assert squared_t_tail(np.array([squared]), degrees)[1, 0] == pytest.approx(
        -(np.log(2 * ratio) + at_t) / np.log(10), abs=1e-3
    )


@pytest.mark.parametrize("ridge", [1.0, 0.02, 0.001])
def test_mspe_equals_ridge_regression_with_rare_variants_and_levels(ridge):
    rng = np.random.default_rng(0)
    x = genotypes(9, 200, 300, missing=0)[0]
    y = 70 + 4 * (x[0] - x[2] + rng.normal(size=200))
    x[10:14] = np.argsort(np.argsort(-y)) == np.arange(4)[:, None]  # each is carried by one of the tallest alone
    covariates = np.array([rng.normal(y, 9), np.arange(200) == 7])
    cohort = cohort_of(x, y, covariates)
    settings = SearchSettings(splits=12, ridge=ridge)
    search = replace(search_of(cohort), settings=settings)
    assert (~search.training[:, 7]).any()
    found = stages.search(cohort, search.first, ScreenSettings(), settings, 1, 1)
    for trial in (found.trials[0], found.trials[-1]):
        index = search.screen(trial.p1).index
        design = np.column_stack([stats.zscore(x[index].T), 1e4 * covariates.T])  # at that scale the penalty is nil
        fits = [Ridge(ridge, solver="svd").fit(design[mask], y[mask]).predict(design) for mask in search.training]
        assert trial.mspe == pytest.approx(np.mean((y - fits) ** 2, axis=1, where=~search.training).mean(), rel=1e-4)
    assert np.isin(index, range(10, 14)).any()


def test_forward_screening_equals_its_twin():
    rng = np.random.default_rng(1)
    x = genotypes(1, 300, 200)[0]
    y = rng.choice([-0.8, 0.8], 8) @ twins.imputed(x)[:8] + rng.normal(size=300)
    covariates = rng.normal(y, 3, (1, 300))
    cohort = cohort_of(x, y, covariates)
    picks = forward(cohort, round1.rank(cohort, round1.scan(cohort, "cat-sis"))).index.tolist()
    assert len(picks) > 4
    assert picks == twins.forward(x, y, covariates=covariates)


@given(st.integers(0, 10_000), st.integers(2, 10), st.integers(20, 200))
def test_folds_and_splits_are_balanced_on_quantiles(seed, count, n):
    rng = np.random.default_rng(seed)
    y = rng.exponential(size=n)
    strata = QUANTITATIVE.fold_strata(y, None)
    folds = assign_folds(strata, count, rng, "folds")
    assert np.ptp(np.bincount(folds)[1:]) <= 2  # strata of one size are dealt out in turn
    assert np.ptp(stats.contingency.crosstab(folds, strata.labels).count, axis=0).max() <= 1
    assert (np.diff(strata.labels[np.argsort(y)]) >= 0).all()
    masks = training_masks(QUANTITATIVE.split_strata(y, None), 3, 0.75, seed)
    upper = y >= np.sort(y)[n // 2]
    assert np.abs(masks[:, upper].sum(axis=1) - 0.75 * upper.sum()).max() <= 0.5


@given(st.integers(0, 10_000), st.integers(2, 12))
def test_groups_stay_whole_even_when_they_differ_in_the_trait(seed, groups):
    rng = np.random.default_rng(seed)
    member = rng.permutation(60) % groups
    y = 10 * member + rng.normal(size=60)
    folds = assign_folds(QUANTITATIVE.fold_strata(y, member), 5, rng, "folds")
    masks = training_masks(QUANTITATIVE.split_strata(y, member), 3, 0.75, seed)
    assert folds.max() == min(5, groups)
    for part in [*masks, *(folds == fold for fold in range(1, folds.max() + 1))]:
        assert 0 < part.sum() < 60
        assert not set(member[part]) & set(member[~part])
