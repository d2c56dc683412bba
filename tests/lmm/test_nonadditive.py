"""The predictor with effects that do not add: its kernels, its variances, its file, and what it gains."""

import pickle
import stat

import numpy as np
import pytest
import relatives
from helpers import cohort_of
from mapping import Analysis, setup_of
from numpy.testing import assert_allclose
from scipy.optimize import minimize
from scipy.spatial.distance import cdist
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import polynomial_kernel, rbf_kernel

from catsis import CatSisClassifier, CatsisError, CatSisRegressor
from catsis.lmm.limits import check_nonadditive
from catsis.lmm.nonadditive.fitting import fit_nonadditive
from catsis.lmm.nonadditive.variances import fit_variances
from catsis.lmm.solvers.choice import compute_grm
from catsis.models.bend import Bend
from catsis.models.kernel_part import KernelPart, save_part
from catsis.models.profiles import Profile, Profiles
from catsis.models.similarity import Kernel, View

X = relatives.families(22, count=150)
Z = relatives.standardised(X)
TRAIN = np.arange(900) % 2 == 0
EPISTATIC = relatives.trait(X, 1, loci=0.5, background=0.2) + 0.6 * Z[105] * Z[305]
AGE = np.random.default_rng(0).normal(50, 10, 900)


def fitted(y, method, x=X, **options):
    estimator = CatSisClassifier if len(set(y)) == 2 else CatSisRegressor
    return estimator(method=method, **options).fit(x.T[TRAIN], y[TRAIN])


def heldout_errors(y):
    return [np.mean((fitted(y, method).predict(X.T) - y)[~TRAIN] ** 2) for method in ("mixed", "nonadditive")]


@pytest.fixture(scope="module")
def part():
    cohort = cohort_of(X, EPISTATIC).subset(TRAIN)
    return fit_nonadditive(compute_grm(cohort), Analysis(cohort).validated)[1]


def test_the_kernels_are_scikit_learns():
    cohort = cohort_of(X, EPISTATIC)
    weights = np.arange(1.0, 31)
    overlap = View.of(cohort, np.arange(30), weights).between(cohort.subset(~TRAIN), cohort.subset(TRAIN))
    rows = Z[:30].T * np.sqrt(weights / weights.sum())
    assert_allclose(Kernel((0,), 0.5).of([overlap]), rbf_kernel(rows[~TRAIN], rows[TRAIN], gamma=0.5), atol=1e-5)
    assert_allclose(Kernel((0, 0)).of([overlap]), polynomial_kernel(rows[~TRAIN], rows[TRAIN], 2, 1, 0), atol=1e-4)


@pytest.mark.parametrize("decay", [0, 1])
def test_profiles_lie_apart_as_rows_of_capped_likenesses_do(decay):
    cohort = cohort_of(X, EPISTATIC)
    training = cohort.subset(TRAIN)
    view = View.of(cohort, np.arange(600), np.ones(600))
    landmarks = np.arange(0, 450, 2)
    within = view.between(training, training)
    profiles = Profiles(Profile.of(decay, landmarks, within), within.with_only(landmarks))

    points = Z.T / np.sqrt(600)
    marks = points[TRAIN][landmarks]
    rows = rbf_kernel(points, marks, gamma=1) if decay else points @ marks.T
    to_others = np.where(np.arange(450)[:, None] == landmarks, -1, rows[TRAIN])
    rows = np.minimum(rows, np.quantile(to_others.max(axis=1), 0.9))
    rows -= rows.mean(axis=1, keepdims=True)
    distances = cdist(rows, rows[TRAIN], "sqeuclidean")
    distances *= 2 / distances[TRAIN].mean()
    assert_allclose(profiles.among_themselves().distances, distances[TRAIN], atol=1e-3)
    assert_allclose(profiles.with_others(view.between(cohort, training)).distances, distances, atol=1e-3)


