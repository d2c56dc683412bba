"""Where there is nothing to find: rare variants, few cases, skewed traits, copies and relatives."""

import re

import numpy as np
import pandas as pd
import pytest
import relatives
import statsmodels.api as sm
from helpers import cohort_of
from mapping import SOLVERS, analyse, f2, genome_of, loci_of
from numpy.testing import assert_allclose

from catsis.evaluation.relatives import share_with_like_gaps, share_with_relatives
from catsis.mixed import distances
from catsis.mixed.copies import find_copies
from catsis.mixed.dense.kinship import compute_kinship

TRAITS = {
    "skewed": lambda liability: np.exp(1.2 * liability),
    "few cases": lambda liability: (liability > np.quantile(liability, 0.96)) * 1.0,
}


def unrelated(seed, p, n, low=0.1, high=0.5):
    rng = np.random.default_rng(seed)
    return rng.binomial(2, rng.uniform(low, high, (p, 1)), (p, n)) * 1.0


@pytest.fixture(params=["numbers", "bits"])
def either_distance(monkeypatch, request):
    """A large cohort's samples are compared by their bits."""
    if request.param == "bits":
        monkeypatch.setattr(distances, "BITS_FROM", 0)
        monkeypatch.setattr(distances, "ROWS_AT_ONCE", 50)


def copies_in(x, y=None):
    cohort = cohort_of(x, np.arange(float(x.shape[1])) if y is None else y)
    return find_copies(cohort, compute_kinship(cohort).predictors, 1)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("trait", TRAITS)
def test_rare_variants_tails_hold_where_the_chi_squares_do_not(trait, solver):
    x = np.vstack([unrelated(0, 300, 400), unrelated(1, 8000, 400, 0.001, 0.01)])
    traits = [TRAITS[trait](np.random.default_rng(seed).normal(size=400)) for seed in range(5)]
    found = [loci_of(cohort_of(x, y), solver=solver) for y in traits]
    tests = pd.concat(pd.DataFrame(vars(each.tests))[300:].dropna() for each in found)
    assert (tests["chisq"] > 10.83).mean() > 8e-3
    assert (tests["p"] < 1e-3).mean() < 1.5e-3
    assert sum(len(each.picks) for each in found) <= 1


def test_a_variant_of_the_population_that_varies_more_is_not_inflated():
    rng = np.random.default_rng(0)
    high = np.arange(500) < 120
    markers = rng.binomial(2, rng.uniform(0.1, 0.9, (300, 2))[:, high * 1])
    private = rng.binomial(2, np.where(high, 0.3, 0), (4000, 500))
    y = np.exp(1.2 * high + 0.5 * rng.normal(size=500))
    genome = genome_of(4300, 1)
    genome.chromosomes[:300] = 1
    tests = loci_of(
        cohort_of(np.vstack([markers, private]) * 1.0, y, high[None] * 1.0), genome, loco=True, q=1e-9
    ).tests
    assert (tests.chisq[300:] > 6.63).mean() > 0.05
    assert (tests.p[300:] < 0.01).mean() < 0.02


def test_a_rare_variant_with_a_true_effect_is_still_found():
    x = np.vstack([unrelated(0, 300, 600), np.arange(600) < 5])
    y = np.random.default_rng(1).normal(size=600) + 4 * x[300]
    for trait in (y, (y > 1.7) * 1.0):
        assert loci_of(cohort_of(x, trait)).picks.tolist() == [300]


