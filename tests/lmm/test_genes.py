"""Gene-based tests, beside R's SKAT and on cohorts whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import rare
from helpers import REFERENCE, cohort_of
from mapping import SOLVERS, setup_of
from numpy.testing import assert_allclose
from scipy import stats

from catsis.cohort.cohort import Cohort
from catsis.lmm import genes as gene_module
from catsis.lmm import shards
from catsis.lmm.classes import ClassSetup
from catsis.lmm.genes import GeneTest
from catsis.lmm.model import FIRST_GUESS, NO_LEADS
from catsis.lmm.solvers.choice import compute_grm, solver_for
from catsis.stats.quadratic_forms import cauchy_p, chisq_mixture_p
from catsis.traits import TRAITS

COHORT, GENOME, GENES = rare.reference_exome()
COMMON = np.flatnonzero(GENOME.chromosomes < 2)


def cauchy(p):
    return stats.cauchy.sf(stats.cauchy.isf(np.minimum(p, 0.99)).mean())


def skats():
    """Where both limits take the same variants, they count as one."""
    table = pd.read_csv(REFERENCE / "skat.tsv", sep="\t").drop_duplicates(["gene", "burden", "skat"])
    return np.array(
        [
            [cauchy(own[names].to_numpy()) for names in ("burden", "skat", ["burden", "skat"])]
            for _, own in table.groupby("gene")
        ]
    )


def reference_test(solver):
    grm = compute_grm(replace(COHORT, predictors=COMMON), solver)
    return GeneTest(solver_for(COHORT, grm).lmm(NO_LEADS, FIRST_GUESS), np.concatenate(GENES))


@pytest.mark.parametrize(("solver", "tolerance"), [("dense", 0.005), ("iterative", 0.05)])
def test_without_the_saddlepoint_both_tests_are_skats(monkeypatch, solver, tolerance):
    monkeypatch.setattr(gene_module, "CHECKED_FROM", np.inf)
    monkeypatch.setattr(gene_module, "SOLVED_BELOW", 2)
    ours = np.array(list(reference_test(solver).of_each(GENES, 1)))[:, 1:4]
    assert_allclose(np.log10(ours), np.log10(skats()), rtol=tolerance, atol=tolerance)


def test_as_they_are_run_they_are_close_to_skats_for_a_normal_trait():
    carriers, *p, exact = np.transpose(list(reference_test("dense").of_each(GENES, 1)))
    assert_allclose(np.log10(p).T, np.log10(skats()), rtol=0.15, atol=0.15)
    assert carriers.tolist() == [COHORT.scores(own).any(axis=0).sum() for own in GENES]
    assert exact[p[-1] < 5e-4].tolist() == [True] * (p[-1] < 5e-4).sum() != []


@pytest.mark.parametrize("degrees", [1, 2, 7, 128])
def test_equal_weights_give_a_chi_square(degrees):
    p = np.array([0.999, 0.5, 0.01, 1e-8, 1e-200])
    found = [chisq_mixture_p(3 * q, np.full(degrees, 3.0)) for q in stats.chi2.isf(p, degrees)]
    assert_allclose(found, p, rtol=2e-3)


def test_two_pairs_of_weights_give_a_sum_of_exponentials():
    for q in (0.1, 5, 80, 900):
        exact = (4 * np.exp(-q / 8) - np.exp(-q / 2)) / 3
        assert chisq_mixture_p(q, np.array([4.0, 4, 1, 1, 0])) == pytest.approx(exact, rel=1e-5)


def test_cauchys_rule_follows_the_least_p_whatever_the_largest():
    assert cauchy_p(np.array([0.3])) == pytest.approx(0.3)
    assert cauchy_p(np.array([1e-200, 1.0])) == pytest.approx(2e-200)


def test_the_counted_allele_changes_nothing():
    x = COHORT.scores(COHORT.predictors)
    x[len(COMMON) :: 2] = 2 - x[len(COMMON) :: 2]
    flipped = setup_of(cohort_of(x, COHORT.y, COHORT.covariates), GENOME).gene_tests(GENES)
    pd.testing.assert_frame_equal(flipped, setup_of(COHORT, GENOME).gene_tests(GENES), rtol=1e-3)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_lone_carrier_or_three_among_few_cases_make_no_gene(solver):
    y = (np.arange(COHORT.n) % 50 == 0) * 1.0
    x = np.vstack([COHORT.scores(COMMON), np.eye(COHORT.n)[[0, 50, 100, 150]]])
    lone, three = setup_of(cohort_of(x, y), solver=solver).gene_tests([np.array([400]), np.arange(401, 404)])["p"]
    assert lone >= 0.02 * 0.5
    assert 0.02**3 * 0.5 <= three < 1e-3


def test_shards_change_no_genes_digit():
    def setup():
        return setup_of(COHORT, GENOME, solver="iterative")

    null = {name: array for name, array in shards.fit_null(setup()).items() if array is not None}
    gathered = shards.gather(setup(), null, [shards.scan_shard(setup(), null, GENES, (k, 3)) for k in (1, 2, 3)])
    pd.testing.assert_frame_equal(gathered, setup().gene_tests(GENES), check_exact=True)


def test_each_gene_has_the_tests_of_its_best_class():
    labels = np.digitize(COHORT.y, np.quantile(COHORT.y, [0.3, 0.9])) * 1.0
    cohort = replace(COHORT, y=labels, trait=TRAITS["multiclass"].with_classes(["low", "middle", "high"]))
    found = ClassSetup.of(compute_grm(cohort), GENOME, None).gene_tests(GENES[:3])
    alone = setup_of(cohort_of(COHORT.scores(COHORT.predictors), (labels == 2) * 1.0, COHORT.covariates), GENOME)
    assert found["class"][0] == "high"
    assert found["p"][0] == pytest.approx(3 * alone.gene_tests(GENES[:1])["p"][0], rel=0.02)


def test_a_gene_that_the_covariates_explain_has_no_test():
    own = GENES[0][:1]
    found = setup_of(replace(COHORT, covariates=COHORT.scores(own)), GENOME).gene_tests([own, GENES[1]])
    assert found["p"].isna().tolist() == [True, False]


def test_few_cases_among_siblings_give_no_excess_of_small_p():
    cohort, genome, genes = rare.exome(3, 1000, 600, common=400, design="sibships")
    liability = rare.liability(np.random.default_rng(3), cohort, genome, "sibships")
    p = setup_of(Cohort.whole(cohort.matrix, liability > np.quantile(liability, 0.98)), genome).gene_tests(genes)["p"]
    assert p.min() > 2e-4
    assert 0.01 < (p < 0.05).mean() < 0.075
