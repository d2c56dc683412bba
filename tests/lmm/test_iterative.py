"""The iterative solver: its algebra against plain float64, and its findings against GEMMA and the dense solver."""

import json

import numpy as np
import pandas as pd
import pytest
import relatives
import twins
from helpers import REFERENCE, cohort_of
from mapping import Analysis, genome_of, loci_of, solver_of
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from catsis.cohort.genotypes import products
from catsis.cohort.genotypes.products import Genotypes
from catsis.errors import CatsisError
from catsis.evaluation.relatives import share_with_relatives
from catsis.lmm import shards
from catsis.lmm.genome import WHOLE, Part
from catsis.lmm.limits import choose_solver
from catsis.lmm.model import NO_LEADS, Start
from catsis.lmm.solvers.choice import compute_grm
from catsis.lmm.solvers.iterative import conjugate, fits, grm, probing, scan, search
from catsis.lmm.solvers.iterative.systems import Batch, Design, System
from catsis.lmm.stage import Setup

X, Y, AGE = relatives.reference_study()
COHORT = cohort_of(X, Y, AGE[None])
BINARY = cohort_of(X, (np.median(Y) < Y) * 1.0, AGE[None])
FIXED = np.array([np.ones(len(Y)), AGE])
GENOME = genome_of(1500, 3)
FIRST_THIRD = Part(np.arange(500), np.arange(500))


def system_of(cohort, picks=NO_LEADS, weights=None, part=WHOLE, ratio=2.0):
    design = Design.of(cohort, compute_grm(cohort, "iterative"), np.array(picks))
    return System(design.weighted(np.ones(cohort.n) if weights is None else weights), part, ratio)


@pytest.fixture(scope="module")
def loci():
    return loci_of(COHORT, GENOME, solver="iterative")


def test_one_batch_solves_for_parts_weights_and_folds_as_the_plain_inverse_does():
    rng = np.random.default_rng(0)
    weights = rng.uniform(0.05, 1, 420) * (np.arange(420) % 5 > 0)
    whole = system_of(COHORT, [105, 106])
    fold = System(whole.design.weighted(weights), FIRST_THIRD, 0.5)
    rows = 1e-20 * rng.normal(size=(2, 420))
    ours = conjugate.p_times([whole, fold], rows, tolerance=1e-4) * 1e20

    fixed = np.vstack([FIXED, twins.imputed(X)[[105, 106]]])
    covariance = np.eye(420) + 2 * relatives.kinship(X)
    assert_allclose(ours[0], relatives.projector(covariance, fixed) @ rows[0] * 1e20, atol=1e-3)
    used = weights > 0
    covariance = np.diag(1 / weights[used]) + 0.5 * relatives.kinship(X[500:])[np.ix_(used, used)]
    assert_allclose(ours[1, used], relatives.projector(covariance, fixed[:, used]) @ rows[1, used] * 1e20, atol=1e-3)
    assert not ours[1, ~used].any()


def test_a_rough_logistic_fit_leaves_no_sample_a_log_odds_outside_the_model():
    """One that followed the iteration's error could swing for ever under the whole kinship's weights."""
    design = system_of(BINARY).design
    starts = [Start(0.4, np.zeros(420), slack=0.5)] * 2
    fit = fits.pql_fits(design, [WHOLE, FIRST_THIRD], starts, fits.Estimate(0.4, 0.1, 0.8), None)[1]
    fixed_part = fit.eta - fit.system.ratio * relatives.kinship(X[500:]) @ fit.py
    assert_allclose(relatives.projector(np.eye(420), FIXED) @ fixed_part, 0, atol=1e-3)


def test_large_families_take_few_passes_with_the_preconditioner_and_many_without(monkeypatch):
    x = relatives.families(3, count=12, size=40, p=300)
    system = system_of(cohort_of(x, x[0]), ratio=20.0)
    row = np.random.default_rng(0).normal(size=(1, 480))
    monkeypatch.setattr(conjugate, "MAX_PASSES", 25)
    assert conjugate.p_times([system], row, 1e-3).any()
    monkeypatch.setattr(Batch, "precondition", lambda _, rows: rows)
    with pytest.raises(CatsisError, match="did not converge"):
        conjugate.p_times([system], row, 1e-3)


