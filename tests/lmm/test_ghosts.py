"""A marker between two causal variants is picked first, and must not stay."""

import numpy as np
import pytest
import statsmodels.api as sm
from helpers import cohort_of
from mapping import SOLVERS, f2, genome_of, loci_of
from numpy.testing import assert_allclose
from scipy import stats

from catsis.lmm.selection import JointFit, Rule, backward_elimination

RNG = np.random.default_rng(3)
X = f2(3, 500, chromosomes=4)
X[5] = np.rint((X[2] + X[9]) / 2 + RNG.normal(0, 0.01, 500))
Y = X[2] + X[9] + RNG.normal(0, 0.6, 500)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("y", "loco"), [(Y, None), (Y, False), ((np.median(Y) < Y) * 1.0, None)], ids=["quantitative", "one K", "binary"]
)
def test_the_loci_are_the_two_causal_variants(y, loco, solver):
    loci = loci_of(cohort_of(X, y), genome_of(60, 4), solver=solver, loco=loco, q=0.01)
    assert np.nanargmax(loci.tests.chisq) == 5 or loco is False
    assert sorted(loci.leads) == [2, 9]
    assert np.log(loci.p[0]) == pytest.approx(np.log(loci.tests.p[loci.leads[0]]), rel=0.02)
    if loco is None:
        (given_loci,) = loci.passed_over.p_given_loci[loci.passed_over.index == 5]
        assert loci.selection.rule.limit(2) < given_loci <= 1


def test_weak_picks_do_not_ease_the_dense_solvers_rule():
    rng = np.random.default_rng(1)
    x = rng.binomial(2, 0.3, (200, 300)) * 1.0
    loci = loci_of(cohort_of(x, x[:40].sum(axis=0) + rng.normal(0, 3, 300)), genome_of(200, 5), q=0.3)
    strong = (loci.p <= 0.3 / 200).sum()
    assert 0 < strong < len(loci.leads)
    assert loci.p.max() <= loci.selection.rule.limit(len(loci.leads)) == pytest.approx(0.3 * (strong + 1) / 200)


def test_the_ghost_is_dropped_with_walds_p_of_least_squares():
    order = [5, 2, 9]
    fit = sm.OLS(Y, sm.add_constant(X[order].T)).fit()
    joint = JointFit(np.arange(3), np.ones(3, bool), fit.params[1:], fit.cov_params()[1:, 1:])
    expected = -np.log10(stats.chi2.sf(fit.tvalues[1] ** 2, 1))
    assert_allclose(backward_elimination([joint], np.full(3, 1e-5), Rule(0.1, 60)), [expected, np.nan, np.nan])
    assert_allclose(joint.without(0).effects, sm.OLS(Y, sm.add_constant(X[order[1:]].T)).fit().params[1:])
