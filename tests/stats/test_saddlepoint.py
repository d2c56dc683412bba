"""The saddlepoint's tail, against exact tests and against permutation."""

import numpy as np
import pytest
from scipy import stats

from catsis.stats.saddlepoint import Draws


def p_value(draws, x, z):
    return 10 ** -draws.neg_log10_p(x[None], np.array([z]))[0]


@pytest.mark.parametrize("coding", [1, -2])
@pytest.mark.parametrize(
    ("n", "cases", "carriers", "both"),
    [
        (4100, 60, 1, 1),
        (200, 12, 2, 2),
        (200, 12, 3, 2),
        (200, 12, 80, 12),
        (2000, 200, 5, 4),
        (2000, 200, 12, 7),
        (2000, 200, 40, 14),
        (2000, 200, 300, 55),
        (1000, 20, 600, 3),
        (1000, 990, 4, 1),
    ],
)
def test_it_is_no_less_than_the_exact_p_value_and_not_much_more(n, cases, carriers, both, coding):
    counts = stats.hypergeom(n, cases, carriers)
    possible = np.arange(carriers + 1)
    exact = counts.pmf(possible)[np.abs(possible - counts.mean()) >= abs(both - counts.mean()) - 1e-9].sum()
    x = coding * ((np.arange(n) < carriers) - carriers / n)
    y = np.concatenate([np.arange(carriers) < both, np.arange(n - carriers) < cases - both]) * 1.0
    z = np.sqrt(n) * np.corrcoef(x, y)[0, 1]
    for draws in (Draws.of_classes(np.full(n, np.log(cases / (n - cases)))), Draws.resampled(y)):
        assert exact <= p_value(draws, x, z) < 3 * exact


@pytest.mark.parametrize("cases", [9, 12])
def test_each_sample_has_its_own_chance(cases):
    """Forty of the 800 samples with a chance of 5% carry the variant."""
    high = np.arange(1000) < 200
    x = np.where(high, 0, (np.arange(1000) >= 960) - 0.05)
    z = (cases - 2) / np.sqrt(40 * 0.95 * 0.05 * 0.95)
    exact = stats.binom(40, 0.05)
    found = p_value(Draws.of_classes(np.where(high, 0, np.log(0.05 / 0.95))), x, z)
    assert stats.hypergeom(800, 40, 40).sf(cases - 1) < found < 1.3 * exact.sf(cases - 1)


@pytest.mark.parametrize("z", [8.2, 12, 1000])
def test_no_statistic_gives_less_than_the_carriers_can(z):
    x = (np.arange(4100) == 0) - 1 / 4100
    assert p_value(Draws.of_classes(np.full(4100, np.log(60 / 4040))), x, z) >= 0.999 * 60 / 4100
    assert p_value(Draws.resampled(np.random.default_rng(0).lognormal(size=4100)), x, z) >= 0.999 / 4100


@pytest.mark.parametrize("carriers", [3, 10, 30])
def test_a_skewed_traits_tail_is_near_that_of_permutation(carriers):
    rng = np.random.default_rng(0)
    y = stats.zscore(rng.lognormal(size=1000))
    drawn = np.sort(rng.integers(1000, size=(300_000, carriers)), axis=1)
    z = y[drawn[(np.diff(drawn) > 0).all(axis=1)]].sum(axis=1) / np.sqrt(carriers * (1 - carriers / 1000))
    bound = np.quantile(np.abs(z), 0.999)
    x = (np.arange(1000) < carriers) - carriers / 1000
    assert 0.7e-3 < p_value(Draws.resampled(y), x, bound) < 2e-3
    assert 2 * stats.norm.sf(bound) < 1e-4


def test_a_p_value_that_underflows_keeps_its_logarithm():
    x = np.random.default_rng(0).binomial(2, 0.5, 20_000) - 1.0
    found = Draws.of_classes(np.zeros(20_000)).neg_log10_p(x[None], np.array([45.0]))[0]
    assert found == pytest.approx(stats.norm.logsf(45) / -np.log(10), rel=0.05)
