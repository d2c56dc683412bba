"""Leaving the tested chromosome out: which kinship each predictor gets, the picks under it, and their regions."""

import numpy as np
import pandas as pd
import pytest
import relatives
from helpers import cohort_of
from mapping import f2, genome_of, loci_of
from numpy.testing import assert_allclose
from scipy import stats

from catsis.lmm.genome import UNKNOWN, Genome, divide
from catsis.lmm.notes import IN_PEAK
from catsis.lmm.peaks import regions

X = f2(0, 200)
GENOME = genome_of(120, 8)
Y = 0.8 * (X[7] - X[37] + X[67]) + np.random.default_rng(1).normal(size=200)


def division(sizes, loco=None, unplaced=0):
    chromosomes = np.append(np.repeat(np.arange(len(sizes)), sizes), [UNKNOWN] * unplaced).astype(int)
    cohort = cohort_of(np.zeros((len(chromosomes), 4)), np.arange(4.0))
    return divide(cohort, Genome(chromosomes, 0.0 * chromosomes), cohort.predictors, loco)


@pytest.mark.parametrize(
    ("sizes", "unplaced", "reason", "if_asked"),
    [
        ([], 30, "no chromosomes", 0),
        ([30], 5, "one chromosome", 0),
        ([30, 30], 0, "only 2 chromosomes", 2),
        ([90, 5, 5], 0, "most common predictors lie on one", 3),
        ([5, 5, 5], 30, "most predictors have no chromosome", 3),
    ],
)
def test_too_poor_a_map_falls_back_and_says_why(sizes, unplaced, reason, if_asked):
    found = division(sizes, unplaced=unplaced)
    assert reason in found.fallback
    assert (len(found.parts), found.left_out) == (1, 0)
    assert division(sizes, True, unplaced).left_out == if_asked
    assert division(sizes, False, unplaced).fallback is None


def test_scaffolds_are_left_out_in_groups_and_unplaced_predictors_not_at_all():
    sizes = [1000, 1000, *[2] * 1500]
    parts = division(sizes, unplaced=10).parts
    assert np.concatenate([part.places for part in parts]).tolist() == list(range(5010))
    assert [len(part.places) for part in parts[:2]] == [1000, 1000]
    assert 10 < len(parts) < 40
    assert all(part.left_out.tolist() == part.places.tolist() and part.places[0] % 2 == 0 for part in parts[:-1])
    assert len(parts[-1].left_out) == 0


def score_chisq(x, y, given, kinship):
    fixed = np.vstack([np.ones(len(y)), *given])
    p = relatives.projector(np.eye(len(y)) + relatives.reml_ratio(kinship, y, fixed) * kinship, fixed)
    return (x @ p @ y) ** 2 / (x @ p @ x) / (y @ p @ y / (len(y) - len(fixed)))


