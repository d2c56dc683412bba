"""Which kind of trait a column is taken for, and how a quantitative one is read."""

import numpy as np
import pandas as pd
import pytest
from helpers import cohort_of, genotypes, ingest, write_bed
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm, rankdata

from catsis.cohort.prepare import prepare
from catsis.config.load import resolve
from catsis.errors import CatsisError
from catsis.settings.cohort import CohortSettings, FilterSettings
from catsis.settings.questions import Question

N = 60
X, ILL = genotypes(3, N, 8)
NOISE = np.random.default_rng(3).normal(size=N)
HEIGHT = (170 + 10 * NOISE).round(1)


def read(tmp_path, values, others=None, tables=None, sep=",", **cohort):
    ids = [f"s{i}" for i in range(N)]
    pd.DataFrame({"IID": ids, "t": values, **(others or {})}).to_csv(tmp_path / "p.csv", index=False, sep=sep)
    bed = write_bed(tmp_path / "c", X, ILL)
    return ingest(tmp_path, bed, tables, phenotypes=str(tmp_path / "p.csv"), response="t", **cohort)[1].cohort


def starting(first, rest):
    return [*first, *rest[len(first) :]]


@pytest.mark.parametrize(
    ("values", "settings", "kind"),
    [
        (HEIGHT, {}, "quantitative"),
        (np.arange(N) % 19 / 2, {}, "quantitative"),
        (np.arange(N) % 11, {}, "quantitative"),
        (np.arange(N) % 3, {"trait": "quantitative"}, "quantitative"),
        (ILL, {"trait": "quantitative"}, "quantitative"),
        (ILL, {}, "binary"),
    ],
)
def test_the_kind_is_taken_and_said(tmp_path, caplog, values, settings, kind):
    caplog.set_level("INFO")
    cohort = read(tmp_path, values, **settings)
    assert cohort.trait.name == kind
    assert f": {kind}," in caplog.text
    assert_array_equal(cohort.y, values)


def test_a_named_case_implies_a_binary_trait(tmp_path):
    assert_array_equal(read(tmp_path, np.arange(N) % 15, case=3).y, np.arange(N) % 15 == 3)
    with pytest.raises(CatsisError, match="has no cases"):
        resolve([{"cohort": {"trait": "quantitative", "case": 3}}], "test")


@pytest.mark.parametrize("values", [np.arange(N) % 3, np.arange(N) % 5 + 1, np.arange(N) % 3 / 2])
def test_a_few_numbers_are_a_question(tmp_path, values):
    with pytest.raises(CatsisError, match=r"cohort\.case.*cohort\.trait: quantitative"):
        read(tmp_path, values)


def test_zero_is_a_value_in_a_quantitative_fam(tmp_path):
    values = np.array(starting([-9, 0], np.arange(N) % 20), float)
    cohort = ingest(tmp_path, write_bed(tmp_path / "c", X, values - 1))[1].cohort
    assert_array_equal(cohort.y, values[1:])


@pytest.mark.parametrize(
    ("codes", "rest"), [([-9], HEIGHT), (["-9.0", -999], HEIGHT), ([-9], NOISE), ([-99], 8 * NOISE)]
)
def test_a_code_far_from_the_other_values_is_missing(tmp_path, caplog, codes, rest):
    assert_allclose(read(tmp_path, starting(codes, rest)).y, rest[len(codes) :])
    assert "for missing" in caplog.text


@pytest.mark.parametrize(
    ("codes", "rest", "is_likely"),
    [
        ([-9], 8 * NOISE, False),
        ([-9, -9], (8 * NOISE).round(), False),
        ([-9] * 8, 8 * NOISE, True),
        ([-99], 80 * NOISE, False),
    ],
)
def test_a_code_among_real_values_is_asked_about(tmp_path, codes, rest, is_likely):
    values = starting(codes, rest)
    for given in ({"values": values}, {"values": HEIGHT, "others": {"c": values}, "covariates": "c"}):
        with pytest.raises(Question, match=r"tables\.missing.*tables\.not_missing") as caught:
            read(tmp_path, **given)
        assert caught.value.has_guess == is_likely
    assert_allclose(read(tmp_path, values, tables={"not_missing": codes[0]}).y, values)


@pytest.mark.parametrize("code", ["-9", "-9.0", "-999"])
def test_a_code_among_a_covariates_levels_is_missing(tmp_path, code):
    cohort = read(tmp_path, HEIGHT, {"site": starting([code] * 6, ["A", "B"] * 30)}, covariates="site")
    assert_array_equal(cohort.covariates, [[0, 1] * 27])


