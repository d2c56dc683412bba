"""The p1 search, forward screening and the cut-off rules."""

from dataclasses import replace

import numpy as np
import pytest
import twins
from helpers import cohort_of, genotypes, search_of
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats
from sklearn.linear_model import Ridge

from catsis.errors import CatsisError
from catsis.paper import forward, round1
from catsis.paper.fast import lbfgs
from catsis.paper.fast.lbfgs_kernels import first_residuals
from catsis.paper.fast.split_fits import shard_of
from catsis.paper.permutation import Permuter
from catsis.paper.search import first_grid
from catsis.paper.select import cut
from catsis.settings.paper import SearchSettings, SelectSettings
from catsis.stats.saddlepoint import Draws
from catsis.stats.splits import Strata, Stream, assign_folds, generator, training_masks


def with_settings(cohort, size=None, **settings):
    return replace(search_of(cohort, size=size), settings=SearchSettings(**settings))


def assert_matches_scikit_learn(search, x, grid, ridge=1.0):
    for trial in search.trials(grid):
        expected = twins.mspe(
            x[search.screen(trial.p1).index], search.cohort.y, search.training, ridge, search.cohort.covariates
        )
        assert trial.mspe == pytest.approx(expected, abs=1e-4)
        assert trial.unconverged == 0


