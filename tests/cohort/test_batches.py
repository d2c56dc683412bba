"""Batches and families in the pattern of missing calls, and the failures that are neither."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_of

from catsis.cohort.missingness import find_batches
from catsis.cohort.prepare import prepare
from catsis.errors import CatsisError
from catsis.settings.cohort import CohortSettings, FilterSettings

RNG = np.random.default_rng(0)
CALLS = 2.0 * RNG.integers(2, size=(600, 400))
LUCK = RNG.random(CALLS.shape)
Y = RNG.normal(size=400)
SAMPLES = np.arange(400)
NONE = np.empty(0, int)


def failing(chance, y=Y):
    return cohort_of(np.where(chance > LUCK, np.nan, CALLS), y)


def blocks(batch, share):
    return (np.random.default_rng(1).random((600, batch.max() + 1)) < share)[:, batch]


def is_same_partition(labels, truth):
    return None not in labels and len(set(zip(labels, truth, strict=True))) == len(set(labels)) == len(set(truth))


@pytest.mark.parametrize(
    ("batch", "chance"),
    [
        pytest.param(SAMPLES % 3, lambda batch: blocks(batch, 0.03) + 0.02, id="three panels"),
        pytest.param(SAMPLES % 20, lambda batch: blocks(batch, 0.25), id="twenty families"),
        pytest.param(SAMPLES // 380, lambda batch: blocks(batch, 0.05) * batch + 0.01, id="one small plate"),
        pytest.param(SAMPLES % 2, lambda batch: 0.01 + 0.4 * blocks(batch, 0.15), id="markers that often fail"),
        pytest.param(SAMPLES % 2, lambda batch: 0.01 + 0.15 * batch, id="worse calls"),
        pytest.param(SAMPLES % 4, lambda batch: blocks(batch, 0.1) + SAMPLES / 2000, id="beside poor samples"),
    ],
)
def test_batches_are_found(batch, chance):
    cohort = failing(chance(batch))
    assert is_same_partition(find_batches(cohort).labels(cohort.scores), batch)


@pytest.mark.parametrize(
    "chance",
    [
        0,
        0.2,
        np.linspace(0, 0.8, 400),
        np.linspace(0, 0.8, 400) ** 4,
        np.linspace(0, 0.8, 600)[:, None] ** 4,
        np.outer(RNG.random(600), RNG.lognormal(-2, 0.6, 400)),
    ],
    ids=["none", "anywhere", "a gradient", "poor samples", "poor markers", "low depth"],
)
def test_calls_that_merely_fail_make_no_batches(chance):
    assert find_batches(failing(chance)) is None


def test_a_family_that_did_not_train_takes_the_mean():
    family = SAMPLES % 8
    prepared = prepare(failing(blocks(family, 0.25)), family < 7, [], CohortSettings(), FilterSettings())
    assert len(prepared.terms) == 6
    assert prepared.cohort.covariates[:, family == 7] == pytest.approx(1 / 7)


def test_cases_that_were_typed_apart_from_the_controls_stop_the_run():
    cohort = failing(blocks(SAMPLES % 2, 0.05), SAMPLES % 2 * 1.0)
    with pytest.raises(CatsisError, match=r"follows wholly from 2 batches .* cohort.adjust: \[\]"):
        prepare(cohort, SAMPLES >= 0, [], CohortSettings(), FilterSettings())
    assert not prepare(cohort, SAMPLES >= 0, [], CohortSettings(adjust=()), FilterSettings()).terms


def test_the_soybeans_families_are_found(data):
    table = pd.read_csv(data / "cohorts/soybean_nam/gen.qa.csv.gz", index_col=0, usecols=range(0, 4313, 4))
    lines = table[table.index.str.startswith("DS11")]
    cohort = cohort_of(lines.to_numpy().T, np.zeros(len(lines)))
    assert is_same_partition(find_batches(cohort).labels(cohort.scores), lines.index.str[5:7])
