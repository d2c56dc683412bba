"""Held-out intervals on pure noise, after a screen, for few folds and for many."""

import numpy as np
import pytest

from catsis.traits import BINARY, QUANTITATIVE
from catsis.traits.kind import HeldOut

SAMPLES = 400
PREDICTORS = 400
KEPT = 5
COHORTS = 400


def screened_predictions(x, y, folds):
    """Each fold is predicted by the few predictors with the largest covariances in the other folds."""
    training = np.unique(folds)[:, None] != folds
    means = training @ y / training.sum(axis=1)
    covariances = (training * (y - means[:, None])) @ x
    cutoffs = np.sort(np.abs(covariances))[:, [-KEPT]]
    weights = np.where(np.abs(covariances) >= cutoffs, covariances, 0)
    return (x * weights[folds - 1]).sum(axis=1)


@pytest.mark.parametrize("count", [2, 5, 10, 20])
@pytest.mark.parametrize(("trait", "chance"), [(BINARY, 0.5), (QUANTITATIVE, 0)], ids=["auc", "r"])
def test_the_interval_covers_chance_for_any_number_of_folds(trait, chance, count):
    rng = np.random.default_rng(0)
    folds = np.arange(SAMPLES) % count + 1
    genotypes = rng.normal(size=(SAMPLES, PREDICTORS))
    covered = []
    for _ in range(COHORTS):
        x = genotypes[rng.permutation(SAMPLES)]
        y = np.repeat([0.0, 1.0], SAMPLES // 2) if not trait.has_mean else rng.normal(size=SAMPLES)
        heldout = HeldOut(y, folds, None, np.full(SAMPLES, y.mean()))
        accuracy = trait.accuracy(heldout, screened_predictions(x, y, folds))
        low, high = trait.accuracy_interval(heldout, accuracy)
        covered.append(low <= chance <= high)
    assert 0.925 <= np.mean(covered) < 1