def test_a_binary_traits_set_follows_the_logistic_likelihood():
    """The locus nearly decides the trait, and its proxies differ from it in a few samples."""
    rng = np.random.default_rng(4)
    x = unrelated(2, 200, 500)
    x[1:6] = np.where(rng.random((5, 500)) < 0.02, rng.binomial(2, 0.3, (5, 500)), x[0])
    y = (rng.logistic(size=500) < 2.5 * x[0] - 3) * 1.0
    (found,) = loci_of(cohort_of(x, y)).sets
    likelihoods = np.exp([sm.Logit(y, sm.add_constant(row)).fit(disp=0).llf for row in x[:6]])
    assert len(found.predictors) > 1
    assert 0 in found.predictors
    assert_allclose(found.probabilities, (likelihoods / likelihoods.sum())[found.predictors], atol=0.05)


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("errors", [0, 0.01])
def test_copies_give_the_results_of_the_lines_entered_once(binary, errors):
    rng = np.random.default_rng(0)
    lines = unrelated(3, 400, 80)
    y = lines[5] + rng.normal(size=80)
    y = (y > 1) * 1.0 if binary else y
    line = np.append(np.arange(80), np.arange(100) // 2)
    x = lines[:, line]
    x[:, 80:] = np.where(rng.random((400, 100)) < errors, 1, x[:, 80:])
    x[:, 80:][rng.random((400, 100)) < 20 * errors] = np.nan
    once = analyse(cohort_of(lines, y), genome_of(400, 4))
    found = analyse(cohort_of(x, y[line]), genome_of(400, 4))
    assert found.copies.original.tolist() == line.tolist()
    assert_allclose(found.loci.tests.p, once.loci.tests.p)
    assert found.variance.heritability.share == pytest.approx(once.variance.heritability.share)


@pytest.mark.usefixtures("either_distance")
def test_copies_with_their_own_records_have_their_mean():
    y = np.random.default_rng(0).normal(size=(2, 60))
    cohort = cohort_of(np.tile(unrelated(4, 200, 60), 2), y.ravel(), np.arange(120.0)[None])
    merged = find_copies(cohort, cohort.predictors, 1).once_each(cohort)
    assert_allclose(merged.y, y.mean(axis=0))
    assert_allclose(merged.covariates[0], np.arange(60) + 30)


@pytest.mark.usefixtures("either_distance")
def test_a_noisy_copy_needs_the_same_value():
    x = unrelated(5, 400, 100)
    x[:, 1] = np.where(np.arange(400) % 5, x[:, 0], x[:, 1])
    assert len(copies_in(x).repeats) == 0
    assert copies_in(x, np.arange(100.0).clip(1)).repeats.tolist() == [1]


@pytest.mark.parametrize(
    "x",
    [
        pytest.param(relatives.families(0), id="siblings"),
        pytest.param(f2(0, 400), id="a cross"),
        pytest.param(unrelated(0, 4, 300), id="few predictors"),
        pytest.param(np.abs(unrelated(0, 500, 200, 0.01, 0.03) - 2 * (np.arange(200) < 100)), id="distant populations"),
    ],
)
@pytest.mark.usefixtures("either_distance")
def test_these_have_no_copies(x):
    assert len(copies_in(x).repeats) == 0


@pytest.mark.usefixtures("either_distance")
def test_a_region_with_few_haplotypes_has_no_copies_and_the_run_says_so(caplog):
    rng = np.random.default_rng(0)
    copies = copies_in((rng.random((100, 4)) < 0.5)[:, rng.integers(4, size=(2, 600))].sum(axis=1) * 1.0)
    copies.warn([], None)
    assert len(copies.repeats) == 0
    assert "count as independent" in caplog.text


def test_relatives_in_another_fold_are_counted():
    folds = np.arange(240) % 2
    siblings = compute_kinship(cohort_of(relatives.families(1, p=2000), folds))
    assert share_with_relatives(siblings, folds) > 0.95
    assert share_with_relatives(siblings, np.arange(240) // 120) < 0.02
    assert share_with_relatives(compute_kinship(cohort_of(unrelated(1, 100, 240), folds)), folds) < 0.02


@pytest.mark.parametrize(("patterns", "share"), [(20, 1), (2, 0), (400, 0)])
def test_families_show_in_their_missing_calls_and_batches_do_not(patterns, share):
    gaps = (np.random.default_rng(0).random((500, patterns)) < 0.25)[:, np.arange(400) * patterns // 400]
    cohort = cohort_of(np.where(gaps, np.nan, unrelated(1, 500, 400)), np.zeros(400))
    assert share_with_like_gaps(cohort, np.arange(400) % 5) == pytest.approx(share, abs=0.02)


def test_the_soybeans_families_are_noticed(data):
    table = pd.read_csv(data / "cohorts/soybean_nam/gen.qa.csv.gz", index_col=0, usecols=range(0, 4313, 4))
    lines = table[table.index.str.startswith("DS11")]
    cohort = cohort_of(lines.to_numpy().T, np.zeros(len(lines)))
    assert share_with_like_gaps(cohort, np.arange(len(lines)) % 5) > 0.9
    assert share_with_like_gaps(cohort, lines.index.str[5:7].factorize()[0] % 5) < 0.1


def test_bits_find_the_copies_that_numbers_find_among_more_samples_than_a_tile(monkeypatch):
    rng = np.random.default_rng(0)
    x = relatives.families(2, count=250, p=400)
    x[:, [1100, 1499, 20]] = x[:, [3, 3, 1030]]
    x[rng.random(x.shape) < np.where(np.arange(1500) == 3, 0.6, 0.02)] = np.nan
    expected = copies_in(x).original
    monkeypatch.setattr(distances, "BITS_FROM", 0)
    assert copies_in(x).original.tolist() == expected.tolist()
    assert len(set(expected[[3, 1100, 1499, 20, 1030]])) == 2


@pytest.mark.parametrize(("contrasts", "warned"), [(False, False), (True, True)])
def test_a_heritability_that_the_traits_variance_belies_is_warned_of(caplog, contrasts, warned):
    """Effects that cancel between neighbours need a large variance each, and add up to little."""
    rng = np.random.default_rng(0)
    x = f2(0, 500, chromosomes=4, markers=30)
    effects = rng.normal(size=121)
    genetic = (np.diff(effects) if contrasts else effects[1:]) @ x
    found = loci_of(cohort_of(x, genetic / genetic.std() + rng.normal(size=500)), q=1e-300)
    assert (found.variance.heritability.share > 0.7) == warned
    said = [float(share) for share in re.findall(r"overstates .* which is about (\S+)", caplog.text)]
    assert said == pytest.approx([0.5] if warned else [], abs=0.05)
    assert found.variance.heritability.by_noise == pytest.approx(0.5 if warned else np.nan, abs=0.05, nan_ok=True)
