"""Where the predictors lie, and so which are left out of the kinship together."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.io.chromosomes import UNPLACED, molecule
from catsis.io.store.store import Store

UNKNOWN = -1
MOST_PARTS = 40
"""Past this many chromosomes or scaffolds, neighbours in the file are left out together."""
POOLED_SHARE = 1 / 32
FEWEST_CHROMOSOMES = 3
LARGEST_SHARE = 0.5
"""Of the kinship's predictors, on one chromosome. Without it, too little would be left to tell relatives by."""


@dataclass(frozen=True)
class Genome:
    """For every predictor of the matrix."""

    chromosomes: Ints
    """Numbered in the order of the file, or UNKNOWN."""
    positions: Floats
    """0 where it is unknown."""

    @classmethod
    def unmapped(cls, cohort: Cohort) -> "Genome":
        count = len(cohort.matrix.packed)
        return cls(np.full(count, UNKNOWN), np.zeros(count))

    @classmethod
    def of_store(cls, store: Store) -> "Genome":
        names, codes, positions = store.sites()
        positions = np.nan_to_num(positions + 1)  # a genetic map starts at 0, and only distances matter
        numbers = {UNPLACED: UNKNOWN}
        for name in names:
            numbers.setdefault(molecule(name, store.contents.autosomes), len(numbers) - 1)
        return cls(np.array([numbers[molecule(name, store.contents.autosomes)] for name in names])[codes], positions)


@dataclass(frozen=True, eq=False)
class Part:
    """Predictors that are tested under one kinship."""

    places: Ints
    """In `cohort.predictors`."""
    left_out: Ints
    """The predictors that this kinship lacks."""


WHOLE = Part(np.empty(0, np.int64), np.empty(0, np.int64))
"""Stands for the whole kinship."""


@dataclass(frozen=True)
class Division:
    parts: list[Part]
    fallback: str | None = None
    """Why no chromosome is left out, though that was wanted."""

    @property
    def left_out(self) -> int:
        """How many kinships lack a part of the genome."""
        return sum(len(part.left_out) > 0 for part in self.parts)


def _obstacle(chromosomes: Ints, insists: bool) -> str | None:
    """`chromosomes` are those of the kinship's predictors."""
    sizes = np.unique(chromosomes[chromosomes != UNKNOWN], return_counts=True)[1]
    if not len(chromosomes):
        return "no predictor is common enough for a kinship"
    if not len(sizes):
        return "the predictors have no chromosomes"
    if len(sizes) == 1:
        return "the common predictors lie on one chromosome"
    if insists:
        return None
    if sizes.sum() < len(chromosomes) / 2:
        return "most predictors have no chromosome"
    if len(sizes) < FEWEST_CHROMOSOMES:
        return f"the common predictors lie on only {len(sizes)} chromosomes"
    if sizes.max() > LARGEST_SHARE * len(chromosomes):
        return "most common predictors lie on one chromosome"
    return None


def _pooled(chromosomes: Ints) -> Ints:
    """Number the groups of chromosomes. The kinship's predictors are evenly spaced, so groups are even in those too."""
    names, own, sizes = np.unique(chromosomes, return_inverse=True, return_counts=True)
    if len(names) <= MOST_PARTS:
        return own
    groups = np.empty(len(names), np.int64)
    group = 0
    held = 0
    least = POOLED_SHARE * len(chromosomes)
    for place, size in enumerate(sizes):
        if held >= least or size >= least:
            group += 1
            held = 0
        groups[place] = group
        held += size
    return groups[own]


def divide(cohort: Cohort, genome: Genome, in_kinship: Ints, loco: bool | None) -> Division:
    """A predictor without a chromosome is tested under the whole kinship, and is part of every other."""
    whole = [Part(np.arange(len(cohort.predictors)), WHOLE.left_out)]
    if loco is False:
        return Division(whole)
    if obstacle := _obstacle(genome.chromosomes[in_kinship], insists=bool(loco)):
        return Division(whole, obstacle)
    chromosomes = genome.chromosomes[cohort.predictors]
    placed = np.flatnonzero(chromosomes != UNKNOWN)
    groups = _pooled(chromosomes[placed])
    parts = []
    for group in np.unique(groups):
        places = placed[groups == group]
        parts.append(Part(places, np.intersect1d(cohort.predictors[places], in_kinship, assume_unique=True)))
    if max(len(part.left_out) for part in parts) == len(in_kinship):
        return Division(whole, "the common predictors lie on a few small scaffolds")
    if len(placed) < len(chromosomes):
        parts.append(Part(np.flatnonzero(chromosomes == UNKNOWN), WHOLE.left_out))
    return Division(parts)
