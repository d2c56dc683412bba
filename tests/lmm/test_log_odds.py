"""Firth's log-odds: against R's logistf, and against the effects that were planted."""

import numpy as np
import pandas as pd
import pytest
import relatives
from helpers import REFERENCE, cohort_of
from large_effects import PLANTED, study
from mapping import SOLVERS, genome_of, loci_of
from numpy.testing import assert_allclose
from scipy.special import expit

from catsis.lmm.genome import Genome
from catsis.stats.firth import firth, firth_slopes

X, Y, AGE = study(0)
LOGISTF = pd.read_csv(REFERENCE / "firth.tsv", sep="\t", index_col="model")
GENOME = genome_of(150, 3)


def test_the_plain_fit_equals_logistfs():
    for variant, expected in zip(X[PLANTED], LOGISTF.loc["adjusted"].itertuples(), strict=True):
        beta, covariance = firth(np.array([np.ones(len(Y)), AGE, variant]), Y, np.zeros(len(Y)))
        assert [beta[2], np.sqrt(covariance[2, 2])] == pytest.approx([expected.effect, expected.se], rel=1e-3)


def test_the_fast_fit_equals_logistfs():
    centred = X[PLANTED] - X[PLANTED].mean(axis=1, keepdims=True)
    slopes, variances = firth_slopes(centred, Y, np.zeros(len(Y)), np.ones(len(PLANTED)))
    assert_allclose([slopes, np.sqrt(variances)], LOGISTF.loc["alone"][["effect", "se"]].T, rtol=5e-3)


def test_the_fast_fit_equals_the_plain_one_with_an_offset_and_scores_of_many_values():
    x = np.vstack([X[PLANTED], X[0] + np.random.default_rng(0).random(len(Y))])
    x -= x.mean(axis=1, keepdims=True)
    slopes, variances = firth_slopes(x, Y, AGE - 2, np.full(len(x), 1.4))
    for row, slope, variance in zip(x, slopes, variances, strict=True):
        beta, covariance = firth(np.array([np.ones(len(Y)), row]), Y, AGE - 2, 1.4)
        assert [slope, variance] == pytest.approx([beta[1], covariance[1, 1]], rel=0.02)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("unit", [1, 1000], ids=["calls", "other scores"])
def test_unrelated_samples_have_logistfs_log_odds_in_both_tables(solver, unit):
    genome = Genome((np.arange(150) > PLANTED.max()) * 1, np.zeros(150))
    loci = loci_of(cohort_of(unit * X, Y, AGE[None]), genome, solver=solver, loco=True, q=0.01)
    expected = LOGISTF.loc["adjusted"]
    assert (np.abs(unit * loci.tests.effect[PLANTED] - expected["effect"]) < 0.25 * expected["se"]).all()
    assert_allclose(unit * loci.tests.se[PLANTED], expected["se"], rtol=0.15)
    assert loci.leads.tolist() == [50, 0]
    expected = LOGISTF.loc["joint"][::-1]
    assert (np.abs(unit * loci.effects - expected["effect"]) < 0.25 * expected["se"]).all()
    assert_allclose(unit * loci.se, expected["se"], rtol=0.15)


def test_the_intervals_of_large_effects_and_rare_variants_cover_among_siblings():
    """Each trait has a common variant or a rare one, and a polygenic term on the other chromosomes."""
    x = relatives.families(8, count=40, p=150)
    rng = np.random.default_rng(8)
    covered = []
    for frequency, effect in [(0.3, 2), (0.3, -2), (0.015, 2), (0.05, -2)] * 5:
        x[0] = rng.binomial(2, frequency, x.shape[1])
        polygenic = rng.normal(size=100) @ relatives.standardised(x[50:]) / 20
        y = (rng.random(x.shape[1]) < expit(effect * (x[0] - 2 * frequency) + polygenic - 1)) * 1.0
        tests = loci_of(cohort_of(x, y), GENOME, q=1e-300).tests
        covered.append(abs(tests.effect[0] - effect) <= 1.96 * tests.se[0])
    assert np.mean(covered) >= 0.9
