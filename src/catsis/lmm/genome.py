"""Where the predictors lie, and their LOCO groups.

Under leave-one-chromosome-out (LOCO), a predictor is tested with a GRM that lacks its own chromosome, so that the
random effect does not absorb its signal.
"""

from dataclasses import dataclass
from functools import cached_property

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
"""One chromosome may have at most this share of the GRM's predictors, or too few would be left to tell relatives by."""


@dataclass(frozen=True)
class Genome:
    """The chromosome and position of every predictor of the matrix."""

    chromosomes: Ints
    """Numbered in the order of the file, or UNKNOWN."""
    positions: Floats
    """One more than the map's, and 0 where it is unknown."""

    @cached_property
    def length(self) -> float:
        ends = np.zeros(self.chromosomes.max(initial=0) + 2)
        np.maximum.at(ends, self.chromosomes, self.positions)
        return float(ends.sum())

    @classmethod
    def unmapped(cls, cohort: Cohort) -> "Genome":
        count = len(cohort.matrix.packed)
        return cls(np.full(count, UNKNOWN), np.zeros(count))

    @classmethod
    def of_store(cls, store: Store) -> "Genome":
        variants = store.variants()
        codes, names = variants["chrom"].factorize()
        numbers = {UNPLACED: UNKNOWN}
        of_names = [numbers.setdefault(molecule(name, store.contents.autosomes), len(numbers) - 1) for name in names]
        positions = variants["pos"].to_numpy() + 1  # a genetic map starts at 0, and only distances matter
        return cls(np.array(of_names)[codes], np.nan_to_num(positions))


@dataclass(frozen=True, eq=False)
class Part:
    """A LOCO group: the predictors that are tested under one GRM."""

    places: Ints
    """Their places in `cohort.predictors`."""
    left_out: Ints
    """The predictors that this GRM lacks."""


WHOLE = Part(np.empty(0, np.int64), np.empty(0, np.int64))
"""Stands for the whole GRM."""


@dataclass(frozen=True)
class Division:
    parts: list[Part]
    fallback: str | None = None
    """Why no chromosome is left out, though that was wanted."""

    @property
    def left_out(self) -> int:
        """How many GRMs lack a part of the genome."""
        return sum(len(part.left_out) > 0 for part in self.parts)


def _obstacle(chromosomes: Ints, insists: bool) -> str | None:
    """Return why LOCO cannot be used, given the chromosomes of the GRM's predictors."""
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
    """Number the groups of chromosomes. The GRM's predictors are evenly spaced, so groups are even in those too."""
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
    """Return the LOCO groups. A predictor without a chromosome is tested under the whole GRM, and is in every GRM."""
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
