"""A byte for each sample and variant, entered in any order, in a scratch file that grows as they come."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes, Ints
from catsis.io.store.source import BLOCK_CELLS
from catsis.parallel import spans


class CallSheet:
    """0 is a cell that was not entered."""

    def __init__(self, scratch: Path) -> None:
        self.scratch = scratch
        self.samples = 0
        self.variants = 0
        self._cells: Bytes = np.zeros((0, 0), np.uint8)

    def _make_room(self, samples: int, variants: int) -> None:
        height, width = self._cells.shape
        if samples > height or variants > width:
            shape = (height if samples <= height else 2 * samples, width if variants <= width else 2 * variants)
            with tempfile.TemporaryFile(dir=self.scratch) as file:
                larger = np.memmap(file, np.uint8, "w+", shape=shape)
            larger[: self.samples, : self.variants] = self._cells[: self.samples, : self.variants]
            self._cells = larger
        self.samples = max(samples, self.samples)
        self.variants = max(variants, self.variants)

    def enter(self, variants: Ints, samples: Ints, calls: Ints) -> int | None:
        """Return the first entry, if any, whose cell was entered before."""
        self._make_room(int(samples.max()) + 1, int(variants.max()) + 1)
        is_repeat = np.ones(len(calls), bool)
        _, firsts = np.unique(np.ravel_multi_index((samples, variants), self._cells.shape), return_index=True)
        is_repeat[firsts] = False
        is_repeat |= self._cells[samples, variants] != 0
        self._cells[samples, variants] = calls
        return int(np.argmax(is_repeat)) if is_repeat.any() else None

    def first_gap(self) -> tuple[int, int] | None:
        """Return the variant and sample of a cell that was not entered."""
        for sample in range(self.samples):
            row = self._cells[sample, : self.variants]
            if not row.all():
                return int(np.argmin(row)), sample
        return None

    def by_variant(self) -> Iterator[Bytes]:
        for span in spans(self.variants, BLOCK_CELLS // self.samples):
            yield from np.ascontiguousarray(self._cells[: self.samples, span].T)
