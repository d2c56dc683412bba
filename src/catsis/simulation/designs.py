"""One replicate of each design: predictors by samples, the causal ones first, and the response."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.stats.linear import sigmoid

N = 200
ALL = ("cat-sis", "mmle-raw", "mmle", "dc-sis", "hlw-sis")
ALLELE_RATES = np.array(
    [
        [0.3, 0.4, 0.6, 0.7, 0.2, 0.4, 0.3, 0.8, 0.4, 0.2],
        [0.6, 0.1, 0.1, 0.4, 0.8, 0.7, 0.9, 0.2, 0.7, 0.6],
    ]
)
CUTOFFS = np.array(
    [
        [0, 0, 0.2, 0, -0.213, 0.25, 0, 0.1, -0.2, 0.213],
        [0.75, 1, 0.8, 0.9, 1.213, 1, 1, 1, 1.2, 0.787],
    ]
)
LEVEL_EFFECTS = np.array([[0, 3, 5], [-5, -3, -1], [2, 4, 6], [-6, -4, -2], [1, 3, 5]])
SLOPES = np.array([5, -5, 5.5, -6, 6, 4, 4.5, -5.5, 5, -4])
Replicate = tuple[Floats, Floats]


def _genotypes(rng: np.random.Generator, rates: Floats) -> Floats:
    return (rng.random((2, len(rates), N), np.float32) < rates).sum(axis=0, dtype=np.float32)


def _noise_and_response(rng: np.random.Generator) -> Replicate:
    y = np.zeros(N)
    while not 0 < y.sum() < N:  # one replicate in a few million has a single class
        y = (rng.random(N) < rng.uniform(0.05, 0.95)).astype(np.float64)
    return _genotypes(rng, rng.uniform(0.05, 0.95, (5000, 1))), y


def _binomial(rng: np.random.Generator) -> Replicate:
    x, y = _noise_and_response(rng)
    x[:10] = _genotypes(rng, ALLELE_RATES[y.astype(np.int64)].T)
    return x, y


def _cut_normal(rng: np.random.Generator) -> Replicate:
    x, y = _noise_and_response(rng)
    x[:10] = (rng.normal(y, 1, (10, N)) > CUTOFFS[..., None]).sum(axis=0)
    return x, y


def _logistic(rng: np.random.Generator) -> Replicate:
    levels = rng.integers(0, 3, (5000, N))
    eta = np.take_along_axis(LEVEL_EFFECTS, levels[:5], axis=1).sum(axis=0)
    return levels.astype(np.float32), (rng.random(N) < sigmoid(eta)).astype(np.float64)


def _continuous(rng: np.random.Generator) -> Replicate:
    x = rng.standard_normal((1000, N))
    for j in range(1, len(x)):  # correlation 0.2^|i - j|
        x[j] = 0.2 * x[j - 1] + np.sqrt(1 - 0.2**2) * x[j]
    return x, SLOPES @ x[:10]


@dataclass(frozen=True)
class SimulationDesign:
    draw: Callable[[np.random.Generator], Replicate]
    causal: int
    statistics: tuple[str, ...]


DESIGNS = {
    1: SimulationDesign(_binomial, 10, ALL),
    2: SimulationDesign(_cut_normal, 10, ALL),
    3: SimulationDesign(_logistic, 5, ALL),
    4: SimulationDesign(_continuous, 10, ("cat-sis", "dc-sis")),
}