def test_an_iteration_that_does_not_converge_gives_no_numbers(monkeypatch):
    monkeypatch.setattr(conjugate, "MAX_PASSES", 5)
    with pytest.raises(CatsisError, match=r"did not converge in 5 passes.*mixed\.solver: dense"):
        loci_of(COHORT, solver="iterative")


@pytest.mark.parametrize(("noise", "most_columns", "error"), [(0.015, 200, 0.05), (0.2, 16, 0.3)])
def test_probed_solutions_give_the_gram_matrix_as_closely_as_is_asked(monkeypatch, noise, most_columns, error):
    monkeypatch.setattr(probing, "NOISE", noise)
    monkeypatch.setattr(probing, "LINKED", 0.5)
    solved = []
    monkeypatch.setattr(probing, "p_times", lambda *given: solved.append(len(given[1])) or conjugate.p_times(*given))
    index = np.sort(np.append(np.arange(0, 1500, 30), [31, 65]))
    system = system_of(COHORT)
    genotypes = Genotypes(COHORT, index)
    (gram,) = probing.solved_grams([(system, genotypes)])
    z = relatives.standardised(X)[index]
    exact = z @ relatives.projector(np.eye(420) + 2 * relatives.kinship(X), FIXED) @ z.T
    assert_allclose(np.diagonal(gram), np.diagonal(exact), rtol=error)
    assert gram[1, 2] == pytest.approx(exact[1, 2], rel=error)
    assert sum(solved) <= most_columns


def test_the_heritability_and_the_scan_agree_with_gemmas(loci):
    null = json.loads((REFERENCE / "gemma_null.json").read_text())
    variance = Analysis(COHORT, solver="iterative").variance()
    assert variance.heritability.share == pytest.approx(null["pve"], abs=0.02)
    assert variance.heritability.se == pytest.approx(null["se"], rel=0.1)
    gemma = pd.read_csv(REFERENCE / "gemma_loco.tsv", sep="\t")
    expected = stats.t.isf(gemma["p_score"] / 2, len(Y) - 3) ** 2
    assert np.corrcoef(loci.tests.chisq, expected)[0, 1] > 0.999
    assert loci.tests.chisq.sum() == pytest.approx(expected.sum(), rel=0.03)
    assert loci.tests.exact[loci.leads[0]]
    assert loci.tests.chisq[loci.leads[0]] == pytest.approx(expected[loci.leads[0]], rel=0.02)


def test_under_one_kinship_the_leaders_are_solved_for_and_rough_others_are_warned_of(monkeypatch, caplog):
    monkeypatch.setattr(grm, "MOST_DIRECTIONS", 3)
    x = np.vstack([X, np.repeat(X[::30], 10, axis=0)])  # some variants have far more linkage than others
    ours, dense = (loci_of(cohort_of(x, Y), solver=name, q=1e-300).tests for name in ("iterative", "dense"))
    assert not ours.exact[dense.chisq < 2].any()
    assert ours.exact[dense.chisq > 10].all()
    assert_allclose(ours.se[ours.exact], dense.se[ours.exact], rtol=0.02)
    assert "not marked exact may be off by" in caplog.text


def test_a_binary_traits_scan_agrees_with_the_logistic_mixed_model():
    x = relatives.families(4, count=30)
    age = AGE[:180]
    y = (relatives.trait(x, 5, loci=0.1, background=0.6) + 0.05 * age > 3) * 1.0
    expected = relatives.logistic_mixed_chisq(x, y, np.array([np.ones(180), age]))
    assert_allclose(loci_of(cohort_of(x, y, age[None]), solver="iterative").tests.chisq, expected, rtol=0.08, atol=0.05)


