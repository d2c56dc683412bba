"""Kinship, heritability, the scan and the picks: against GEMMA and plain twins."""

import json

import numpy as np
import pandas as pd
import pytest
import relatives
import twins
from helpers import REFERENCE, cohort_of
from mapping import Analysis, genome_of, loci_of
from numpy.testing import assert_allclose
from scipy import stats

from catsis.lmm import grm, limits, selection
from catsis.lmm.solvers.choice import compute_grm
from catsis.lmm.solvers.dense import gls
from catsis.lmm.solvers.dense import grm as dense_grm

X, Y, AGE = relatives.reference_study()
COHORT = cohort_of(X, Y, AGE[None])
FIXED = np.array([np.ones(len(Y)), AGE])
GEMMA = json.loads((REFERENCE / "gemma_null.json").read_text())


@pytest.fixture(scope="module")
def loci():
    return loci_of(COHORT)


def test_the_kinship_equals_gemmas_and_its_twin(monkeypatch):
    monkeypatch.setattr(dense_grm, "BLOCK", 100)
    monkeypatch.setattr(dense_grm, "TILE", 100)
    matrix = compute_grm(COHORT).matrix
    assert_allclose(matrix[0, :12], GEMMA["first_kinship_row"], atol=1e-5)
    assert_allclose(matrix, relatives.kinship(X), atol=1e-5)


def test_a_large_cohorts_kinship_takes_evenly_spaced_predictors_that_vary(monkeypatch):
    monkeypatch.setattr(grm, "KINSHIP_PREDICTORS", 500)
    x = np.where(np.arange(1500)[:, None] == 3, 1, X)
    kinship = compute_grm(cohort_of(x, Y))
    assert kinship.predictors.tolist() == [0, *range(6, 1500, 3)]
    assert_allclose(kinship.matrix, relatives.kinship(x[::3]), atol=1e-5)


@pytest.mark.parametrize("coding", [lambda x: x, lambda x: 2 - x, lambda x: 7 * x + 3])
def test_rare_variants_stay_out_of_the_kinship_and_leave_room_for_the_common(monkeypatch, coding):
    monkeypatch.setattr(grm, "KINSHIP_PREDICTORS", 1500)
    rare = np.tile(np.eye(420) + np.roll(np.eye(420), 7, axis=1), (10, 1))
    cohort = cohort_of(np.vstack([X, coding(rare)]), Y)
    kinship = compute_grm(cohort)
    assert compute_grm(cohort, "iterative").predictors.tolist() == kinship.predictors.tolist()
    assert 1490 < len(kinship.predictors) <= kinship.predictors.max() + 1 <= 1500
    assert_allclose(kinship.matrix, relatives.kinship(X[kinship.predictors]), atol=1e-5)


def test_the_heritability_equals_gemmas(loci):
    variance = Analysis(COHORT).variance()
    assert variance.heritability.share == pytest.approx(GEMMA["pve"], abs=1e-3)
    assert variance.heritability.se == pytest.approx(GEMMA["se"], rel=0.05)


def test_the_scan_agrees_with_gemmas(loci):
    """GEMMA's score test takes its ratio from the plain likelihood, and its tail from an F distribution."""
    gemma = pd.read_csv(REFERENCE / "gemma_scan.tsv", sep="\t")
    assert_allclose(loci.tests.chisq, stats.f.isf(gemma["p_score"], 1, len(Y) - 3), rtol=0.02, atol=0.01)
    assert_allclose(loci.tests.effect, gemma["beta"], rtol=0.01, atol=0.002)


def test_the_scan_agrees_with_gemmas_given_the_same_left_out_kinships(loci):
    gemma = pd.read_csv(REFERENCE / "gemma_loco.tsv", sep="\t")
    expected = stats.t.isf(gemma["p_score"] / 2, len(Y) - 3) ** 2
    tests = loci_of(COHORT, genome_of(1500, 3)).tests
    assert_allclose(tests.chisq, expected, rtol=0.02, atol=0.02)
    assert_allclose(tests.effect, gemma["beta"], rtol=0.01, atol=0.002)
    assert np.abs(loci.tests.chisq - expected).max() > 10


def test_the_scan_equals_its_twin(loci):
    matrix = relatives.kinship(X)
    p = relatives.projector(np.eye(len(Y)) + relatives.reml_ratio(matrix, Y, FIXED) * matrix, FIXED)
    x = twins.imputed(X)
    squares = ((x @ p) * x).sum(axis=1)
    scale = Y @ p @ Y / (len(Y) - 2)
    assert_allclose(loci.tests.effect, x @ p @ Y / squares, atol=3e-4)
    assert_allclose(loci.tests.se, np.sqrt(scale / squares), rtol=1e-3)
    plain = stats.chi2.logsf(loci.tests.chisq, 1) / -np.log(10)
    assert (loci.tests.neg_log10_p <= plain + 1e-9).all()
    assert_allclose(loci.tests.neg_log10_p, plain, rtol=0.05)
    assert loci.tests.exact.all()


