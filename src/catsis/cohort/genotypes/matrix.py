"""The predictors of all samples, whatever file or array they came from."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import Protocol

import numpy as np

from catsis.arrays import Bools, Bytes, Floats, Ints
from catsis.io.allele_scale import AlleleScale
from catsis.io.store.dosages import DosageRows, RoundedCalls
from catsis.io.store.packing import pack_scores
from catsis.io.store.ploidy import Runs, SexLinkage
from catsis.io.store.store import Store
from catsis.io.tables.coded_columns import is_text_coded


class Packed(Protocol):
    def __len__(self) -> int: ...
    def __getitem__(self, index: Ints, /) -> Bytes: ...


@dataclass(frozen=True)
class _Preloaded:
    total: int
    index: Ints
    rows: Bytes

    def __len__(self) -> int:
        return self.total

    def __getitem__(self, index: Ints) -> Bytes:
        return self.rows[np.searchsorted(self.index, index)]


@dataclass(frozen=True)
class Matrix:
    """Every predictor has a packed row. A "wide" one, with scores other than 0, 1 and 2, has a float row instead."""

    samples: int
    packed: Packed
    wide_index: Ints
    wide: Floats
    sex_linkage: SexLinkage | None = None
    dosages: DosageRows | None = None
    """If there are any, they are the scores, and the packed rows are only their nearest calls."""
    genes: Runs = field(default_factory=lambda: Runs([]))
    """The predictors that say whether a gene is present."""
    text_coded: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The indicators and ordered levels, which count no allele."""
    allele_scale: AlleleScale | None = None
    """Without one, only the predictors of 0, 1 and 2 are taken to count an allele."""
    may_be_variants: bool = True

    @classmethod
    def of_store(cls, store: Store) -> "Matrix":
        wide_index, wide = store.wide
        scale = store.contents.allele_scale
        return cls(
            len(store.samples.ids),
            store.packed,
            wide_index=wide_index,
            wide=wide,
            sex_linkage=store.sex_linkage,
            dosages=store.dosages,
            genes=Runs(store.contents.genes),
            text_coded=np.array([row for row, own in store.contents.codings.items() if is_text_coded(own)], np.int64),
            allele_scale=scale,
            may_be_variants=store.is_genetic,
        )

    @classmethod
    def of_scores(cls, blocks: Iterable[Floats]) -> "Matrix":
        """Pack blocks of predictors by samples, with NaN for missing."""
        packed = []
        is_wide = []
        wide_scores = []
        for block in blocks:
            rows, flags = pack_scores(block)
            packed.append(rows)
            is_wide.append(flags)
            wide_scores.append(block[flags].astype(np.float64))
        wide = np.concatenate(wide_scores)
        return cls(wide.shape[1], np.concatenate(packed), np.flatnonzero(np.concatenate(is_wide)), wide)

    @property
    def has_numbers(self) -> bool:
        """Some scores are more than two bits can hold."""
        return self.dosages is not None or len(self.wide_index) > 0

    def is_wide(self, index: Ints) -> Bools:
        if not len(self.wide_index):
            return np.zeros(len(index), bool)
        return self.wide_index[np.searchsorted(self.wide_index[:-1], index)] == index

    def wide_scores(self, index: Ints, samples: Ints) -> Floats:
        return np.asarray(self.wide[np.searchsorted(self.wide_index, index)]).take(samples, axis=1)

    def rounded(self, tolerance: float) -> "Matrix":
        """Return a matrix of hard calls. A dosage further than `tolerance` from any is missing."""
        if self.dosages is None:
            return self
        return replace(self, packed=RoundedCalls(self.dosages, self.samples, tolerance), dosages=None)

    def preloaded(self, index: Ints) -> "Matrix":
        """Return a matrix that serves these predictors, and no others, from memory. Dosages stay on disk."""
        if self.dosages is not None:
            return self
        distinct = np.unique(index)
        return replace(self, packed=_Preloaded(len(self.packed), distinct, self.packed[distinct]))
