"""Missing calls that go with the trait, from which the non-additive predictor must not learn."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import cohort_of
from sklearn.metrics import roc_auc_score

from catsis import CatSisClassifier, CatSisRegressor
from catsis.lmm.nonadditive.missing_calls import missing_with_trait
from catsis.stats.correlation import correlation

RNG = np.random.default_rng(1)
FAMILY = np.arange(800) // 80
TRAIN = np.arange(800) % 2 == 0
MARKERS = np.arange(300)
CALLS = 2.0 * RNG.integers(2, size=(300, 800))
NOISE = RNG.normal(size=800)
LUCK = RNG.random(CALLS.shape)
IS_CASE = FAMILY < 5


@pytest.mark.parametrize("chance", [MARKERS[:, None] < 60, 0.3], ids=["another panel", "worse calls"])
def test_cases_are_not_known_by_how_they_were_typed(chance):
    x = np.where(IS_CASE & (chance > LUCK), np.nan, CALLS)
    log_odds = CatSisClassifier(method="nonadditive").fit(x.T[TRAIN], IS_CASE[TRAIN]).decision_function(x.T)
    assert roc_auc_score(IS_CASE[~TRAIN], log_odds[~TRAIN]) < 0.6


def test_a_measure_is_not_known_by_how_many_calls_failed():
    x = np.where(IS_CASE & (LUCK < 0.3), np.nan, CALLS)
    y = 3 * IS_CASE + NOISE
    predictions = CatSisRegressor(method="nonadditive").fit(x.T[TRAIN], y[TRAIN]).predict(x.T)
    assert correlation(y[~TRAIN], predictions[~TRAIN]) < 0.15


def test_gaps_tell_nothing_by_chance_or_once_the_batch_is_a_covariate():
    x = np.where(0.02 + 0.3 * np.outer(MARKERS < 60, IS_CASE) > LUCK, np.nan, CALLS)
    cohort = cohort_of(x, 3 * IS_CASE + NOISE)
    assert set(range(60)) <= set(missing_with_trait(cohort, MARKERS))
    assert len(missing_with_trait(cohort, MARKERS)) < 70
    assert not len(missing_with_trait(replace(cohort, covariates=1.0 * IS_CASE[None]), MARKERS))