def test_the_picks_are_the_planted_loci_with_their_joint_effects(loci):
    assert sorted(loci.leads // 10) == [10, 30, 50]
    fixed = np.vstack([FIXED, twins.imputed(X)[loci.leads]])
    matrix = relatives.kinship(X)
    inverse = np.linalg.inv(np.eye(len(Y)) + relatives.reml_ratio(matrix, Y, fixed) * matrix)
    assert_allclose(loci.effects, np.linalg.solve(fixed @ inverse @ fixed.T, fixed @ inverse @ Y)[2:], rtol=1e-3)
    variance = Analysis(COHORT).variance()
    for part, planted in ((variance.loci, 0.45), (variance.background, 0.2)):
        assert abs(part.share - planted) < 2 * part.se < 0.2


@pytest.mark.parametrize("binary", [False, True])
def test_a_shortlist_changes_no_pick_and_no_exact_test(monkeypatch, binary):
    cohort = cohort_of(X, (np.median(Y) < Y) * 1.0, AGE[None]) if binary else COHORT
    full = loci_of(cohort)
    monkeypatch.setattr(limits, "POOL_CELLS", 0)
    monkeypatch.setattr(limits, "SMALLEST_POOL", 200)
    short = loci_of(cohort, threads=2)
    exact = short.tests.exact
    assert exact.sum() == 200
    assert len(short.leads) > 0
    assert short.leads.tolist() == full.leads.tolist()
    assert_allclose(short.tests.p[exact], full.tests.p[exact], rtol=1e-3)
    assert np.quantile(np.abs(np.log(short.tests.chisq / full.tests.chisq)), 0.95) < 0.3


def test_a_binary_traits_scan_equals_the_logistic_mixed_model():
    x = relatives.families(4, count=30)
    age = AGE[:180]
    y = (relatives.trait(x, 5, loci=0.1, background=0.6) + 0.05 * age > 3) * 1.0
    expected = relatives.logistic_mixed_chisq(x, y, np.array([np.ones(180), age]))
    assert_allclose(loci_of(cohort_of(x, y, age[None])).tests.chisq, expected, rtol=0.02, atol=0.01)


def test_relatives_inflate_the_plain_test_and_not_the_mixed_one():
    x = relatives.families(6, count=20, size=15, p=3000)
    y = relatives.trait(x, 7, loci=0, background=0.7)
    found = loci_of(cohort_of(x, y))
    plain = 300 * twins.residual_scores(x, y) ** 2
    assert plain.mean() > 2
    assert np.nanmean(found.tests.chisq) == pytest.approx(1, abs=0.1)
    assert len(found.leads) == 0


@pytest.mark.parametrize("given", [True, False])
def test_strata_with_unlike_case_rates_give_no_loci(given):
    """It must hold whether or not the population is given as a covariate."""
    small = np.arange(400) < 80
    empty = 0
    for seed in range(20):
        rng = np.random.default_rng(seed)
        x = (rng.random((2, 500, 400)) < np.where(small, 0.3, 0.05)).sum(axis=0).astype(float)
        y = (rng.random(400) < np.where(small, 0.5, 0.05)) * 1.0
        empty += len(loci_of(cohort_of(x, y, small[None] * 1.0 if given else None)).leads) == 0
    assert empty >= 16


@pytest.mark.parametrize("binary", [False, True])
def test_a_large_cohorts_float32_factors_change_next_to_nothing(monkeypatch, binary):
    cohort = cohort_of(X, (np.median(Y) < Y) * 1.0, AGE[None]) if binary else COHORT
    strict = loci_of(cohort)
    expected = Analysis(cohort).variance().heritability.share
    monkeypatch.setattr(gls, "FLOAT32_FROM", 0)
    quick = loci_of(cohort)
    assert quick.leads.tolist() == strict.leads.tolist()
    share = Analysis(cohort).variance().heritability.share
    assert share == pytest.approx(expected, abs=1e-5)
    assert share != expected
    assert_allclose(quick.tests.chisq, strict.tests.chisq, rtol=1e-4, atol=1e-4)


@pytest.mark.parametrize("ratio", [1e-4, 199.0])
def test_a_faint_or_an_overwhelming_polygenic_term_stays_in_float64(monkeypatch, ratio):
    monkeypatch.setattr(gls, "FLOAT32_FROM", 0)
    matrix = compute_grm(COHORT).matrix
    factor = gls.Whitener.of(matrix, np.ones(len(Y)), np.empty((0, len(Y))), ratio).whiten(np.eye(len(Y))).T
    covariance = np.eye(len(Y)) + ratio * matrix.astype(np.float64)
    assert_allclose(factor @ covariance @ factor.T, np.eye(len(Y)), atol=1e-10)


@pytest.mark.parametrize("binary", [False, True])
def test_a_large_cohorts_rough_refits_change_little(monkeypatch, binary):
    cohort = cohort_of(X, (np.median(Y) < Y) * 1.0, AGE[None]) if binary else COHORT
    strict = loci_of(cohort, genome_of(1500, 15))
    monkeypatch.setattr(selection, "SAMPLES_PER_SLACK", 1)
    rough = loci_of(cohort, genome_of(1500, 15))
    assert sorted(rough.leads[:3] // 10) == sorted(strict.leads[:3] // 10) == [10, 30, 50]
    assert rough.tests.chisq.tolist() != strict.tests.chisq.tolist()
    assert_allclose(np.sqrt(rough.tests.chisq), np.sqrt(strict.tests.chisq), rtol=0.05, atol=0.15)