def test_settings_override_that_judgement(tmp_path):
    assert read(tmp_path, starting([-9], HEIGHT), tables={"not_missing": -9}).y[0] == -9
    assert read(tmp_path, starting([-9], 8 * NOISE), tables={"missing": -9}).n == N - 1


@pytest.mark.parametrize("trait", ["multiclass", "ordinal"])
def test_classes_with_long_numbers_stay_apart(tmp_path, trait):
    cohort = read(tmp_path, [20190101, 20190102, 20200101] * 20, trait=trait)
    assert list(cohort.trait.classes) == ["20190101", "20190102", "20200101"]
    assert_array_equal(cohort.y, np.arange(N) % 3)


def test_classes_that_are_one_number_are_not_merged(tmp_path):
    with pytest.raises(CatsisError, match=r"'4\.1', '4\.10' are one number"):
        read(tmp_path, ["4.1", "4.2", "4.10"] * 20, trait="multiclass")
    assert_array_equal(read(tmp_path, ["1", "2", "3", "1.0", "2.0", "3.0"] * 10, trait="ordinal").y, np.arange(N) % 3)


def test_a_case_that_is_listed_as_missing_is_missing(tmp_path):
    with pytest.raises(CatsisError, match="only one class"):
        read(tmp_path, ILL, tables={"missing": 1})


def test_decimal_commas(tmp_path):
    assert_array_equal(read(tmp_path, [str(value).replace(".", ",") for value in HEIGHT], sep=";").y, HEIGHT)


def test_wild_outliers_are_named(tmp_path, caplog):
    read(tmp_path, np.exp(NOISE / 2))
    assert "wild outlier" not in caplog.text
    slips = starting([1.72, 1810], HEIGHT)
    with pytest.raises(CatsisError, match="holds 1810, which would outweigh all other values"):
        read(tmp_path, slips)
    assert read(tmp_path, slips, tables={"missing": [1.72, 1810]}).n == N - 2
    assert read(tmp_path, slips, transform="inverse-normal").n == N
    assert read(tmp_path, slips, tables={"not_missing": [1.72, 1810]}).n == N
    assert "2 wild outlier(s), far from the other values: 's1' has 1810, 's0' has 1.72." in caplog.text


@pytest.mark.parametrize(
    ("values", "settings", "message"),
    [
        ([5.5] * N, {}, "the trait is constant"),
        ([5.5] * N, {"trait": "quantitative"}, "the trait is constant"),
        (starting([1], [5.5] * N), {"trait": "quantitative"}, "constant but for 1 sample"),
        ([-9] * N, {"trait": "quantitative"}, "every phenotype is missing"),
        (starting([170, 171, "<150"], HEIGHT), {}, "line 4, column 't': '<150' is not a number"),
        (starting([0, 1, "maybe"], ILL), {}, r"'maybe' \(line 4\)"),
        (starting(["inf"], HEIGHT), {}, "line 2, column 't': 'inf' is not a number"),
        (starting(["NA"] * (N - 9), HEIGHT), {}, r"9 sample\(s\) remain, too few"),
        (HEIGHT, {"others": {"inches": (HEIGHT / 2.54).round(2)}, "covariates": "inches"}, "in another form"),
        (
            HEIGHT,
            {"others": {"a": HEIGHT - 9 * X[0].argsort(), "b": X[0].argsort()}, "covariates": ["a", "b"]},
            "Together",
        ),
    ],
)
def test_refusals(tmp_path, values, settings, message):
    with pytest.raises(CatsisError, match=message):
        read(tmp_path, values, **settings)


def transformed(y, training):
    settings = CohortSettings(transform="inverse-normal")
    return prepare(cohort_of(X, y), training, [], settings, FilterSettings()).cohort.y


def test_the_transform_is_learnt_on_the_training_samples():
    tied = HEIGHT[4:].round()
    lowest, second = np.unique(tied)[:2]
    y = np.array([0, 999, tied[0], (lowest + second) / 2, *tied])
    expected = norm.ppf((rankdata(tied) - 0.5) / len(tied))
    heldout = [expected.min(), expected.max(), expected[0], np.unique(expected)[:2].mean()]
    assert_allclose(transformed(y, np.arange(N) >= 4), [*heldout, *expected])


def test_a_binary_trait_has_no_transform():
    with pytest.raises(CatsisError, match="no meaning for a binary trait"):
        transformed(ILL, np.ones(N, bool))