@pytest.mark.parametrize("rough_start_from", [100, 2000])
def test_the_variances_reach_the_restricted_likelihoods_maximum(rough_start_from, monkeypatch):
    monkeypatch.setattr("catsis.lmm.nonadditive.variances.ROUGH_START_FROM", rough_start_from)
    z = Z[:, :200]
    kernels = [z.T @ z / 600, (z[[105, 305]].T @ z[[105, 305]] / 2) ** 2, rbf_kernel(z.T, gamma=1 / 1200)]
    fixed = np.vstack([np.ones(200), AGE[:200]])
    y = EPISTATIC[:200] + 0.3 * AGE[:200]

    def loss(ratios):
        covariance = np.eye(200) + np.tensordot(ratios, kernels, axes=1)
        volume = np.linalg.slogdet(covariance)[1] + np.linalg.slogdet(fixed @ np.linalg.solve(covariance, fixed.T))[1]
        return (volume + 198 * np.log(y @ relatives.projector(covariance, fixed) @ y)) / 2

    ours = fit_variances([each.astype(np.float32) for each in kernels], fixed, y)
    assert loss(ours) < minimize(loss, np.ones(3), bounds=[(0, 50)] * 3).fun + 0.1


def test_it_predicts_an_interaction_that_the_linear_predictor_cannot():
    linear, nonadditive = heldout_errors(EPISTATIC)
    assert nonadditive < 0.7 * linear


def test_it_predicts_dominance():
    linear, nonadditive = heldout_errors(relatives.trait(X, 2) + 1.5 * (X[305] > 0))
    assert nonadditive < 0.92 * linear


def test_it_predicts_what_small_populations_have_in_common_from_their_faint_drift():
    rng = np.random.default_rng(6)
    populations = np.arange(900) // 30
    x = rng.binomial(2, rng.normal(0.5, 0.1, (600, 30)).clip(0, 1)[:, populations]).astype(float)
    y = rng.normal(size=30)[populations] + 0.7 * rng.normal(size=900)
    linear, bent = (np.mean((fitted(y, each, x).predict(x.T) - y)[~TRAIN] ** 2) for each in ("mixed", "nonadditive"))
    assert bent < 0.85 * linear


def test_a_few_wild_values_cost_it_less_than_the_linear_predictor():
    y = relatives.trait(X, 7, loci=0, background=0.7)
    y[:900:40] += 8 * (-1) ** np.arange(23)  # all of these train
    linear, nonadditive = heldout_errors(y)
    assert nonadditive < 0.93 * linear


@pytest.mark.parametrize(("loci", "background"), [(0.4, 0), (0, 0.6), (0, 0)])
def test_it_loses_little_where_effects_add(loci, background):
    linear, nonadditive = heldout_errors(relatives.trait(X, 3, loci, background))
    assert nonadditive < 1.03 * linear


def test_rare_variants_alone_give_kernels_of_the_picks_and_none_of_profiles():
    rng = np.random.default_rng(0)
    x = rng.permuted(np.tile(np.arange(900) < 8, (200, 1)), axis=1) * 1.0
    cohort = cohort_of(x, 4 * x[:5].sum(axis=0) + rng.normal(size=900))
    kinship = compute_grm(cohort)
    assert not len(kinship.predictors)
    setup = setup_of(cohort)
    with pytest.raises(CatsisError, match="no predictor is common enough for a GRM"):
        setup.loci(0.1)
    kernels = fit_nonadditive(kinship, setup.predictor(setup.select(0.1), 1)[1])[1]
    assert not kernels.profiles
    assert set(range(5)) <= set(kernels.index)
    assert np.isfinite(kernels.added_to(np.zeros(900), cohort.scores)).all()


def test_the_bend_follows_a_floor_and_leaves_a_line_alone():
    scores, *noises = np.random.default_rng(1).normal(size=(100, 1000))
    floored = np.maximum(2 * scores, 0) - 0.8
    bent = Bend.fitted(scores, floored + 0.5 * noises[0] - scores)(scores)
    assert np.mean((bent - floored) ** 2) < 0.2 * np.mean((scores - floored) ** 2)
    costs = [np.mean((Bend.fitted(scores, noise)(scores) - scores) ** 2) for noise in noises]
    assert np.mean(costs) < 1 / 1000  # what one needless parameter would cost