def test_each_pick_has_its_twins_p_under_both_kinships():
    loci = loci_of(cohort_of(X, Y), GENOME)
    assert sorted(loci.leads // 15) == [0, 2, 4]
    for place, pick in enumerate(loci.leads):
        others = X[GENOME.chromosomes != GENOME.chromosomes[pick]]
        for found, kinship in ((loci.p, relatives.kinship(others)), (loci.p_background, relatives.kinship(X))):
            expected = stats.chi2.logsf(score_chisq(X[pick], Y, X[loci.leads[:place]], kinship), 1)
            assert np.log(found[place]) == pytest.approx(expected, rel=0.05)


def test_a_binary_traits_scan_equals_its_twin():
    y = (np.quantile(Y, 0.7) < Y) * 1.0
    expected = relatives.logistic_mixed_chisq(X[15:], y, np.ones((1, 200)), tested=X[:15])
    assert_allclose(loci_of(cohort_of(X, y), GENOME).tests.chisq[:15], expected, rtol=0.02, atol=0.01)


@pytest.mark.parametrize("solver", ["dense", "iterative"])
@pytest.mark.parametrize(("size", "least"), [(1, 0.96), (10, 0.92)])
def test_a_binary_traits_chi_squares_average_1_on_a_chromosome_without_effects(solver, size, least):
    """Quasi-likelihood alone is too cautious, and the residuals' own variance is too bold among siblings."""
    rng = np.random.default_rng(size)
    parents = rng.random((2, 2, 3400, 600 // size)) < 0.3
    passed = rng.random((2, 3400, 600)) < 0.5
    x = np.where(passed, *parents.repeat(size, axis=3)).sum(axis=0) * 1.0
    liability = rng.normal(size=400) @ (x[:400] - 0.6) / 13 + rng.normal(0, 0.8, 600)
    genome = Genome((np.arange(3400) >= 400) * 1, np.zeros(3400))
    found = loci_of(cohort_of(x, (liability > 0.7) * 1.0), genome, solver=solver, loco=True, q=1e-300)
    assert least < found.tests.chisq[400:].mean() < 1.04


def test_false_gives_the_whole_kinship():
    whole = loci_of(cohort_of(X, Y), GENOME, loco=False)
    assert whole.tests.p.tolist() == loci_of(cohort_of(X, Y)).tests.p.tolist()
    assert whole.p_background.tolist() == whole.p.tolist()


def test_a_marker_on_the_wrong_chromosome_is_no_second_locus():
    x = X.copy()
    x[110] = x[7]
    loci = loci_of(cohort_of(x, Y), GENOME)
    assert len(loci.leads) == 3
    assert len({7, 110}.intersection(loci.passed_over.index)) >= 1


def test_every_hit_of_the_scan_is_a_locus_or_has_its_reason():
    loci = loci_of(cohort_of(X, Y), GENOME)
    limit = 0.1 * (len(loci.leads) + 1) / 120
    passed = loci.passed_over
    assert {*passed.index, *loci.leads} == {*np.flatnonzero(loci.tests.p <= limit), *loci.leads}
    assert (passed.p_given_loci > limit).all()
    linked = np.array(passed.reason) == IN_PEAK
    assert linked.sum() > 10
    assert (loci.leads[passed.locus - 1] // 15 == passed.index // 15)[linked].all()
    assert_allclose(passed.r2, np.corrcoef(X)[passed.index, loci.leads[passed.locus - 1]] ** 2)


def test_a_rich_stretch_gives_one_region_and_no_set():
    x = f2(2, 600, markers=30)
    y = 0.06 * x[:60].sum(axis=0) + 0.07 * x[120:150].sum(axis=0) + np.random.default_rng(2).normal(size=600)
    loci = loci_of(cohort_of(x, y + 1.2 * x[195]), genome_of(240, 8))
    assert len(loci.leads) > 8
    assert [pick for pick, found in zip(loci.leads, loci.sets, strict=True) if len(found.predictors)] == [195]
    assert loci.leads[loci.p_background.argmin()] == 195
    assert loci.regions.max() < len(loci.leads)


def test_regions_follow_linkage_and_never_cross_chromosomes():
    x = X.copy()
    x[50] = x[2]
    assert regions(cohort_of(x, Y), GENOME, np.array([2, 20, 4, 50, 14, 22])).tolist() == [1, 2, 1, 3, 4, 2]
    unmapped = cohort_of(x, Y)
    assert regions(unmapped, Genome.unmapped(unmapped), np.array([2, 20, 4, 50])).tolist() == [1, 2, 1, 1]


def test_the_listeria_cross_has_its_known_loci(data):
    table = pd.read_csv(data / "cohorts/listeria_cross/listeria.csv", dtype=str)
    markers = table.filter(regex=r"^D\w+M")
    hours = pd.to_numeric(table["T264"][2:], errors="coerce").dropna()
    x = markers.loc[hours.index].map({"A": 0, "H": 1, "B": 2}.get).to_numpy(float).T
    genome = Genome(markers.iloc[0].factorize()[0], 1 + markers.iloc[1].to_numpy(float))
    picks = loci_of(cohort_of(x, hours.to_numpy()), genome).leads
    assert markers.iloc[0, picks[:2]].tolist() == ["5", "13"]
