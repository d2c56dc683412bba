"""Credible sets, against plain Bayes factors and susieR."""

import numpy as np
import pandas as pd
import pytest
import relatives
from helpers import REFERENCE, cohort_of
from mapping import SOLVERS, genome_of, loci_of, solver_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from catsis.lmm import credible, proxies
from catsis.lmm.model import Start

X, Y, AGE = relatives.reference_study()
FAINT = relatives.faint_trait(X)
PICKS = np.array(relatives.CAUSAL)


def sets_of(y, picks, solver="dense", start=Start(0.3)):  # noqa: B008
    cohort = cohort_of(X, y, AGE[None])
    return credible.credible_sets(solver_of(cohort, solver).lmm(picks, start), picks, cohort.predictors, 10, 1)


@pytest.mark.parametrize(("solver", "error"), [("dense", 2e-3), ("iterative", 0.05)])
def test_the_pips_are_those_of_plain_bayes_factors(solver, error):
    z = relatives.standardised(X)
    matrix = relatives.kinship(X)
    fixed = np.vstack([np.ones(len(Y)), AGE, z[PICKS]])
    covariance = np.eye(len(Y)) + relatives.reml_ratio(matrix, FAINT, fixed) * matrix
    scale = FAINT @ relatives.projector(covariance, fixed) @ FAINT / (len(Y) - len(fixed))
    for place, found in enumerate(sets_of(FAINT, PICKS, solver)):
        p = relatives.projector(covariance, np.delete(fixed, 2 + place, axis=0))
        region = np.flatnonzero(np.abs(z @ z[PICKS[place]]) >= 0.3 * len(Y))
        squares = np.vecdot(z[region] @ p, z[region])
        effects = z[region] @ p @ FAINT / squares
        variances = scale / squares
        prior = (effects**2 - variances)[region == PICKS[place]]
        factors = stats.norm.pdf(effects, 0, np.sqrt(variances + prior)) / stats.norm.pdf(effects, 0, variances**0.5)
        pips = factors**credible.TEMPER / (factors**credible.TEMPER).sum()
        assert_allclose(found.pips, pips[np.searchsorted(region, found.predictors)], atol=error)
        assert found.pips.sum() >= 0.95
        assert_allclose(found.r2, np.corrcoef(z)[PICKS[place], found.predictors] ** 2)


def test_the_sets_hold_susiers():
    theirs = pd.read_csv(REFERENCE / "susie_sets.tsv", sep="\t")
    picks = np.append(PICKS, 210)
    for pick, found in zip(picks, sets_of(FAINT, picks, start=Start(0.5, slack=np.inf)), strict=True):
        expected = theirs[theirs["pick"] == pick].sort_values("probability", ascending=False)["member"].tolist()
        assert set(expected) <= set(found.predictors)
        assert len(found.predictors) <= 2 * len(expected)
        assert found.predictors[:1].tolist() == expected[:1]


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("binary", [False, True])
def test_a_locus_just_past_bonferroni_and_linked_to_nothing_has_a_set_of_one(solver, binary):
    rng = np.random.default_rng(20)
    x = rng.binomial(2, 0.3, (1400, 160)) * 1.0
    y = 0.6 * x[700] + rng.normal(size=160)
    loci = loci_of(cohort_of(x, (y > 0.4) * 1.0 if binary else y), genome_of(1400, 4), solver=solver)
    assert 1e-4 < 1400 * loci.p[0] < 0.05
    assert loci.sets[0].predictors.tolist() == [700]


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_set_takes_every_copy_of_a_member_and_a_copy_on_another_chromosome_is_no_second_locus(solver):
    x = np.vstack([X, np.tile(X[105], (3, 1)), 2 - X[105]])
    found = loci_of(cohort_of(x, Y, AGE[None]), genome_of(1504, 15), solver=solver, q=1e-4)
    copies = {105, *range(1500, 1504)}
    (place,) = [place for place, pick in enumerate(found.leads) if pick in copies]
    assert copies <= set(found.sets[place].predictors)


def test_the_regions_of_many_picks_are_those_of_plain_correlations():
    x = relatives.families(5, count=500, size=2, p=1000)
    picks = np.random.default_rng(0).permutation(np.arange(3, 1000, 10))
    cohort = cohort_of(x, x[0])
    r = np.abs(np.corrcoef(x)[picks])
    assert len(proxies._near_any(cohort, picks[picks < 500], cohort.predictors, 1)) < 700
    for found, row in zip(proxies.ld_proxies(cohort, picks, cohort.predictors, 1), r, strict=True):
        assert_array_equal(found, np.flatnonzero(row >= proxies.PROXY))
