"""Two populations that differ in both case rate and allele frequency, with the population as a covariate."""

import numpy as np
import pytest
import twins
from helpers import cohort_of

from catsis.paper import round1
from catsis.paper.forward import forward
from catsis.paper.permutation import Permuter
from catsis.paper.select import cut
from catsis.settings.paper import SelectSettings
from catsis.stats.splits import Stream, generator

SMALL = np.arange(1000) < 200


def strata(seed, effect=0.0, large_rate=0.05):
    rng = np.random.default_rng(seed)
    frequency = np.where(SMALL, 0.3, 0.05)
    x = (rng.random((2, 500, 1000)) < frequency).sum(axis=0, dtype=np.int8).astype(float)
    odds = np.where(SMALL, 1, large_rate / (1 - large_rate)) * np.exp(effect * (x[:3] - 2 * frequency).sum(axis=0))
    y = (rng.random(1000) < odds / (1 + odds)).astype(float)
    return x, y


def picks(x, y):
    """Return those of forward screening, and those of the permutation cut-off."""
    cohort = cohort_of(x, y, SMALL[None].astype(float))
    first = round1.rank(cohort, round1.scan(cohort, "cat-sis"))
    permuted = cut(cohort, first, first.top, SelectSettings(rule="permutation"), "cat-sis", 1, 1)
    return forward(cohort, first).index.tolist(), permuted.index.tolist()


@pytest.mark.parametrize("large_rate", [0.05, 0])
def test_noise_is_rarely_picked(large_rate):
    forward_picks, permutation_picks = zip(*(picks(*strata(seed, 0, large_rate)) for seed in range(50)), strict=True)
    assert forward_picks.count([]) >= 40
    assert permutation_picks.count([]) >= 44


@pytest.mark.parametrize("seed", range(3))
def test_planted_effects_are_found(seed):
    for found in picks(*strata(seed, effect=1.5)):
        assert sorted(found[:3]) == [0, 1, 2]
        assert len(found) <= 4


def test_the_first_step_is_round_ones_score_test():
    x, y = strata(0, effect=1.5)
    cohort = cohort_of(x, y, SMALL[None].astype(float))
    scores = round1.scan(cohort, "cat-sis")
    found = forward(cohort, round1.rank(cohort, scores))
    assert found.index[0] == scores[round1.CHISQ].argmax()
    assert 1000 * found.score[0] ** 2 == pytest.approx(scores[round1.CHISQ].max())  # Pearson's sum is n in strata


def test_the_permutation_threshold_equals_its_twin():
    x, y = strata(1)
    covariates = SMALL[None].astype(float)
    fitted = twins.null_probabilities(y, covariates)
    drawn = generator(1, Stream.PERMUTATIONS).random((19, 1000)) < fitted
    left = twins.residuals(x, covariates)
    z = np.abs(drawn @ left.T) / np.sqrt(left**2 @ (fitted * (1 - fitted)))
    expected = z.max() * np.sqrt(np.mean(fitted * (1 - fitted)) / (1000 * y.var()))
    assert Permuter(cohort_of(x, y, covariates), "cat-sis", False).threshold(19, 0.95, 1) == pytest.approx(expected)
