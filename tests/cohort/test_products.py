"""Products with predictors that stay packed, against the same with plain matrices."""

import numpy as np
import pytest
import twins
from helpers import cohort_of
from numpy.testing import assert_allclose, assert_array_equal

from catsis.cohort.genotypes import products
from catsis.cohort.genotypes.products import Genotypes, correlations, correlations_with, weighted_gram


def standardised(x):
    x = twins.imputed(x)
    spreads = x.std(axis=1, keepdims=True)
    return (x - x.mean(axis=1, keepdims=True)) / np.where(spreads > 0, spreads, np.inf)


def draw(p, n, wide):
    rng = np.random.default_rng([p, n])
    x = rng.binomial(2, rng.uniform(0.05, 0.9, (p, 1)), (p, n)) * 1.0
    x[rng.random(x.shape) < 0.1] = np.nan
    x[p // 2] = 1
    if wide:
        x[-1] = rng.normal(size=n)
    keep = rng.random(n) < 0.8
    return cohort_of(x, np.arange(float(n))).subset(keep), standardised(x[:, keep]), rng


@pytest.mark.parametrize(("p", "n", "columns"), [(3, 9, 1), (32, 64, 16), (33, 65, 17), (205, 131, 35)])
@pytest.mark.parametrize("wide", [False, True])
def test_every_product_equals_the_plain_one(monkeypatch, p, n, columns, wide):
    monkeypatch.setattr(products, "BLOCK", 64)
    monkeypatch.setattr(products, "FINE_TILE", 50)
    cohort, z, rng = draw(p, n, wide)
    genotypes = Genotypes(cohort, cohort.predictors)
    rows = rng.normal(size=(columns, cohort.n))
    factors = rng.random((columns, p))
    weights = rng.random(cohort.n) * (np.arange(cohort.n) % 3 > 0)
    assert_allclose(genotypes.products(rows), rows @ z.T, atol=1e-4)
    assert_allclose(genotypes.combinations(factors), factors @ z, atol=1e-4)
    assert_allclose(genotypes.combinations(factors, power=2), factors @ z**2, rtol=1e-5)
    assert_allclose(genotypes.grm_times(rows, factors), (factors * (rows @ z.T)) @ z, atol=2e-3)
    assert_allclose(genotypes.squares(weights), z**2 @ weights, rtol=1e-5)
    assert_allclose(genotypes.squares(np.full(cohort.n, 0.5)), (z**2).sum(axis=1) / 2, rtol=1e-5)
    assert_allclose(weighted_gram(genotypes.of_samples, p, weights), (z * weights) @ z.T, atol=1e-4)
    assert_allclose(correlations(cohort, cohort.predictors), z @ z.T / cohort.n, atol=1e-6)
    assert_allclose(correlations_with(cohort, np.array([1]), cohort.predictors, 1), z[1:2] @ z.T / cohort.n, atol=1e-6)


def test_neither_threads_nor_other_columns_change_a_digit(monkeypatch):
    monkeypatch.setattr(products, "BLOCK", 64)
    cohort, _, rng = draw(500, 300, wide=False)
    rows = rng.normal(size=(20, cohort.n))
    factors = np.ones((20, 500))
    together = Genotypes(cohort, cohort.predictors, threads=3).grm_times(rows, factors)
    assert_array_equal(Genotypes(cohort, cohort.predictors).grm_times(rows[17:], factors[17:]), together[17:])


def test_whole_numbers_may_fill_an_int16_in_each_tile():
    cohort, z, rng = draw(70, 400, wide=False)
    rows = rng.integers(-300, 1024, (19, cohort.n), np.int16)
    rows[0] = 1023
    assert_allclose(Genotypes(cohort, cohort.predictors, tile=32).products(rows), rows @ z.T, atol=0.1)


def test_rounded_combinations_keep_to_their_error_and_never_overflow(monkeypatch):
    monkeypatch.setattr(products, "BLOCK", 64)
    cohort, z, rng = draw(205, 400, wide=False)
    weights = np.vstack([rng.normal(size=(17, 205)), z[:, (z**2).sum(axis=0).argmax()], np.zeros(205)])
    genotypes = Genotypes(cohort, cohort.predictors)
    errors = genotypes.combinations(weights, error=0.03) - weights @ z
    assert 0.003 < errors.std() < 0.03
    assert np.abs(errors).max() < 0.15
    assert_allclose(genotypes.combinations(weights, error=0.003), weights @ z, atol=1e-3)


def test_a_long_sum_of_few_distinct_terms_keeps_four_digits():
    x = np.random.default_rng(0).binomial(2, 0.1, (4, 200_000)) * 1.0
    cohort = cohort_of(np.tile(x[:1], (4, 1)), x[1])
    assert_allclose(Genotypes(cohort, cohort.predictors).products(standardised(x[:1])), cohort.n, rtol=5e-5)


@pytest.mark.parametrize("p", [131_000, 131_068, 132_000, 300_000])
def test_combinations_of_more_predictors_than_an_int16_can_round_keep_to_their_error(p):
    rng = np.random.default_rng(0)
    x = rng.binomial(2, 0.4, (p, 12)) * 1.0
    x[:, :2] = 0, 2
    weights = rng.normal(size=(1, p)) / np.sqrt(p)
    cohort = cohort_of(x, np.arange(12.0))
    found = Genotypes(cohort, cohort.predictors).combinations(weights, error=1e-3)
    assert_allclose(found, weights @ standardised(x), atol=1e-3)
