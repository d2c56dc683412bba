"""Round 1, round 2 and the comparison screeners, against twins and other people's code."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import twins
from helpers import REFERENCE, cohort_of, genotypes, ingest, read_store, search_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from catsis.paper import round1
from catsis.paper.fast import residual_scores
from catsis.settings.paper import STATISTICS
from catsis.stats.tails import chisq_neg_log10_p, chisq_tail

seeds = st.integers(0, 10_000)


def awkward(seed, n, p):
    """Genotypes with a copy, a mirror, constants, an uncalled predictor and scores that two bits cannot hold."""
    x, y = genotypes(seed, n, p)
    y[:2] = 0, 1
    x[7], x[8], x[9], x[10] = x[0], 2 - x[2], 1, np.nan
    x[11], x[12], x[13] = x[11] * 3.5 + x[4], 0.25, x[0] - 7
    return x, y


@given(seeds, st.integers(8, 140))
def test_round1_equals_its_twin_on_any_subset(seed, n):
    x, y = awkward(seed, n, 20)
    keep = np.random.default_rng(seed).random(n) < 0.8
    keep[:2] = True
    scores = round1.scan(cohort_of(x, y).subset(keep), "cat-sis")
    np.testing.assert_allclose(scores[round1.SCORE], twins.residual_scores(x[:, keep], y[keep]), atol=1e-12)
    np.testing.assert_array_equal(scores[round1.CALLED], (~np.isnan(x[:, keep])).sum(axis=1))


@given(seeds, st.integers(0, 2), st.integers(1, 3))
def test_round2_equals_its_twin_for_every_p1(seed, adjusted, shards):
    x, y = awkward(seed, 50, 70)
    covariates = np.random.default_rng(seed).normal(size=(adjusted, 50))
    search = search_of(cohort_of(x, y, covariates), shards=shards)
    for p1 in range(5, 14):
        index, scores = twins.two_rounds(x, y, p1, 13, covariates)
        assert search.screen(p1).index.tolist() == index
        np.testing.assert_allclose(search.screen(p1).score, scores, atol=1e-10)


@pytest.mark.parametrize("spare", [0, 3, 512])
def test_the_shortlist_loses_nobody_among_ties(monkeypatch, spare):
    monkeypatch.setattr(residual_scores, "SPARE", spare)
    x, y = genotypes(3, 90, 300)
    x = np.repeat(x, 6, axis=0) + np.random.default_rng(0).normal(0, 1e-7, (1800, 90)) * (np.arange(1800) % 2)[:, None]
    search = search_of(cohort_of(x, y), threads=2)
    assert search.screen(7).index.tolist() == twins.two_rounds(x, y, 7, 20)[0]


@pytest.mark.parametrize(("packed_from", "limit"), [(5000, 2e-6), (0, residual_scores.FLOAT32_ERROR / 10)])
def test_float32_stays_well_inside_its_margin(monkeypatch, packed_from, limit):
    monkeypatch.setattr("catsis.cohort.genotypes.products.PACKED_FROM", packed_from)
    x, y = genotypes(5, 4096, 700)
    cohort = cohort_of(x, y)
    basis, rest = residual_scores.nested_basis(cohort, np.arange(493), 1), np.arange(400, 700)
    single = residual_scores._products(cohort, rest, basis.astype(np.float32)).astype(float)
    double = cohort.standardised(rest) @ basis.T
    numerator = [each[:, :1] - np.cumsum(each[:, 1:] * (basis[1:] @ basis[0]), axis=1) for each in (single, double)]
    radicand = [np.cumsum(each[:, 1:] ** 2, axis=1) for each in (single, double)]
    assert np.abs(numerator[0] - numerator[1]).max() < limit
    assert np.abs(radicand[0] - radicand[1]).max() < 2 * limit


def test_round2_is_the_same_on_packed_calls(monkeypatch):
    x, y = genotypes(3, 90, 300)
    monkeypatch.setattr("catsis.cohort.genotypes.products.PACKED_FROM", 0)
    monkeypatch.setattr(residual_scores, "SPARE", 2)
    assert search_of(cohort_of(x, y)).screen(7).index.tolist() == twins.two_rounds(x, y, 7, 20)[0]


def test_a_predictor_equal_to_the_response_leaves_round2_nothing():
    x, y = genotypes(1)
    x[40] = y
    screened = search_of(cohort_of(x, y)).screen(6)
    assert screened.index[0] == 40
    assert screened.round.tolist() == [1] * 6


@pytest.mark.parametrize(("name", "p1"), [("mice_hs", 20), ("hapmap_ceu_yri", 10), ("arabidopsis_avrRpm1", 5)])
def test_real_screens_equal_the_expected_ones(data, tmp_path, name, p1):
    store, roster = ingest(tmp_path, data / "cohorts" / name / f"{name}.bed", adjust=[], copies="keep")
    screened = search_of(roster.cohort, threads=2).screen(p1)
    expected = pd.read_csv(data / "expected" / f"{name}.p1-{p1}.screened.tsv", sep="\t")
    assert store.names(screened.index) == expected["predictor"].tolist()
    assert screened.round.tolist() == expected["round"].tolist()
    np.testing.assert_allclose(screened.score, expected["score"], atol=1e-7, rtol=0)


def test_the_trend_test_equals_plink(tmp_path):
    cohort = ingest(tmp_path, REFERENCE / "cohort.bed")[1].cohort
    columns = round1.reported_columns(cohort, round1.scan(cohort, "cat-sis"))
    plink = pd.read_csv(REFERENCE / "cohort.model", sep=r"\s+")
    np.testing.assert_allclose(columns["chisq"], plink["CHISQ"], rtol=6e-4, atol=1e-12)  # PLINK prints four digits
    np.testing.assert_allclose(columns["p"], plink["P"], rtol=6e-4)


def test_log_p_stays_finite_where_p_underflows():
    chisq = np.array([0, 3.84, 1299, 1301, 5000, 1e6])
    expected = -(np.log(2) + stats.norm.logsf(np.sqrt(chisq))) / np.log(10)
    np.testing.assert_allclose(chisq_tail(chisq)[1], expected, rtol=1e-11, atol=1e-15)
    np.testing.assert_allclose(chisq_neg_log10_p(chisq, np.ones(6)), expected, rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(chisq_neg_log10_p(chisq, np.full(6, 2)), chisq / 2 / np.log(10))


def test_with_covariates_the_test_is_statsmodels_score_test():
    x, y = genotypes(2, p=12)
    covariates = np.random.default_rng(0).normal(y, 2, (2, len(y)))
    null = sm.GLM(y, sm.add_constant(covariates.T), sm.families.Binomial()).fit(tol=1e-13)
    expected = [np.ravel(null.score_test(exog_extra=row[:, None])[0])[0] for row in twins.imputed(x)]
    scores = round1.scan(cohort_of(x, y, covariates), "cat-sis")
    np.testing.assert_allclose(scores[round1.CHISQ], expected, rtol=1e-7)
    np.testing.assert_allclose(scores[round1.SCORE], twins.residual_scores(x, y, covariates), atol=1e-12)


@pytest.mark.parametrize("scale", [1, 2.5])
def test_dc_sis_equals_dcor(tmp_path, scale):
    x, samples = (
        read_store(tmp_path, REFERENCE / "cohort.bed")[1] * scale,
        pd.read_csv(REFERENCE / "samples.tsv", sep="\t"),
    )
    expected = pd.read_csv(REFERENCE / "dcor.tsv", sep="\t")
    for column, response in (("binary", "y"), ("continuous", "continuous")):
        scores = round1.scan(cohort_of(x, samples[response].to_numpy()), "dc-sis")[round1.SCORE]
        np.testing.assert_allclose(scores, expected[column], atol=1e-9)


@given(seeds, st.integers(2, 4))
def test_hlw_sis_equals_scipy_and_ranks_by_p_value(seed, classes):
    x, _ = awkward(seed, 80, 20)
    x[14] = np.arange(80) == 3
    y = (np.arange(80) % classes).astype(float)
    cohort, p = cohort_of(x, y), np.ones(20)
    scores = round1.scan(cohort, "hlw-sis")
    for j, row in enumerate(x):
        called = ~np.isnan(row)
        table = np.array([np.bincount(y[row == level].astype(int), minlength=classes) for level in set(row[called])])
        test = stats.chi2_contingency(table, correction=False) if len(table) > 1 else None
        assert scores[round1.SCORE, j] == pytest.approx(test.statistic / called.sum() if test else 0)
        p[j] = test.pvalue if test else 1
    assert round1.rank(cohort, scores, 8).top.index.tolist() == twins.top(-np.log10(p), 8)


@pytest.mark.parametrize("seed", range(3))
def test_mmle_equals_statsmodels(seed):
    x, y = awkward(seed, 150, 16)
    x[14] = np.arange(150) < 3  # a rare level, in a control and a case
    raw, standardised = (round1.scan(cohort_of(x, y), name)[round1.SCORE] for name in ("mmle-raw", "mmle"))
    for j, row in enumerate(twins.imputed(x)):
        slope = abs(sm.Logit(y, sm.add_constant(row)).fit(disp=0, tol=1e-12).params[1]) if np.ptp(row) else 0
        assert (raw[j], standardised[j]) == pytest.approx((slope, slope * row.std()), abs=1e-8)


def test_mmle_under_separation_is_haldanes_odds_ratio():
    y = np.repeat([0.0, 1.0], [30, 10])
    x = np.array([y, np.arange(40) >= 37], float)
    expected = np.log([10.5 * 30.5 / 0.25, 3.5 * 30.5 / (0.5 * 7.5)])
    np.testing.assert_allclose(round1.scan(cohort_of(x, y), "mmle-raw")[round1.SCORE], expected)


def test_a_continuous_response_gives_pearsons_correlation():
    x, y = awkward(4, 60, 20)
    cohort = cohort_of(x, y + np.random.default_rng(0).normal(size=60))
    np.testing.assert_allclose(
        round1.scan(cohort, "cat-sis")[round1.SCORE], twins.residual_scores(x, cohort.y), atol=1e-12
    )


@pytest.mark.parametrize("statistic", STATISTICS)
def test_every_listed_statistic_ranks_a_planted_predictor_first(statistic):
    x, y = genotypes(1, 200, 20)
    x[11] = np.where(np.arange(200) % 10, 2 * y, 2 - 2 * y)
    assert round1.scan(cohort_of(x, y), statistic)[round1.SCORE].argmax() == 11