def test_the_bend_lies_where_new_samples_scores_do():
    """Scores that start at 100 put the linear part's sum far from 0."""
    y = np.maximum(relatives.trait(X, 4, loci=0.1, background=0.85), 0)
    plain = fitted(y, "nonadditive")
    assert np.abs(plain._kernels.bend.heights).max() > 0.02 * y.std()
    assert_allclose(fitted(y, "nonadditive", X + 100).predict(X.T + 100), plain.predict(X.T), atol=0.01)


def test_a_covariates_curve_is_not_credited_to_the_predictors():
    x = np.vstack([AGE, X])
    y = np.exp(AGE / 10 - 5) + 0.1 * relatives.trait(X, 5, loci=0, background=0)
    linear, bent = (fitted(y, method, x, covariate_columns=[0]).predict(x.T) for method in ("mixed", "nonadditive"))
    assert np.corrcoef(bent[~TRAIN], y[~TRAIN])[0, 1] < np.corrcoef(linear[~TRAIN], y[~TRAIN])[0, 1] + 0.01


def test_a_binary_trait_gains_and_stays_calibrated():
    y = (EPISTATIC > 0.3) * 1.0
    linear, log_odds = (fitted(y, method).decision_function(X.T[~TRAIN]) for method in ("mixed", "nonadditive"))
    assert roc_auc_score(y[~TRAIN], log_odds) > roc_auc_score(y[~TRAIN], linear) + 0.02
    assert 0.7 < cohort_of(X, y).trait.regress(log_odds[None], y[~TRAIN]).coefficients[0] < 1.4


def test_a_strong_covariate_is_fitted_whatever_the_threads_and_the_traits_unit():
    x = np.vstack([AGE, X])
    y = EPISTATIC + 5 * AGE
    plain = fitted(y, "nonadditive", x, covariate_columns=[0]).predict(x.T)
    other = fitted(1e-6 * y + 1, "nonadditive", x, covariate_columns=[0], n_jobs=2).predict(x.T)
    assert_allclose(1e6 * (other - 1), plain, atol=1e-3)
    assert np.mean((plain - y)[~TRAIN] ** 2) < 1.1 * heldout_errors(EPISTATIC)[1]


def test_a_samples_prediction_is_its_own_and_survives_missing_calls():
    model = pickle.loads(pickle.dumps(fitted(EPISTATIC, "nonadditive")))
    new = X.T[~TRAIN].copy()
    whole = model.predict(new)
    assert_allclose(model.predict(new[7:8]), whole[7:8], atol=1e-10)
    new[np.random.default_rng(0).random(new.shape) < 0.03] = np.nan
    assert np.corrcoef(model.predict(new), whole)[0, 1] > 0.95
    assert abs(model.predict(np.full((1, 600), np.nan))[0] - EPISTATIC.mean()) < 0.3


def test_the_file_is_private_needs_no_pickle_and_gives_the_same(part, tmp_path):
    save_part(tmp_path / "training.npz", part)
    assert stat.S_IMODE((tmp_path / "training.npz").stat().st_mode) == 0o600
    assert dict(np.load(tmp_path / "training.npz", allow_pickle=False))["format_version"] == 3
    loaded = KernelPart.load(tmp_path / "training.npz", part.mark)
    assert_allclose(loaded.added_to(Z[0], X.__getitem__), part.added_to(Z[0], X.__getitem__))


def test_a_file_that_is_absent_damaged_newer_or_foreign_is_refused(part, tmp_path):
    path = tmp_path / "training.npz"
    with pytest.raises(CatsisError, match=r"training.npz: no such file.*--method mixed"):
        KernelPart.load(path, part.mark)
    save_part(path, part)
    with pytest.raises(CatsisError, match="of another run"):
        KernelPart.load(path, "0" * 16)
    for contents in (path.read_bytes()[:5000], b"", b"text"):
        path.write_bytes(contents)
        with pytest.raises(CatsisError, match="damaged"):
            KernelPart.load(path, part.mark)
    np.savez(path, format_version=4)
    with pytest.raises(CatsisError, match="Upgrade catsis"):
        KernelPart.load(path, part.mark)


def test_a_cohort_that_is_too_large_is_told_what_to_set():
    check_nonadditive(15_000)
    with pytest.raises(CatsisError, match=r"15,001\. Set mixed\.nonadditive: false"):
        check_nonadditive(15_001)
