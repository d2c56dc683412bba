"""Whole numbers that may be a covariate's levels, or a quantity."""

from pathlib import Path

import numpy as np
import pytest
import statsmodels.api as sm
from doubts import HEIGHT, ILL, RNG, N, X, enrolled, traits
from helpers import ingest, write_bed
from numpy.testing import assert_array_equal

from catsis.cohort.covariates import sign_of_labels
from catsis.errors import CatsisError


@pytest.mark.parametrize("name", ["centre", "v12"])
@pytest.mark.parametrize("count", [6, 20])
def test_centres_are_not_fitted_as_a_slope_unasked(name, count):
    centre = np.arange(N) % count
    y = HEIGHT + 15 * RNG(4).normal(size=count)[centre]
    given = {"y": y, "columns": {name: 11001 + centre}, "covariates": [name]}
    with pytest.raises(CatsisError, match=rf"column '{name}'.*cohort\.categorical.*cohort\.continuous"):
        enrolled(**given)
    assert_array_equal(enrolled(**given, categorical=[name]).cohort.covariates, np.eye(count)[centre].T[1:])
    assert_array_equal(enrolled(**given, continuous=[name]).cohort.covariates, [11001 + centre])


def test_the_test_for_lack_of_fit_equals_statsmodels():
    verdicts = []
    for seed in range(40):
        rng = RNG(seed)
        level = rng.integers(0, 5, N)
        y = level + 0.45 * (level % 2) * (seed % 4) + rng.normal(size=N)
        slope = sm.OLS(y, sm.add_constant(level)).fit()
        p = sm.OLS(y, np.eye(5)[level]).fit().compare_f_test(slope)[1]
        verdicts.append(sign_of_labels("v", 1.0 * level, 1.0 * level[None], y) is not None)
        assert verdicts[-1] == (p < 1e-3)
    assert 5 < sum(verdicts) < 35


def test_quantities_in_whole_numbers_are_slopes():
    age = RNG(5).integers(40, 70, N)
    children = RNG(6).integers(0, 5, N)
    y = HEIGHT + (age - 50) ** 2 / 10 + 3 * children
    roster = enrolled(y=y, columns={"age": age, "children": children}, covariates=["age", "children"])
    assert_array_equal(roster.cohort.covariates, [age, children])


def test_tassels_factor_line_makes_levels():
    block = np.arange(N) % 4
    Path("b.txt").write_text("<Factor>\n<Trait>\tblock\n" + "".join(f"s{i}\t{1 + k}\n" for i, k in enumerate(block)))
    phenotypes = [traits(y=HEIGHT), "b.txt"]
    _, roster = ingest(".", write_bed("c", X, ILL), phenotypes=phenotypes, response="y", covariates=["block"])
    assert_array_equal(roster.cohort.covariates, np.eye(4)[block].T[1:])
