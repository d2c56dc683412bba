"""Simulated cohorts of the designs that users bring, and traits for them. Genotypes are [variant, sample]."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

CHROMOSOMES = 10
SIBSHIP = 10
FST = 0.1
CALL_ERRORS = 0.002
HERITABILITY = 0.4
Draw = Callable[[np.ndarray], np.ndarray]
"""Gives a row of genotypes for each allele frequency."""


@dataclass(frozen=True)
class Design:
    rng: np.random.Generator
    draw: Draw
    line: np.ndarray
    """Samples of one line are copies, and have one trait."""
    environment: np.ndarray
    """A shift of the trait that no covariate tells of."""
    draw_common: Callable[[int, bool], np.ndarray] | None = None

    def common(self, count: int, linked: bool = True) -> np.ndarray:
        if self.draw_common:
            return self.draw_common(count, linked)
        return self.draw(self.rng.uniform(0.05, 0.5, count))

    def rare(self, count: int) -> np.ndarray:
        """From about one carrier to a frequency of 1%, evenly on a log scale. All vary."""
        frequencies = np.exp(self.rng.uniform(np.log(0.5 / len(self.line)), np.log(0.01), 3 * count))
        x = self.draw(frequencies)
        return x[np.ptp(x, axis=1) > 0][:count]

    def noise(self) -> np.ndarray:
        return self.rng.normal(size=len(self.line))[self.line]

    def liability(self, causal: np.ndarray) -> np.ndarray:
        """Every row of `causal` has a small effect."""
        genetic = self.rng.normal(size=len(causal)) @ (causal - causal.mean(axis=1, keepdims=True))
        genetic = genetic[self.line] / genetic.std()
        return np.sqrt(HERITABILITY) * genetic + np.sqrt(1 - HERITABILITY) * self.noise() + self.environment


def _alleles(rng: np.random.Generator, frequencies: np.ndarray, count: int) -> np.ndarray:
    """`frequencies` has a row for each variant, and one column or `count`."""
    return (rng.random((len(frequencies), count), np.float32) < frequencies).view(np.int8)


def _drifted(rng: np.random.Generator, frequencies: np.ndarray, populations: int) -> np.ndarray:
    """Balding and Nichols' model."""
    shape = (1 - FST) / FST * np.repeat(frequencies[:, None], populations, axis=1)
    return rng.beta(shape, (1 - FST) / FST - shape).astype(np.float32)


def unrelated(rng: np.random.Generator, n: int) -> Design:
    def draw(frequencies: np.ndarray) -> np.ndarray:
        return _alleles(rng, frequencies[:, None], n) + _alleles(rng, frequencies[:, None], n)

    return Design(rng, draw, np.arange(n), np.zeros(n))


def f2(rng: np.random.Generator, n: int) -> Design:
    """Chromosomes are 100 cM long. Its rare variants are new mutations, or errors."""

    def draw_common(count: int, linked: bool) -> np.ndarray:
        each = count // CHROMOSOMES
        crossovers = rng.random((2, CHROMOSOMES, each, n), np.float32) < (1 / each if linked else 0.5)
        crossovers[:, :, 0] = rng.random((2, CHROMOSOMES, n)) < 0.5
        return np.logical_xor.accumulate(crossovers, axis=2).sum(axis=0, dtype=np.int8).reshape(count, n)

    return Design(rng, unrelated(rng, n).draw, np.arange(n), np.zeros(n), draw_common)


def families(rng: np.random.Generator, n: int) -> Design:
    family = np.arange(n) // SIBSHIP

    def gametes(frequencies: np.ndarray) -> np.ndarray:
        first, second = (_alleles(rng, frequencies[:, None], family.max() + 1)[:, family] for _ in range(2))
        return np.where(rng.integers(2, size=first.shape, dtype=bool), first, second)

    return Design(rng, lambda frequencies: gametes(frequencies) + gametes(frequencies), np.arange(n), np.zeros(n))


def two_populations(rng: np.random.Generator, n: int) -> Design:
    """The smaller has 30% of the samples, and a trait that is higher by half a standard deviation besides."""
    population = (np.arange(n) < 0.3 * n).astype(int)

    def draw(frequencies: np.ndarray) -> np.ndarray:
        own = _drifted(rng, frequencies, 2)[:, population]
        return _alleles(rng, own, n) + _alleles(rng, own, n)

    return Design(rng, draw, np.arange(n), 0.5 * population)


def inbred_with_copies(rng: np.random.Generator, n: int) -> Design:
    """Lines of three subpopulations. A third of the lines are entered three times, with a few wrong calls."""
    lines = 3 * n // 5
    line = np.append(np.arange(lines), np.arange(n - lines) // 2)

    def draw(frequencies: np.ndarray) -> np.ndarray:
        x = _alleles(rng, _drifted(rng, frequencies, 3)[:, np.arange(lines) % 3], lines)[:, line]
        return 2 * (x ^ _alleles(rng, CALL_ERRORS * frequencies[:, None] / 0.25, n))

    return Design(rng, draw, line, np.zeros(n))


DESIGNS = {
    "unrelated": unrelated,
    "F2": f2,
    "families": families,
    "two populations": two_populations,
    "inbred, with copies": inbred_with_copies,
}
TRAITS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "normal": lambda liability: liability,
    "skewed": np.exp,
    "30% cases": lambda liability: (liability > np.quantile(liability, 0.7)) * 1.0,
    "2% cases": lambda liability: (liability > np.quantile(liability, 0.98)) * 1.0,
}
