"""Duplicate samples: which are, which only look it, and how they are counted."""

import numpy as np
import pytest
import relatives
from helpers import cohort_of
from mapping import f2
from numpy.testing import assert_allclose

from catsis.cohort import duplicates
from catsis.cohort.duplicates import Duplicates, find_duplicates


def unrelated(seed, p, n, low=0.1, high=0.5):
    rng = np.random.default_rng(seed)
    return rng.binomial(2, rng.uniform(low, high, (p, 1)), (p, n)) * 1.0


def haplotypes():
    rng = np.random.default_rng(0)
    return (rng.random((100, 4)) < 0.5)[:, rng.integers(4, size=(2, 600))].sum(axis=1) * 1.0


def words():
    """Short texts, with Zipf's frequencies. Many have none of the common words."""
    return (np.random.default_rng(0).random((600, 500)) < 0.4 / np.arange(1, 601)[:, None] ** 0.9) * 1.0


@pytest.fixture(params=["numbers", "bits"])
def either_distance(monkeypatch, request):
    """A large cohort's samples are compared by their bits."""
    if request.param == "bits":
        monkeypatch.setattr(duplicates, "BITS_FROM", 0)
        monkeypatch.setattr(duplicates, "ROWS_AT_ONCE", 12)


def copies_in(x, y=None):
    return find_duplicates(cohort_of(x, np.arange(float(x.shape[1])) if y is None else y))


@pytest.mark.parametrize("binary", [False, True])
@pytest.mark.parametrize("errors", [0, 0.01])
def test_copies_leave_the_lines_as_if_entered_once(binary, errors):
    rng = np.random.default_rng(0)
    lines = unrelated(3, 400, 80)
    y = lines[5] + rng.normal(size=80)
    y = (y > 1) * 1.0 if binary else y
    line = np.append(np.arange(80), np.arange(100) // 2)
    x = lines[:, line]
    x[:, 80:] = np.where(rng.random((400, 100)) < errors, 1, x[:, 80:])
    x[:, 80:][rng.random((400, 100)) < 20 * errors] = np.nan
    found = copies_in(x, y[line])
    merged = found.once_each(cohort_of(x, y[line]))
    assert found.original.tolist() == line.tolist()
    assert_allclose(merged.y, y)
    assert_allclose(merged.scores(merged.predictors), lines)


@pytest.mark.usefixtures("either_distance")
def test_lines_entered_forty_times_count_once():
    assert copies_in(np.tile(unrelated(0, 400, 25), 40)).original.tolist() == list(range(25)) * 40


def test_a_set_has_its_commonest_class():
    x = unrelated(0, 300, 60)[:, [*range(60), 0, 0]]
    y = np.append(np.arange(60) % 2, [1, 1]) * 1.0
    assert copies_in(x, y).original[[0, 60, 61]].tolist() == [60, 60, 60]


def test_groups_that_share_a_duplicate_become_one():
    cohort = cohort_of(unrelated(0, 5, 6), np.arange(6.0), groups=np.array([0, 0, 1, 1, 2, 2]))
    assert Duplicates(np.array([0, 1, 2, 3, 4, 0])).grouped(cohort).groups.tolist() == [0, 0, 1, 1, 0, 0]


def test_held_out_duplicates_keep_their_own_values():
    cohort = cohort_of(unrelated(0, 5, 4), np.array([1.0, 3, 5, 7]))
    merged, training = Duplicates(np.array([0, 0, 2, 2])).merged_in_training(cohort, np.arange(4) < 2)
    assert (merged.y.tolist(), training.tolist()) == ([2, 5, 7], [True, False, False])


def test_a_long_text_that_is_repeated_is_a_duplicate():
    x = words()
    x[10:40:2, [7, 8]] = 1
    x[:, 8] = x[:, 7]
    assert copies_in(x).repeats.tolist() == [8]


@pytest.mark.usefixtures("either_distance")
def test_copies_with_their_own_records_have_their_mean():
    y = np.random.default_rng(0).normal(size=(2, 60))
    cohort = cohort_of(np.tile(unrelated(4, 200, 60), 2), y.ravel(), np.arange(120.0)[None])
    merged = find_duplicates(cohort).once_each(cohort)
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
        pytest.param(haplotypes(), id="a region with few haplotypes"),
        pytest.param(words(), id="sparse words"),
        pytest.param(np.abs(unrelated(0, 500, 200, 0.01, 0.03) - 2 * (np.arange(200) < 100)), id="distant populations"),
    ],
)
@pytest.mark.usefixtures("either_distance")
def test_these_have_no_copies(x):
    assert len(copies_in(x).repeats) == 0


def test_bits_find_the_copies_that_numbers_find_among_more_samples_than_a_tile(monkeypatch):
    rng = np.random.default_rng(0)
    x = relatives.families(2, count=250, p=400)
    x[:, [1100, 1499, 20]] = x[:, [3, 3, 1030]]
    x[rng.random(x.shape) < np.where(np.arange(1500) == 3, 0.6, 0.02)] = np.nan
    expected = copies_in(x).original
    monkeypatch.setattr(duplicates, "BITS_FROM", 0)
    assert copies_in(x).original.tolist() == expected.tolist()
    assert len(set(expected[[3, 1100, 1499, 20, 1030]])) == 2
