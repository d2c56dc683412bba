"""The heritability on the liability scale."""

import numpy as np
import pytest
import relatives
from ascertained import case_control
from helpers import cohort_of
from mapping import SOLVERS, solver_of
from scipy import stats

from catsis.lmm.liability import liability_heritability
from catsis.lmm.notes import CLOSE_RELATIVES


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_is_the_regression_of_the_pairs_products(solver):
    cohort = case_control(0, 500, 300, prevalence=0.01, h2=0.5)
    pairs = np.triu_indices(500, 1)
    z = (cohort.y - 0.5) / 0.5
    slope = stats.linregress(relatives.kinship(cohort.scores(cohort.predictors))[pairs], np.outer(z, z)[pairs]).slope
    expected = slope * (0.01 * 0.99) ** 2 / (0.25 * stats.norm.pdf(stats.norm.isf(0.01)) ** 2)
    assert liability_heritability(solver_of(cohort, solver), 0.01).share == pytest.approx(expected, abs=0.005)


@pytest.mark.parametrize(("prevalence", "of_covariate"), [(0.01, 0), (0.1, 0.2)])
def test_it_is_near_the_truth(prevalence, of_covariate):
    cohorts = (case_control(seed, 800, 400, prevalence, 0.4, of_covariate) for seed in range(6))
    found = [liability_heritability(solver_of(cohort), prevalence) for cohort in cohorts]
    assert np.mean([each.share for each in found]) == pytest.approx(0.4, abs=0.05)
    assert not any(each.note for each in found)


def test_siblings_give_none():
    x = relatives.families(1, count=100, size=8, p=3000, linkage=0)
    y = relatives.trait(x, 1, loci=0, background=0.7)
    found = liability_heritability(solver_of(cohort_of(x, (y > np.quantile(y, 0.9)) * 1.0)), 0.1)
    assert found.note == CLOSE_RELATIVES
