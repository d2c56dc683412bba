"""Finding a new store's rows on X, Y and MT, and judging males' heterozygous calls there."""

import logging

import numpy as np

from catsis.arrays import Ints, evenly
from catsis.io.chromosomes import HAPLOID, LAST_CODE, PSEUDOAUTOSOMAL, count_autosomes, in_human_par, standard_name
from catsis.io.store.ploidy import MALE, Runs, low_bits, of_sex
from catsis.io.store.store import Store
from catsis.parallel import spans

logger = logging.getLogger(__name__)
LEAST_EXPECTED = 20
"""With fewer heterozygotes expected of diploid calls, their number says too little."""
BEYOND_HUMAN = {"25": range(3_000_000, 56_000_000), "26": range(20_000, 1 << 40)}
"""Positions that XY and MT do not have: those between the pseudoautosomal regions, and those past MT's end."""
JUDGED_POSITIONS = 200
JUDGED_SHARE = 0.25

BLOCK_BYTES = 1 << 22


class SexChromosomes:
    """`codes` has each predictor's place in the store's list of chromosomes."""

    def __init__(self, store: Store, codes: Ints) -> None:
        self.store = store
        self.contents = store.contents
        self.codes = codes
        self.males = of_sex(store.samples, MALE)

    def record(self, given_autosomes: int | None) -> None:
        """Fill in what the store's contents say of them."""
        contents = self.contents
        autosomes = count_autosomes(contents.chromosomes, self._are_overlong()) or given_autosomes
        x = self._rows(autosomes, "X")
        y = self._rows(autosomes, "Y")
        contents.autosomes = autosomes
        contents.x = Runs.of(x).edges
        contents.y = Runs.of(y).edges
        contents.haploid = Runs.of(self._rows(autosomes, *HAPLOID)).edges
        if self.males.any():
            masked = np.union1d(self._rows_to_mask(self._outside_par(x), "X"), self._rows_to_mask(y, "Y"))
            contents.masked = Runs.of(masked).edges

    def _rows(self, autosomes: int | None, *wanted: str) -> Ints:
        is_wanted = np.array([standard_name(name, autosomes) in wanted for name in self.contents.chromosomes], bool)
        return np.flatnonzero(is_wanted[self.codes])

    def _are_overlong(self) -> bool:
        """Tell whether the numbers run on to a 25 or 26 that has many variants where a human XY or MT has none."""
        if not all(len(self._rows(LAST_CODE, number)) for number in ("23", "24", "25")):
            return False
        for code, beyond in BEYOND_HUMAN.items():
            rows = self._rows(LAST_CODE, code)
            positions = self.store.positions(rows[evenly(len(rows), JUDGED_POSITIONS)]).tolist()
            if sum(pos in beyond for pos in positions) > JUDGED_SHARE * len(positions):
                return True
        return False

    def _heterozygotes(self, rows: Ints) -> tuple[Ints, float]:
        """Return the heterozygous males in each row, and how many all rows would have if males were diploid."""
        files = self.store.files
        mask = low_bits(self.males)
        counts = np.zeros((3, len(rows)), np.int64)
        for span in spans(len(rows), max(1, BLOCK_BYTES // files.width)):
            low = files[rows[span]]
            high = low >> 1
            for copies, bits in enumerate([high & low, high & ~low, ~high & ~low]):
                counts[copies, span] = np.bitwise_count(bits & mask).sum(axis=1)
        none, one, two = counts
        expected = (2 * none + one) * (2 * two + one) / np.maximum(2 * counts.sum(axis=0) - 1, 1)
        return one, float(expected.sum())

    def _outside_par(self, rows: Ints) -> Ints:
        """Leave out the rows of X that are, or may be, pseudoautosomal."""
        autosomes = self.contents.autosomes
        if self.contents.haploid_heterozygotes == "missing" or len(self._rows(autosomes, *PSEUDOAUTOSOMAL)):
            return rows
        positions = self.store.positions(rows)
        unknown = (positions <= 0) | (autosomes is not None)
        in_par = np.array([in_human_par(pos) for pos in positions.tolist()], bool) & ~unknown
        reason = "they may be pseudoautosomal (no position, or not a human genome)"
        _warn_kept(self._heterozygotes(rows[unknown])[0], "X", reason)
        if exempt := self._heterozygotes(rows[in_par])[0].sum():
            logger.info("Kept %s heterozygous call(s) of males in X's pseudoautosomal regions.", f"{exempt:,}")
        return rows[~unknown & ~in_par]

    def _rows_to_mask(self, rows: Ints, chromosome: str) -> Ints:
        rule = self.contents.haploid_heterozygotes
        found, expected = self._heterozygotes(rows)
        if rule == "keep":
            _warn_kept(found, chromosome, "the analysis is set to keep them")
        elif rule == "auto" and expected >= LEAST_EXPECTED and found.sum() > expected / 2:
            _warn_kept(found, chromosome, "so many suggest wrong sexes, or that this chromosome is an autosome")
        elif found.any():
            logger.warning("Took %s, for missing (cohort.haploid_heterozygotes overrides).", _told(found, chromosome))
            return rows[found > 0]
        return rows[:0]


def _told(found: Ints, chromosome: str) -> str:
    variants = np.count_nonzero(found)
    return f"{found.sum():,} heterozygous haploid call(s) of males, at {variants:,} variant(s) on {chromosome}"


def _warn_kept(found: Ints, chromosome: str, reason: str) -> None:
    if found.any():
        advice = "To take them for missing, as PLINK 1.9 does, run with cohort.haploid_heterozygotes: missing."
        logger.warning("%s, count as 1, as %s. %s", _told(found, chromosome), reason, advice)
