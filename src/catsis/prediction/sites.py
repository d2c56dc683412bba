"""The rows of a new cohort that may bear on a model. Each function is one pass, and keeps only those rows."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Set
from itertools import groupby
from typing import NamedTuple

import numpy as np

from catsis.io.chromosomes import molecule
from catsis.io.labels import ANY_OTHER_ALLELE, GENETIC, NA, Label, base_pair
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import fold
from catsis.prediction.alleles import Pair

Place = tuple[str, int]
"""A chromosome's standard name, and a position."""


class Row(NamedTuple):
    number: int
    name: str
    id: str
    chrom: str
    alleles: Pair
    record: int
    """The number of its record's first row."""
    states_reference: bool

    @property
    def stands_for_reference(self) -> bool:
        """It counts no allele in particular, so a score of 0 says that there is none but those listed."""
        counted = self.alleles.counted
        return counted in ANY_OTHER_ALLELE or (counted is None and self.states_reference)


def places(chrom: str, alleles: Pair) -> list[Place]:
    """Return where a variant is spelt, and where it changes the sequence."""
    if not chrom or not alleles.pos:
        return []
    if alleles.is_snv:
        return [(chrom, alleles.pos)]
    positions = {alleles.pos, *(change.pos for change in alleles.changes())}
    return [(chrom, pos) for pos in sorted(positions)]


class Sites:
    def __init__(self, store: Store) -> None:
        self.store = store
        self.autosomes: int | None = store.contents.autosomes
        self.chromosomes = {molecule(name, self.autosomes) for name in store.contents.chromosomes}
        self._stating = store.stating_reference.holds(np.arange(store.predictors)).tobytes()

    def _row(self, number: int, label: Label, own: str) -> Row:
        name, chrom, pos, counted, other = label
        alleles = Pair.of(base_pair(pos) or 0, None if counted == NA else counted, None if other == NA else other)
        record = self.store.first_of_record(number)
        return Row(number, name, own, molecule(chrom, self.autosomes), alleles, record, bool(self._stating[number]))

    def at(self, wanted: Set[Place]) -> dict[Place, list[Row]]:
        found: dict[Place, list[Row]] = {}
        if not wanted or self.store.contents.position_unit == GENETIC:
            return found
        positions = {pos for _, pos in wanted}
        for number, (label, own) in enumerate(self.store.all_labels()):
            is_single_base = len(label.effect_allele) == len(label.other_allele) == 1
            if label.pos == NA or (is_single_base and int(label.pos) not in positions):
                continue
            row = self._row(number, label, own)
            for place in places(row.chrom, row.alleles):
                if place in wanted:
                    found.setdefault(place, []).append(row)
        return found

    def named(self, wanted: Set[str]) -> dict[str, list[Row]]:
        """Return the rows of each folded name or ID, with their neighbours at the same position."""
        found: dict[str, list[Row]] = {}
        if not wanted:
            return found
        for _, group in groupby(enumerate(self.store.all_labels()), _position_or_id):
            site = list(group)
            names = {fold(name) for _, (label, own) in site for name in {label.predictor, own}}
            for name in names & wanted:
                found.setdefault(name, []).extend(self._row(number, *entry) for number, entry in site)
        return found

    def covering(self, wanted: Set[Place]) -> dict[Place, Row]:
        """Return the reference block that covers each place."""
        found: dict[Place, Row] = {}
        end_of = dict(self.store.block_ends().tolist()) if wanted else {}
        if not end_of:
            return found
        positions = defaultdict(list)
        for chrom, pos in sorted(wanted):
            positions[chrom].append(pos)
        for number, (label, own) in enumerate(self.store.all_labels()):
            if number not in end_of:
                continue
            chrom = molecule(label.chrom, self.autosomes)
            along = positions[chrom]
            for pos in along[bisect_left(along, int(label.pos)) : bisect_right(along, end_of[number])]:
                found.setdefault((chrom, pos), self._row(number, label, own))
        return found


def _position_or_id(entry: tuple[int, tuple[Label, str]]) -> tuple[str, str]:
    _, (label, own) = entry
    return (label.chrom, own) if not base_pair(label.pos) else (label.chrom, label.pos)
