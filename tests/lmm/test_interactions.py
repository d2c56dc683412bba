"""Pairs whose effects do not add: found where they are, and not where a scale or an untyped cause mimics them."""

import numpy as np
import pytest
import relatives
import statsmodels.api as sm
from helpers import cohort_of
from mapping import genome_of
from numpy.testing import assert_allclose
from scipy.stats import chi2

from catsis.lmm.interactions.cells import cell_means
from catsis.lmm.interactions.scale import latent
from catsis.lmm.interactions.search import find_interactions
from catsis.lmm.solvers.choice import compute_grm

X = relatives.families(21, count=100)
Z = relatives.standardised(X)
LOCI = np.array(relatives.CAUSAL)
PARTNER = 415
AGE = np.random.default_rng(0).normal(size=600)


def found_in(y, x=X, loci=LOCI, covariates=None, threads=1):
    cohort = cohort_of(x, y, covariates)
    return find_interactions(cohort, compute_grm(cohort, threads=threads), genome_of(len(x), 6), loci)


def pairs_of(found):
    return list(zip(found.pairs.loci.tolist(), found.pairs.partners.tolist(), strict=True))


def test_a_pair_of_loci_and_a_pair_with_a_silent_partner_are_each_found_once():
    found = found_in(relatives.trait(X, 1) + 0.35 * Z[105] * Z[305] - 0.3 * Z[505] * Z[PARTNER])
    assert sorted(pairs_of(found)) == [(105, 305), (505, PARTNER)]
    assert found.tested == 3 + 3 * 597
    searched = np.where(found.pairs.partners == PARTNER, 3 * 597, 3)
    assert_allclose(found.p_adjusted, 2 * searched * found.p)


def test_the_effect_is_that_of_generalised_least_squares():
    y = relatives.trait(X, 2) + 0.3 * Z[505] * Z[PARTNER] + 0.5 * AGE
    found = found_in(y, covariates=AGE[None])
    fixed = np.vstack([np.ones(600), AGE, X[LOCI], X[LOCI] ** 2])
    matrix = relatives.kinship(X)
    covariance = np.eye(600) + relatives.reml_ratio(matrix, y, fixed) * matrix
    theirs = sm.GLS(y, np.vstack([fixed, X[PARTNER], X[505] * X[PARTNER]]).T, covariance).fit()
    assert pairs_of(found) == [(505, PARTNER)]
    assert found.effects[0] == pytest.approx(theirs.params[-1], rel=0.01)
    assert theirs.bse[-1] <= found.se[0] < 1.35 * theirs.bse[-1]
    assert found.p[0] >= 0.999 * chi2.sf((found.effects[0] / found.se[0]) ** 2, 1)


@pytest.mark.parametrize("uneven", [0, 1])
def test_a_strong_pairs_error_is_the_sandwich_of_the_model_that_has_it(uneven):
    rng = np.random.default_rng(3)
    x = rng.binomial(2, 0.3, (300, 500)) * 1.0
    y = x[0] + 2.5 * x[0] * (x[150] - 0.6) + rng.normal(size=500) * (1 + uneven * x[0])
    found = found_in(y, x, np.array([0]))
    theirs = sm.OLS(y, np.column_stack([np.ones(500), x[0], x[0] ** 2, x[150], x[0] * x[150]])).fit(cov_type="HC1")
    assert pairs_of(found) == [(0, 150)]
    assert found.effects[0] == pytest.approx(theirs.params[-1], rel=0.01)
    assert 0.95 * theirs.bse[-1] < found.se[0] < 1.25 * theirs.bse[-1]


def test_a_strong_pairs_log_odds_are_those_of_the_logistic_fit():
    rng = np.random.default_rng(4)
    x = rng.binomial(2, 0.4, (300, 600)) * 1.0
    y = (rng.logistic(size=600) < x[0] - 1.5 + 3 * (x[0] - 0.8) * (x[150] - 0.8)) * 1.0
    found = found_in(y, x, np.array([0]))
    theirs = sm.Logit(y, np.column_stack([np.ones(600), x[0], x[0] ** 2, x[150], x[0] * x[150]])).fit(disp=0)
    assert pairs_of(found) == [(0, 150)]
    assert found.effects[0] == pytest.approx(theirs.params[-1], rel=0.05)
    assert 0.95 * theirs.bse[-1] < found.se[0] < 1.25 * theirs.bse[-1]


