"""Dominance, the variance that a locus explains, and its support interval."""

from dataclasses import replace

import numpy as np
import pytest
import relatives
import statsmodels.api as sm
from helpers import cohort_of
from mapping import SOLVERS, f2, genome_of, loci_of
from numpy.testing import assert_allclose

from catsis.cohort.genotypes.matrix import Matrix
from catsis.io.allele_scale import AlleleScale
from catsis.lmm.genome import Genome
from catsis.lmm.intervals import support_interval

X = f2(0, 500, chromosomes=3)
GENOME = genome_of(45, 3)
NOISE = np.random.default_rng(1).normal(size=500)
Y = 0.9 * X[7] + 0.5 * (X[7] == 1) + 1.0 * (X[22] == 1) + NOISE


def twin(y, family=None):
    design = sm.add_constant(np.column_stack([X[7], X[22], X[7] == 1, X[22] == 1]))
    return sm.GLM(y, design, family).fit()


@pytest.mark.parametrize("solver", SOLVERS)
def test_both_kinds_of_locus_get_the_effects_of_least_squares(solver):
    loci = loci_of(cohort_of(X, Y), GENOME, solver=solver)
    assert loci.leads.tolist() == [7, 22]
    assert loci.by_dominance.tolist() == [False, True]
    assert loci.selection.leads.tolist() == [7]
    fit = twin(Y)
    assert_allclose(loci.dominance, fit.params[3:], atol=0.02)
    assert_allclose(loci.effects, fit.params[1:3], atol=0.08)
    assert_allclose(np.log10(loci.p_dominance), np.log10(fit.pvalues[3:]), rtol=0.3)
    parts = [fit.params[1] * X[7] + fit.params[3] * (X[7] == 1), fit.params[4] * (X[22] == 1)]
    assert_allclose(loci.explained.sum(axis=1), np.var(parts, axis=1) / Y.var(), atol=0.02)
    assert (loci.intervals[:, 0] < 7999).all()
    assert (loci.intervals[:, 1] > 7999).all()
    assert np.ptp(loci.intervals, axis=1).max() <= 4000


def test_a_binary_traits_dominance_is_in_log_odds():
    y = (np.random.default_rng(2).logistic(size=500) < 1.5 * X[7] + 2.5 * (X[22] == 1) - 3) * 1.0
    loci = loci_of(cohort_of(X, y), GENOME)
    assert loci.leads.tolist() == [7, 22]
    assert loci.dominance[1] == pytest.approx(twin(y, sm.families.Binomial()).params[4], rel=0.15)
    assert loci.explained[0, 0] == pytest.approx(np.corrcoef(X[7], y)[0, 1] ** 2, abs=0.02)


def test_conditioning_on_a_locus_takes_its_dominance_too():
    x = np.vstack([X[:23], X[22], X[23:]])
    cohort = cohort_of(x, Y, x[[22]])
    cohort = replace(cohort, predictors=np.delete(cohort.predictors, 22))
    assert loci_of(cohort).leads.tolist() == [7, 23]
    assert loci_of(replace(cohort, conditioned=np.array([22]))).leads.tolist() == [7]


def test_loci_in_a_cross_do_not_hide_each_other_by_genomic_control():
    loci = loci_of(cohort_of(X, 0.7 * (X[[7, 22, 37]] == 1).sum(axis=0) + NOISE), GENOME)
    assert sorted(loci.leads) == [7, 22, 37]


def test_centred_scores_have_the_same_dominance():
    plain = cohort_of(X, Y)
    centred = replace(plain, matrix=replace(Matrix.of_scores([X - 1]), allele_scale=AlleleScale(2, -1, 1)))
    assert_allclose(loci_of(centred, GENOME).dominance, loci_of(plain, GENOME).dominance, rtol=1e-3)


def test_inbred_lines_and_polyploids_have_none():
    plain = cohort_of(X, Y)
    tetraploid = replace(plain, matrix=replace(plain.matrix, allele_scale=AlleleScale.of_copies(4)))
    for cohort in (tetraploid, cohort_of(2.0 * (X > 0), Y)):
        loci = loci_of(cohort, GENOME)
        assert len(loci.leads)
        assert np.isnan([loci.dominance, loci.p_dominance]).all()


def test_inbreeding_depression_is_no_locus():
    rng = np.random.default_rng(3)
    inbreeding = np.where(np.arange(600) < 200, 0.8, 0)
    haplotypes = rng.random((2, 300, 600)) < 0.4
    x = haplotypes[0] + np.where(rng.random((300, 600)) < inbreeding, *haplotypes) * 1.0
    assert not loci_of(cohort_of(x, rng.normal(size=600) - 3 * inbreeding)).by_dominance.any()


def test_missing_calls_that_follow_the_trait_are_no_dominance():
    x = X.copy()
    x[30, NOISE > 0.5] = np.nan
    assert not len(loci_of(cohort_of(x, NOISE), GENOME).leads)


def test_families_environments_are_no_dominance():
    x = relatives.families(4, count=15, size=30, p=300)
    rng = np.random.default_rng(4)
    assert not loci_of(cohort_of(x, rng.normal(size=15).repeat(30) + rng.normal(size=450))).by_dominance.any()


def test_an_interval_holds_a_cause_that_was_left_out():
    cohort = cohort_of(X, X[7] + NOISE)
    loci = loci_of(replace(cohort, predictors=np.delete(cohort.predictors, 7)), GENOME)
    assert loci.leads[0] in (6, 8)
    assert loci.intervals[0, 0] < 7999 < loci.intervals[0, 1]


@pytest.mark.parametrize(
    ("positions", "supporting", "expected"),
    [
        ([0, 10, 20, 30, 40], [2], [10, 30]),
        ([0, 10, 20, 30, 40], [0, 1], [0, 20]),
        ([25, 35, 45, 55, 65], [0, 4], [5, 85]),
        ([0, *range(500, 520), 1000], [10], [504, 514]),
        ([7, 7], [0], [np.nan, np.nan]),
    ],
)
def test_an_interval_runs_on_to_the_flanking_markers(positions, supporting, expected):
    cohort = cohort_of(X[: len(positions)], Y)
    genome = Genome(np.zeros(len(positions), int), 1.0 + np.array(positions))
    chisq = np.where(np.isin(cohort.predictors, supporting), 50.0, 20)
    assert_allclose(support_interval(cohort, genome, supporting[0], cohort.predictors, chisq), expected)
