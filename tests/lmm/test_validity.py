"""Where there is nothing to find: rare variants, few cases, skewed traits and relatives."""

import numpy as np
import pandas as pd
import pytest
import relatives
import statsmodels.api as sm
from helpers import cohort_of
from mapping import SOLVERS, genome_of, loci_of
from numpy.testing import assert_allclose

from catsis.evaluation.relatives import share_with_relatives
from catsis.lmm.solvers.choice import compute_grm

TRAITS = {
    "skewed": lambda liability: np.exp(1.2 * liability),
    "few cases": lambda liability: (liability > np.quantile(liability, 0.96)) * 1.0,
}


def unrelated(seed, p, n, low=0.1, high=0.5):
    rng = np.random.default_rng(seed)
    return rng.binomial(2, rng.uniform(low, high, (p, 1)), (p, n)) * 1.0


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("trait", TRAITS)
def test_rare_variants_tails_hold_where_the_chi_squares_do_not(trait, solver):
    x = np.vstack([unrelated(0, 300, 400), unrelated(1, 8000, 400, 0.001, 0.01)])
    traits = [TRAITS[trait](np.random.default_rng(seed).normal(size=400)) for seed in range(5)]
    found = [loci_of(cohort_of(x, y), solver=solver) for y in traits]
    tests = pd.concat(pd.DataFrame(vars(each.tests))[300:].dropna() for each in found)
    assert (tests["chisq"] > 10.83).mean() > 8e-3
    assert (tests["p"] < 1e-3).mean() < 1.5e-3
    assert sum(len(each.leads) for each in found) <= 1


def test_a_variant_of_the_population_that_varies_more_is_not_inflated():
    rng = np.random.default_rng(0)
    high = np.arange(500) < 120
    markers = rng.binomial(2, rng.uniform(0.1, 0.9, (300, 2))[:, high * 1])
    private = rng.binomial(2, np.where(high, 0.3, 0), (4000, 500))
    y = np.exp(1.2 * high + 0.5 * rng.normal(size=500))
    genome = genome_of(4300, 1)
    genome.chromosomes[:300] = 1
    tests = loci_of(
        cohort_of(np.vstack([markers, private]) * 1.0, y, high[None] * 1.0), genome, loco=True, q=1e-9
    ).tests
    assert (tests.chisq[300:] > 6.63).mean() > 0.05
    assert (tests.p[300:] < 0.01).mean() < 0.02


def test_a_rare_variant_with_a_true_effect_is_still_found():
    x = np.vstack([unrelated(0, 300, 600), np.arange(600) < 5])
    y = np.random.default_rng(1).normal(size=600) + 4 * x[300]
    for trait in (y, (y > 1.7) * 1.0):
        assert loci_of(cohort_of(x, trait)).leads.tolist() == [300]


def test_a_binary_traits_set_follows_the_logistic_likelihood():
    """The locus nearly decides the trait, and its proxies differ from it in a few samples."""
    rng = np.random.default_rng(4)
    x = unrelated(2, 200, 500)
    x[1:6] = np.where(rng.random((5, 500)) < 0.02, rng.binomial(2, 0.3, (5, 500)), x[0])
    y = (rng.logistic(size=500) < 2.5 * x[0] - 3) * 1.0
    (found,) = loci_of(cohort_of(x, y)).sets
    likelihoods = np.exp([sm.Logit(y, sm.add_constant(row)).fit(disp=0).llf for row in x[:6]])
    assert len(found.predictors) > 1
    assert 0 in found.predictors
    assert_allclose(found.pips, (likelihoods / likelihoods.sum())[found.predictors], atol=0.05)


def test_relatives_in_another_fold_are_counted():
    folds = np.arange(240) % 2
    siblings = compute_grm(cohort_of(relatives.families(1, p=2000), folds))
    assert share_with_relatives(siblings, folds) > 0.95
    assert share_with_relatives(siblings, np.arange(240) // 120) < 0.02
    assert share_with_relatives(compute_grm(cohort_of(unrelated(1, 100, 240), folds)), folds) < 0.02
