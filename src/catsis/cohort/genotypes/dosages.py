"""The dosages of a cohort's samples, read from disk a few rows at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.dosage_kernels import centred_products, expand_dosages, sum_dosages
from catsis.io.store.dosages import CHUNK_CELLS, NO_DOSAGE, ONE_COPY, DosageRows, Dosages, is_fractional
from catsis.parallel import spans

LEAST_SQUARES = 0.25
"""Dosages that vary less than by half a copy in one sample count as constant. Standardised, their noise would get
weights so large that one true carrier among new samples would outweigh all else."""


@dataclass(frozen=True)
class DosageSums:
    """Over the samples that have a dosage, in copies."""

    called: Ints
    totals: Floats
    squares: Floats
    """Around the mean."""

    @classmethod
    def of(cls, raw: Ints) -> "DosageSums":
        """Given rows of the count, sum and sum of squares. Integers keep a constant's squares at exactly 0."""
        called, totals, squares = raw.T
        divisor = np.maximum(called, 1)
        near_mean, rest = np.divmod(totals, divisor)
        around = squares - near_mean * (totals + rest) - rest**2 / divisor
        return cls(called, totals / ONE_COPY, around / ONE_COPY**2)

    @property
    def means(self) -> Floats:
        return self.totals / np.maximum(self.called, 1)

    @property
    def varies(self) -> Bools:
        return self.squares >= LEAST_SQUARES


@dataclass(frozen=True)
class SampleDosages:
    rows: DosageRows
    total: int
    """The samples in a row."""
    samples: Ints

    def _chunks(self, index: Ints) -> Iterator[tuple[slice, Dosages]]:
        for span in spans(len(index), CHUNK_CELLS // self.total):
            yield span, self.rows[index[span]]

    def _left_out(self, samples: Ints) -> Dosages:
        """Return a row that, joined to another by bitwise or, makes all other samples missing."""
        mask = np.full(self.total, NO_DOSAGE, np.uint16)
        mask[samples] = 0
        return mask

    @cached_property
    def _mask(self) -> Dosages:
        return self._left_out(self.samples)

    def sums(self, index: Ints) -> DosageSums:
        raw = np.empty((len(index), 3), np.int64)
        for span, dosages in self._chunks(index):
            raw[span] = sum_dosages(dosages, self._mask)
        return DosageSums.of(raw)

    def sums_with_part(self, index: Ints, chosen: Bools) -> tuple[DosageSums, DosageSums]:
        """Return the sums of all samples and of the chosen ones, from one reading."""
        mask = self._left_out(self.samples[chosen])
        raw = np.empty((2, len(index), 3), np.int64)
        for span, dosages in self._chunks(index):
            raw[0, span] = sum_dosages(dosages, self._mask)
            raw[1, span] = sum_dosages(dosages, mask)
        return DosageSums.of(raw[0]), DosageSums.of(raw[1])

    def fill_scores(self, index: Ints, out: Floats) -> None:
        for span, dosages in self._chunks(index):
            ones = np.ones(len(dosages))
            expand_dosages(dosages, self.samples, 0 * ones, ones, np.nan, out[span])

    def fill_standardised(self, index: Ints, out: Floats) -> None:
        for span, dosages in self._chunks(index):
            sums = DosageSums.of(sum_dosages(dosages, self._mask))
            scales = 1 / np.sqrt(np.where(sums.varies, sums.squares, np.inf))
            expand_dosages(dosages, self.samples, sums.means, scales, 0.0, out[span])

    def standardised_products(self, index: Ints, probes: Floats) -> tuple[DosageSums, Floats]:
        """Return the sums, and [predictor, probe] for predictors that are centred and of length 1."""
        spread_out = np.zeros((len(probes), self.total))
        spread_out[:, self.samples] = probes
        raw = np.empty((len(index), 3), np.int64)
        products = np.empty((len(index), len(probes)))
        for span, dosages in self._chunks(index):
            raw[span] = sum_dosages(dosages, self._mask)
            centred_products(dosages, raw[span], spread_out, products[span])
        sums = DosageSums.of(raw)
        return sums, products / np.sqrt(np.where(sums.squares > 0, sums.squares, np.inf))[:, None]

    def quality(self, index: Ints) -> Floats:
        """Return the dosages' variance over that of true genotypes, 2p(1 - p). It is NaN for hard calls."""
        quality = np.empty(len(index))
        for span, dosages in self._chunks(index):
            sums = DosageSums.of(sum_dosages(dosages, self._mask))
            expected = sums.totals * (1 - sums.means / 2)
            is_imputed = is_fractional(dosages | self._mask).any(axis=1)
            quality[span] = sums.squares / np.where(is_imputed, expected, np.nan)
        return quality
