"""A trait's codes for missing are told from its values and its classes."""

import pytest
from doubts import HEIGHT, ILL, RNG, N, X, enrolled, offered, traits
from helpers import write_bed
from numpy.testing import assert_array_equal

from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.missing_codes import stray_codes


def test_999_among_heights_is_asked_about(capsys):
    write_bed("c", X, ILL)
    traits(y=[999] * 6 + list(HEIGHT[6:]))
    without, kept = offered(capsys, "c.bed --phenotypes p.csv")
    assert_array_equal(without.cohort.y, HEIGHT[6:])
    assert kept.cohort.n == N


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        (HEIGHT, [999]),
        (HEIGHT, [0]),
        (HEIGHT, [-1, -3]),
        (HEIGHT, [888, 998, 999]),
        (HEIGHT, [999.9]),
        (HEIGHT, [99999]),
        (HEIGHT * 3, [999]),
        (HEIGHT - 170, [-99.9]),
        (RNG(0).integers(20, 86, 500), [99] * 4),
        (RNG(0).integers(500, 5000, 500), [999] * 12),
        (RNG(0).normal(size=500).round(3), [-1] * 12),
        (RNG(0).integers(1, 6, 500), [9] * 4),
        (RNG(0).integers(0, 2, 500), [-1] * 12),
    ],
)
def test_codes_are_told_from_the_other_values(values, codes):
    assert stray_codes(values, TableOptions()) == []
    assert stray_codes([*values, *codes], TableOptions()) == sorted(set(codes))
    assert stray_codes([*values, *codes], TableOptions(not_missing=list(map(str, codes)))) == []


def test_sound_measurements_hold_no_code():
    for seed in range(100):
        rng = RNG(seed)
        for values in (
            rng.normal(size=200).round(1),
            rng.normal(0, 8, 200).round(),
            rng.lognormal(size=200).round(2),
            rng.poisson(4, 200),
            rng.integers(0, 100, 200),
            rng.choice([1, 3, 5, 7, 9], 200),
            rng.exponential(5, 200).round(1) * (rng.random(200) < 0.5),
        ):
            assert stray_codes(values, TableOptions()) == [], seed


@pytest.mark.parametrize("code", ["9", "-1", "unknown"])
def test_a_code_is_not_counted_among_the_controls(code):
    status = [code] * 5 + [f"{value:g}" for value in ILL[5:]]
    with pytest.raises(CatsisError, match=f"holds {code}, which would count among the controls"):
        enrolled(y=status, case=1)
    assert_array_equal(enrolled(y=status, case=1, control=0).cohort.y, ILL[5:])
    assert enrolled(y=status, case=1, tables={"not_missing": [code]}).cohort.n == N


def test_a_misspelt_case_is_not_counted_among_the_controls():
    status = ["ill", "ill.", "well"] * (N // 3)
    with pytest.raises(CatsisError, match=r"'ill\.' would count among the controls"):
        enrolled(y=status, case="ill")
    assert enrolled(y=status, case=["ill", "ill."]).cohort.y.sum() == 80


def test_none_stays_a_class(capsys):
    write_bed("c", X, ILL)
    traits(severity=["none", "none", "none", "mild", "moderate", "severe"] * 20)
    grades, classes, *rosters = offered(capsys, "c.bed --phenotypes p.csv --response severity")
    assert grades.response["classes"] == ["none", "mild", "moderate", "severe"]
    assert grades.cohort.n == classes.cohort.n == N
    counts = {each.response["case"][0]: (each.cohort.y.sum(), each.cohort.n) for each in rosters}
    assert counts == {"none": (60, N), "mild": (20, N), "moderate": (20, N), "severe": (20, N)}