@pytest.mark.parametrize(("cohort", "q"), [(COHORT, 1e-4), (BINARY, 0.01)], ids=["quantitative", "binary"])
def test_the_leading_loci_are_the_dense_solvers(cohort, q):
    ours, dense = (loci_of(cohort, genome_of(1500, 15), solver=name, q=q) for name in ("iterative", "dense"))
    assert sorted(ours.leads // 10) == sorted(dense.leads // 10) == [10, 30, 50]
    order = np.argsort(ours.leads)
    theirs = np.argsort(dense.leads)
    assert_array_equal(ours.leads[order], dense.leads[theirs])
    assert_allclose(ours.effects[order], dense.effects[theirs], rtol=0.02)
    assert_allclose(ours.se[order], dense.se[theirs], rtol=0.02)
    assert np.log(ours.p_background[0]) == pytest.approx(np.log(dense.p_background[0]), rel=0.03)
    assert 505 in ours.sets[order[2]].predictors
    for own, other in zip(order, theirs, strict=True):
        assert set(dense.sets[other].predictors) <= set(ours.sets[own].predictors)
    variance = Analysis(cohort, solver="iterative").variance()
    for expected in Analysis(cohort, solver="dense").variance().rows():
        assert getattr(variance, expected["part"]).share == pytest.approx(expected["share"], abs=0.02)


def test_a_weak_pick_has_no_second_chance(monkeypatch):
    monkeypatch.setattr(search, "FIRM", 1e-30)
    monkeypatch.setattr(grm, "MOST_DIRECTIONS", 64)  # they only precondition
    rng = np.random.default_rng(1)
    x = rng.binomial(2, 0.3, (600, 1200)) * 1.0
    y = rng.choice([-1, 1], 150) @ x[:150] + rng.normal(0, 6, 1200)
    found = loci_of(cohort_of(x, y), genome_of(600, 12), solver="iterative", q=0.2)
    assert len(found.leads) > search.FIRST_ROOM
    assert (found.p >= found.tests.p[found.leads] * (1 - 1e-9)).all()
    assert (found.leads >= 150).mean() <= 0.2


def test_threads_change_no_digit_and_a_seed_changes_little(monkeypatch, loci):
    monkeypatch.setattr(products, "BLOCK", 256)
    cohort = BINARY.subset(np.arange(420) < 240)
    one, two = (Analysis(cohort, GENOME, threads, "iterative") for threads in (1, 2))
    assert_array_equal(one.loci.tests.p, two.loci.tests.p)
    assert_array_equal(one.loci.effects, two.loci.effects)
    assert_array_equal(one.predictor.model.coefficients, two.predictor.model.coefficients)
    share = solver_of(COHORT, "iterative", seed=2).lmm(NO_LEADS, None).h2
    assert 1e-6 < abs(share - solver_of(COHORT, "iterative").lmm(NO_LEADS, None).h2) < 0.03


@pytest.mark.parametrize("cohort", [COHORT, BINARY], ids=["quantitative", "binary"])
def test_shards_change_no_digit(monkeypatch, cohort):
    monkeypatch.setattr(scan, "BLOCK", 200)
    cohort = cohort.subset(np.arange(cohort.n) < 200)

    def setup():
        return Setup.of(compute_grm(cohort, "iterative"), GENOME, None, False, axes=np.linspace(-1, 1, 200)[None])

    whole = setup().loci(q=0.1)
    null = {name: array for name, array in shards.fit_null(setup()).items() if array is not None}
    gathered = setup()
    shards.gather(gathered, null, [shards.scan_shard(setup(), null, [], (at + 1, 11)) for at in range(11)])
    joined = gathered.loci(q=0.1)
    assert_array_equal(joined.tests.p, whole.tests.p)
    assert_array_equal(joined.effects, whole.effects)


def test_relatives_are_found_without_the_matrix():
    folds = np.arange(240) % 2
    siblings = solver_of(cohort_of(relatives.families(1, p=2000), folds), "iterative").grm
    assert share_with_relatives(siblings, folds) > 0.95
    assert share_with_relatives(siblings, np.arange(240) // 120) < 0.02


def test_auto_takes_the_iterative_solver_for_many_samples():
    assert choose_solver(None, 500, has_numbers=False) == choose_solver(None, 3000, has_numbers=True) == "dense"
    assert choose_solver(None, 3000, has_numbers=False) == choose_solver(None, 40_000, has_numbers=True) == "iterative"
    assert choose_solver("dense", 40_000, has_numbers=False) == "dense"
