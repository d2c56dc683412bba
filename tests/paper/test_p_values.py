"""Round 1's p-values for rare variants, against exact ones."""

import numpy as np
import pytest
from helpers import cohort_of
from numpy.testing import assert_allclose
from scipy import stats

from catsis.paper import round1

N = 600
SINGLETONS = np.eye(N)
AGE = np.random.default_rng(0).normal(size=(1, N))
CASES = (np.arange(N) < 18) * 1.0


def reported(x, y, covariates=None):
    cohort = cohort_of(x, y, covariates)
    return round1.reported_columns(cohort, round1.scan(cohort, "cat-sis"))


@pytest.mark.parametrize("x", [SINGLETONS, 2 - SINGLETONS, 0.9 * SINGLETONS], ids=["calls", "other allele", "scores"])
def test_a_singleton_has_plinks_chi_square_and_no_less_than_its_exact_p(x):
    columns = reported(x, CASES)
    assert_allclose(columns["chisq"][:18], N * np.corrcoef(x[0], CASES)[0, 1] ** 2)
    assert 18 / N <= columns["p"][:18].min() <= columns["p"][:18].max() <= 2 * 18 / N
    assert_allclose(columns["neg_log10_p"], -np.log10(columns["p"]))


@pytest.mark.parametrize("covariates", [None, AGE])
@pytest.mark.parametrize("y", [CASES, np.exp(1.5 * np.random.default_rng(1).normal(size=N))], ids=["binary", "skewed"])
def test_no_singleton_of_noise_looks_like_a_finding(y, covariates):
    columns = reported(SINGLETONS, y, covariates)
    assert columns["chisq"].max() > 30
    assert columns["p"].min() >= 0.5 / N


@pytest.mark.parametrize(("carriers", "cases"), [(2, 2), (3, 1), (5, 3), (10, 4), (30, 8)])
def test_a_few_carriers_have_about_fishers_p(carriers, cases):
    x = np.zeros((1, N))
    x[0, 18 - cases : 18 - cases + carriers] = 1
    exact = stats.hypergeom.sf(cases - 1, N, 18, carriers)
    assert exact / 2 < reported(x, CASES)["p"][0] < 3 * exact