@pytest.mark.parametrize(
    ("n", "p", "ridge"), [(40, 300, 1), (150, 2000, 1), (150, 2000, 0.01), (700, 6000, 1), (300, 300, 20)]
)
def test_mspe_equals_scikit_learn(n, p, ridge):
    x, y = genotypes(n, n, p)
    search = with_settings(cohort_of(x, y), splits=12, ridge=ridge)
    assert_matches_scikit_learn(search, x, [5, search.first.size // 2 + 1, search.first.size], ridge)


def test_mspe_of_few_cases_equals_scikit_learn():
    """The screen separates them by far, so every gradient is short."""
    x = genotypes(2, 2000, 6000)[0]
    y = (np.random.default_rng(2).random(2000) < 0.03) * 1.0
    assert_matches_scikit_learn(with_settings(cohort_of(x, y), splits=6), x, [8, 9])


@pytest.mark.filterwarnings("ignore")
def test_mspe_with_a_covariate_that_some_splits_never_see_vary():
    x, y = genotypes(1, 200)
    rare = np.isin(np.arange(200), [np.flatnonzero(y == 0)[0], *np.flatnonzero(y)[:1]])
    search = with_settings(cohort_of(x, y, np.array([np.random.default_rng(0).normal(y), rare])), splits=60)
    assert (~search.training[:, rare].any(axis=1)).any()
    assert_matches_scikit_learn(search, x, [8])


def test_mspe_of_a_continuous_response_equals_ridge_regression():
    x, y = genotypes(9, missing=0)
    y = stats.zscore(y + x[4] + np.random.default_rng(0).normal(size=len(y)))
    search = with_settings(cohort_of(x, y), splits=5)
    z = stats.zscore(x[search.screen(8).index].T)
    errors = [np.mean((y[~m] - Ridge().fit(z[m], y[m]).predict(z[~m])) ** 2) for m in search.training]
    assert search.trials([8])[0].mspe == pytest.approx(np.mean(errors), abs=1e-6)


@pytest.mark.parametrize(("splits", "adjusted"), [(10, False), (40, True)])
def test_fits_on_two_bit_calls_equal_scikit_learn(monkeypatch, splits, adjusted):
    monkeypatch.setattr("catsis.cohort.genotypes.products.PACKED_FROM", 0)
    x, y = genotypes(8, 301, 2000)
    covariates = np.random.default_rng(0).normal(y)[None] if adjusted else None
    search = with_settings(cohort_of(x, y, covariates), splits=splits)
    assert_matches_scikit_learn(search, x, [8, 11, 15])


def test_the_kernels_probabilities_equal_scipys():
    eta = np.linspace(-50, 50, 2001)[None]
    for dtype, error in [(np.float32, 1e-6), (np.float64, 1e-9)]:
        misses = first_residuals(eta.astype(dtype), np.ones_like(eta, dtype))
        np.testing.assert_allclose(misses, special.expit(-eta), atol=error, rtol=0)


def test_stragglers_are_finished_by_newton(monkeypatch):
    monkeypatch.setattr(lbfgs, "MAX_STEPS", 2)
    x, y = genotypes(2)
    assert_matches_scikit_learn(with_settings(cohort_of(x, y), splits=5), x, [9])


def test_the_plain_fit_is_exact_where_it_exists_and_counted_where_not(caplog):
    x, y = genotypes(3, 400, 30)
    assert_matches_scikit_learn(with_settings(cohort_of(x, y), 8, splits=5, ridge=0), x, [6], ridge=0)
    x[9] = y
    search = with_settings(cohort_of(x, y), 6, splits=5, ridge=0)
    assert [trial.unconverged for trial in search.conclude(search.trials([5, 6]))[1]] == [5, 5]
    assert "10 of 10 fits in the search did not converge" in caplog.text


def test_a_trial_depends_on_neither_threads_nor_shards():
    search = with_settings(cohort_of(*genotypes(4)), splits=20)
    grid = first_grid(search.first, search.settings)
    whole = replace(search, threads=2).trials(grid)
    for count in (2, 3, 50):
        assert [
            trial for k in range(count) for trial in search.trials(shard_of(search.cohort, grid, k + 1, count))
        ] == whole


@pytest.mark.parametrize(
    ("splits", "ridge", "adjusted"), [(10, 1, True), (10, 0.01, False), (32, 1, True), (32, 0.01, False)]
)
def test_neighbours_that_share_their_set_up_equal_scikit_learn(splits, ridge, adjusted):
    x, y = genotypes(8, 150, 2000)
    x[1001::2] = x[1000::2]
    covariates = np.random.default_rng(0).normal(y)[None] if adjusted else None
    search = with_settings(cohort_of(x, y, covariates), splits=splits, ridge=ridge)
    assert len({tuple(sorted(search.screen(p1).index)) for p1 in (8, 11, 15)}) == 3
    assert_matches_scikit_learn(search, x, [8, 11, 15], ridge)


@pytest.mark.parametrize("quantitative", [False, True])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_racing_finds_the_full_searchs_p1_with_fewer_splits(seed, quantitative):
    x, y = genotypes(seed, 200, 1500)
    if quantitative:
        y = np.random.default_rng(seed).normal(y)
    full = with_settings(cohort_of(x, y), splits=100)
    racing = replace(full, settings=full.settings.changed(grid="racing"))
    best, all_trials = full.conclude(full.first_trials())
    p1, trials = racing.conclude(racing.first_trials())
    assert p1 == best
    assert [trial.p1 for trial in trials] == [trial.p1 for trial in all_trials]
    assert {trial.splits for trial in all_trials} == {100}
    assert {10, 100} <= {trial.splits for trial in trials} <= {10, 40, 100}
    for ours, theirs in zip(trials, all_trials, strict=True):
        if ours.splits == 100:
            assert ours.mspe == pytest.approx(theirs.mspe, abs=1e-4)


def test_a_race_of_few_splits_is_the_full_search():
    full = with_settings(cohort_of(*genotypes(4)), splits=7)
    assert replace(full, settings=full.settings.changed(grid="racing")).first_trials() == full.first_trials()


def test_equal_screens_tie_to_the_smaller_p1():
    search = with_settings(cohort_of(*genotypes(5, p=9)), splits=10)
    p1, trials = search.conclude(search.trials(first_grid(search.first, search.settings)))
    assert (p1, len({trial.mspe for trial in trials}), len(trials)) == (5, 1, 5)


def test_coarse_to_fine_ends_at_a_local_minimum_of_the_full_search():
    search = with_settings(cohort_of(*genotypes(6, 500, 3000)), splits=10, grid="coarse-to-fine")
    p1, trials = search.conclude(search.trials(first_grid(search.first, search.settings)))
    full = {trial.p1: trial.mspe for trial in search.trials(range(5, search.first.size + 1))}
    assert len(trials) < len(full) / 2
    assert full[p1] <= min(full.get(p1 - 1, 1), full.get(p1 + 1, 1)) + 5e-5


@given(st.integers(0, 10_000), st.integers(2, 12), st.booleans())
def test_splits_and_folds_are_stratified_and_keep_groups_whole(seed, count, grouped):
    rng = np.random.default_rng(seed)
    y = rng.permutation(np.arange(90) < rng.integers(6, 45)).astype(float)
    groups = rng.integers(0, 25, 90) if grouped else None
    folds = assign_folds(Strata.of_classes(y, groups), count, rng, "folds")
    masks = training_masks(Strata.of_classes(y, groups), 5, 0.75, seed)
    for part in [*masks, *(folds == fold for fold in range(1, folds.max() + 1))]:
        assert set(y[part]) == {0, 1}
        assert not grouped or not set(groups[part]) & set(groups[~part])
    if not grouped:
        assert all(np.ptp(np.bincount(folds[y == each])[1:]) <= 1 for each in (0, 1))
        assert np.abs(masks @ y - 0.75 * y.sum()).max() <= 0.5


def test_fewer_cases_than_folds_gives_fewer_folds(caplog):
    y = (np.arange(50) < 4).astype(float)
    assert assign_folds(Strata.of_classes(y, None), 10, np.random.default_rng(0), "fit.folds").max() == 4
    assert "Using 4 folds, not the 10 of fit.folds" in caplog.text
    with pytest.raises(CatsisError, match="one group"):
        assign_folds(Strata.of_classes(y, y.astype(int)), 10, np.random.default_rng(0), "fit.folds")


def forward_picks(cohort, **options):
    return forward.forward(cohort, round1.rank(cohort, round1.scan(cohort, "cat-sis")), **options).index.tolist()


@pytest.mark.parametrize("seed", range(6))
def test_forward_picks_what_its_definition_picks(monkeypatch, seed):
    monkeypatch.setattr("catsis.paper.fast.forward.LEADERS", 2)  # a tiny pool, so that guesses fail
    monkeypatch.setattr("catsis.paper.fast.forward.WORKING_CELLS", 0 if seed % 2 else 1 << 20)
    x, _ = genotypes(seed, 500, 400)
    rng = np.random.default_rng(seed)
    x[7] = x[0]
    y = (rng.logistic(size=500) < rng.choice([-1.5, 1.5], 12) @ (twins.imputed(x)[:12] - 0.55)).astype(float)
    covariates = rng.normal(y, 3, (seed % 3, 500))
    expected = twins.weighted_forward(x, y, covariates, 0.2) if len(covariates) else twins.forward(x, y, 0.2)
    assert len(expected) > 5
    monkeypatch.setattr("catsis.stats.saddlepoint.CHECKED_FROM", np.inf)  # the twins have no saddlepoint
    assert forward_picks(cohort_of(x, y, covariates), q=0.2) == expected


def test_weighted_forward_screening_loses_no_pick_in_a_large_cohort(monkeypatch):
    """The causal variants vary most in the stratum without cases, so an unweighted shortlist lacks them."""
    monkeypatch.setattr("catsis.paper.fast.forward.LEADERS", 2)
    monkeypatch.setattr("catsis.paper.fast.residual_scores.SPARE", 20)
    rng = np.random.default_rng(2)
    risky = np.arange(2000) < 400
    causal = (np.arange(300) < 6)[:, None]
    x = rng.binomial(2, np.where(risky, np.where(causal, 0.05, 0.3), np.where(causal, 0.5, 0.02))) * 1.0
    y = (rng.logistic(size=2000) < np.where(risky, 2.5 * x[:6].sum(axis=0) - 1.5, -6)) * 1.0
    picks = forward_picks(cohort_of(x, y, risky[None] * 1.0))
    monkeypatch.setattr("catsis.cohort.genotypes.products.PACKED_FROM", np.inf)
    assert picks == forward_picks(cohort_of(x, y, risky[None] * 1.0))
    assert len(set(picks) & set(range(6))) >= 4


def test_forward_passes_over_rare_flukes_and_goes_on(monkeypatch):
    monkeypatch.setattr("catsis.paper.fast.forward.LEADERS", 2)
    rng = np.random.default_rng(1)
    x, y = genotypes(1, 600, 300, missing=0)[0], (np.arange(600) < 30).astype(float)
    x[0] = rng.binomial(2, np.where(y, 0.68, 0.35))
    for j in range(10, 15):  # carried by two cases and nobody else: a chi-square of 38, but p is 0.002
        x[j] = np.isin(np.arange(600), np.flatnonzero(x[0] == 2)[2 * (j - 10) :][:2])

    def passes(residual, left, chisq, limit):
        z = np.copysign([np.sqrt(chisq)], residual @ left)
        return 10 ** -Draws.resampled(left).neg_log10_p(residual[None], z)[0] <= max(limit, 2 * stats.chi2.sf(chisq, 1))

    assert 10 in twins.forward(x, y)
    assert forward_picks(cohort_of(x, y)) == twins.forward(x, y, passes=passes) == [0]


@pytest.mark.parametrize("adjusted", [False, True])
def test_forward_picks_no_singleton_beside_a_true_locus(adjusted):
    """Given the locus, a case of low risk has a larger residual than the earlier null model can give."""
    for seed in range(10):
        rng = np.random.default_rng(seed)
        y = (np.arange(400) < 20) * 1.0
        x = np.vstack([rng.binomial(2, np.where(np.arange(400) < 17, 0.8, 0.1)), np.eye(400)[:40]])
        assert forward_picks(cohort_of(x, y, rng.normal(size=(int(adjusted), 400)))) == [0]


@pytest.mark.parametrize("binary", [False, True])
def test_forward_picks_few_rare_variants_of_a_risk_haplotype(binary):
    """Their carriers vary more than the others do. A check that pools all residuals picks about ten in each cohort."""
    extra = 0
    for seed in range(10):
        rng = np.random.default_rng(seed)
        locus = rng.binomial(2, 0.1, 600)
        x = np.vstack([locus, (rng.random((1500, 600)) < rng.uniform(0.01, 0.08, (1500, 1))) & (locus > 0)])
        y = rng.logistic(size=600) < 2.8 * locus - 4.2 if binary else np.exp(locus + 0.7 * rng.normal(size=600))
        picks = forward_picks(cohort_of(x * 1.0, y * 1.0))
        assert picks[0] == 0
        extra += len(picks) - 1
    assert extra < 10


def test_cutoff_rules():
    x, y = genotypes(7, 400, 300)
    cohort = cohort_of(x, y)
    first, scores = search_of(cohort).first, twins.residual_scores(x, y)
    ranked = np.sort(scores)[::-1][: first.size]

    def chosen(**settings):
        return cut(cohort, first, first.top, SelectSettings(**settings), "cat-sis", 1, 1).index.tolist()

    assert chosen() == twins.top(scores, 25)
    assert chosen(rule="threshold", threshold=0.15) == twins.top(scores, (scores > 0.15).sum())
    assert chosen(rule="max-ratio") == twins.top(scores, np.argmax(ranked[:-1] / ranked[1:]) + 1)
    rng = generator(1, Stream.PERMUTATIONS)
    limit = max(twins.residual_scores(x, y[rng.permutation(400)]).max() for _ in range(19))
    assert chosen(rule="permutation", permutations=19) == twins.top(scores, (scores > limit).sum())


def test_the_adjusted_permutation_threshold_of_a_continuous_response_permutes_residuals():
    x, y = genotypes(8, 100, 40)
    y = y + np.random.default_rng(1).normal(size=100)
    covariates, rng = np.random.default_rng(0).normal(y, 1, (1, 100)), generator(1, Stream.PERMUTATIONS)
    left = twins.residuals(y[None], covariates)[0]
    maxima = [twins.residual_scores(x, left[rng.permutation(100)], covariates).max() for _ in range(19)]
    found = Permuter(cohort_of(x, y, covariates), "cat-sis", False).threshold(19, 0.95, 1)
    assert found == pytest.approx(max(maxima) * left.std() / y.std())
