"""Missing calls in blocks: what the non-additive predictor learns from them, where it must not, and what it says."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import cohort_of
from numpy.testing import assert_allclose
from sklearn.metrics import roc_auc_score
from sklearn.metrics.pairwise import rbf_kernel

from catsis import CatSisClassifier, CatSisRegressor
from catsis.mixed.nonadditive.gaps import view_of_gaps, with_telling_gaps
from catsis.models.similarity import Kernel, View

RNG = np.random.default_rng(0)
FAMILY = np.arange(800) // 80
TRAIN = np.arange(800) % 2 == 0
MARKERS = np.arange(300)
CALLS = 2.0 * RNG.integers(2, size=(300, 800))
IS_GAP = ((RNG.random((300, 10)) < 0.3) & (MARKERS[:, None] > 0))[:, FAMILY]
X = np.where(IS_GAP, np.nan, CALLS)
"""Ten families of inbred lines, each with calls where it segregates. So the calls do not tell them apart."""
NOISE = RNG.normal(size=800)
LUCK = RNG.random(CALLS.shape)
IS_CASE = FAMILY < 5
GENETIC = np.linspace(-2, 2, 10)[FAMILY] + 2 * (FAMILY % 2) * (CALLS[0] - 1)


@pytest.fixture(scope="module")
def model():
    return CatSisRegressor(method="nonadditive").fit(X.T[TRAIN], (GENETIC + NOISE)[TRAIN])


def test_the_kernel_of_gaps_times_a_locus_is_scikit_learns():
    cohort = cohort_of(X, NOISE)
    views = [view_of_gaps(cohort, MARKERS), View.of(cohort, MARKERS[:1], np.ones(1))]
    ours = Kernel((0, 1), 0.5).of([view.between(cohort.subset(~TRAIN), cohort) for view in views])
    z = (CALLS[0] - CALLS[0].mean()) / CALLS[0].std()
    likeness = rbf_kernel(1.0 * IS_GAP.T[~TRAIN], 1.0 * IS_GAP.T, gamma=0.5 / IS_GAP.var(axis=1).sum())
    assert_allclose(ours, likeness * np.outer(z[~TRAIN], z), atol=1e-5)


def test_it_predicts_each_familys_mean_and_its_own_effect_of_a_locus(model):
    assert np.mean((model.predict(X.T) - GENETIC)[~TRAIN] ** 2) < 0.05 * GENETIC.var()


def test_blocks_that_tell_nothing_cost_little():
    y = CALLS[0] + NOISE
    predictions = CatSisRegressor(method="nonadditive").fit(X.T[TRAIN], y[TRAIN]).predict(X.T)
    assert np.mean((predictions - CALLS[0])[~TRAIN] ** 2) < 0.03


def test_blocks_are_announced(caplog):
    assert len(view_of_gaps(cohort_of(X, NOISE), MARKERS).index) == IS_GAP.any(axis=1).sum()
    assert "make the batch a covariate" in caplog.text


@pytest.mark.parametrize(
    "chance",
    [
        0.2,
        np.linspace(0, 0.8, 800) ** 4,
        np.linspace(0, 0.8, 300)[:, None] ** 4,
        np.outer(MARKERS < 20, FAMILY == 0),
    ],
    ids=["anywhere", "poor samples", "poor markers", "one small block"],
)
def test_calls_that_merely_fail_are_not_read(chance, caplog):
    x = np.where(chance > LUCK, np.nan, CALLS)
    assert not len(view_of_gaps(cohort_of(x, NOISE), MARKERS).index)
    assert not caplog.text


@pytest.mark.parametrize("chance", [MARKERS[:, None] < 60, 0.3], ids=["another panel", "worse calls"])
def test_cases_are_not_known_by_how_they_were_typed(chance, caplog):
    x = np.where(IS_CASE & (chance > LUCK), np.nan, CALLS)
    log_odds = CatSisClassifier(method="nonadditive").fit(x.T[TRAIN], IS_CASE[TRAIN]).decision_function(x.T)
    assert roc_auc_score(IS_CASE[~TRAIN], log_odds[~TRAIN]) < 0.6
    assert "Whether a call is missing goes with the trait" in caplog.text


def test_a_measure_is_not_known_by_how_many_calls_failed():
    x = np.where(IS_CASE & (LUCK < 0.3), np.nan, CALLS)
    y = 3 * IS_CASE + NOISE
    predictions = CatSisRegressor(method="nonadditive").fit(x.T[TRAIN], y[TRAIN]).predict(x.T)
    assert np.corrcoef(predictions[~TRAIN], y[~TRAIN])[0, 1] < 0.15


def test_gaps_tell_nothing_by_chance_or_once_the_batch_is_a_covariate():
    x = np.where(0.02 + 0.3 * np.outer(MARKERS < 60, IS_CASE) > LUCK, np.nan, CALLS)
    cohort = cohort_of(x, 3 * IS_CASE + NOISE)
    assert set(range(60)) <= set(with_telling_gaps(cohort, MARKERS))
    assert len(with_telling_gaps(cohort, MARKERS)) < 70
    assert not len(with_telling_gaps(replace(cohort, covariates=1.0 * IS_CASE[None]), MARKERS))


def test_imputed_samples_get_a_warning_and_those_like_the_training_samples_none(model, caplog):
    model.predict(X.T[~TRAIN])
    assert not caplog.text
    model.predict(np.vstack([X.T[1:60:2], CALLS.T[1:20:2]]))
    assert "10 of the 40 samples lack other ones" in caplog.text