SCALES = {
    "exponential": np.exp,
    "with a floor": lambda y: np.maximum(y, 0),
    "saturating": lambda y: np.tanh(1.5 * y + 1),
    "binary": lambda y: (y > 0.6) * 1.0,
}


@pytest.mark.parametrize("scale", SCALES)
def test_no_scale_makes_a_pair_of_effects_that_add(scale):
    traits = [SCALES[scale](relatives.trait(X, seed, loci=0.7, background=0.1)) for seed in range(5)]
    assert sum(len(found_in(y).pairs) > 0 for y in traits) <= 1


def test_plain_least_squares_is_fooled_by_such_a_scale():
    y = np.exp(relatives.trait(X, 0, loci=0.7, background=0.1))
    assert sm.OLS(y, np.vstack([np.ones(600), X[LOCI], X[105] * X[305]]).T).fit().pvalues[-1] < 1e-6


def test_two_variants_that_tag_one_untyped_cause_are_no_pair():
    rng = np.random.default_rng(3)
    haplotypes = rng.random((2, 2, 600)) < 0.5
    x = X.copy()
    x[[105, 107]] = haplotypes.sum(axis=1)
    y = haplotypes.all(axis=0).sum(axis=0) + 0.3 * rng.normal(size=600)
    assert sm.OLS(y, np.vstack([np.ones(600), x[[105, 107]], x[105] * x[107]]).T).fit().pvalues[-1] < 1e-6
    assert pairs_of(found_in(y, x, np.array([105, 107]))) == []


def test_a_locus_whose_effect_differs_between_families_has_no_partner():
    effects = np.random.default_rng(5).normal(size=(20, 100)).repeat(6, axis=1)
    traits = [relatives.trait(X, seed) + 0.7 * effect * Z[105] for seed, effect in enumerate(effects)]
    assert sum(len(found_in(y).pairs) > 0 for y in traits) <= 2


def test_one_far_sample_makes_no_pair():
    y = relatives.trait(X, 4)
    y[np.abs(Z[105] * Z[305]).argmax()] = 40
    assert pairs_of(found_in(y)) == []


def test_a_binary_traits_pair():
    y = (relatives.trait(X, 5) + 0.7 * Z[105] * Z[305] > 0.2) * 1.0
    found = found_in(y)
    assert pairs_of(found) == [(105, 305)]
    assert found.effects[0] > 0


def test_threads_and_the_traits_unit_change_nothing():
    y = relatives.trait(X, 1) + 0.35 * Z[105] * Z[305]
    plain = found_in(y)
    other = found_in(1e-6 * y + 1, threads=2)
    assert pairs_of(other) == pairs_of(plain) == [(105, 305)]
    assert_allclose([1e6 * other.effects, other.p], [plain.effects, plain.p], rtol=0.01)


def test_without_a_locus_nothing_is_tested():
    found = found_in(AGE, loci=LOCI[:0])
    assert (found.tested, pairs_of(found)) == (0, [])


def test_the_latent_scale_undoes_a_rising_function():
    y = relatives.trait(X, 6, loci=0.8, background=0)
    assert np.corrcoef(latent(np.exp(2 * y), np.vstack([np.ones(600), X[LOCI]])), y)[0, 1] > 0.995


def test_cells_are_the_means_of_five_samples_or_more():
    x = np.array([[0] * 6 + [1] * 6 + [2] * 4 + [np.nan] * 5, [0.1] * 6 + [0.9] * 15])
    y = np.arange(21.0)
    cells = cell_means(cohort_of(x, y), 0, 1)
    assert [(cell["a"], cell["samples"], cell["mean"]) for cell in cells] == [(0, 6, 2.5), (1, 6, 8.5)]
    assert cells[0]["se"] == pytest.approx(np.std(y[:6], ddof=1) / np.sqrt(6))
