"""Rows of packed calls on disk. They are read, not mapped, so that memory does not grow with the files."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes, Ints
from catsis.errors import CatsisError

SEEK_BYTES = 1 << 14
"""It is quicker to read this many between two rows than to read each row by itself."""
SPAN_BYTES = 1 << 25


@dataclass(frozen=True)
class PackedFiles:
    parts: list[tuple[Path, int, int]]
    """A file, the byte at which its rows start, and their count."""
    width: int
    skipped: Ints = field(default_factory=lambda: np.empty(0, np.int64))
    """The files' rows that are no predictors, ascending. The others are numbered as if those were not there."""

    def __len__(self) -> int:
        return sum(count for _, _, count in self.parts) - len(self.skipped)

    @cached_property
    def _kept_before_skipped(self) -> Ints:
        return self.skipped - np.arange(len(self.skipped))

    def __getitem__(self, index: Ints) -> Bytes:
        if not len(index):
            return np.empty((0, self.width), np.uint8)
        index = index + np.searchsorted(self._kept_before_skipped, index, side="right")
        low = int(index.min())
        high = int(index.max()) + 1
        if high - low > max(4 * len(index), min(len(index) * SEEK_BYTES, SPAN_BYTES) // self.width):
            return self._scattered(index)
        rows = self.read(low, high)
        in_order = high - low == len(index) and (index[1:] > index[:-1]).all()
        return rows if in_order else rows[index - low]

    def _extents(self) -> Iterator[tuple[Path, int, range]]:
        first = 0
        for path, offset, count in self.parts:
            yield path, offset, range(first, first + count)
            first += count

    def _scattered(self, index: Ints) -> Bytes:
        rows = np.empty((len(index), self.width), np.uint8)
        for path, offset, extent in self._extents():
            places = np.flatnonzero((index >= extent.start) & (index < extent.stop))
            if not len(places):
                continue
            with path.open("rb", buffering=0) as file:
                for place, row in zip(places.tolist(), index[places].tolist(), strict=True):
                    _fill(rows[place], path, file.fileno(), offset + (row - extent.start) * self.width)
        return rows

    def read(self, low: int, high: int) -> Bytes:
        """Return those rows of the files, skipped ones included."""
        rows = np.empty((high - low, self.width), np.uint8)
        for path, offset, extent in self._extents():
            start = max(low, extent.start)
            stop = min(high, extent.stop)
            if start < stop:
                with path.open("rb", buffering=0) as file:
                    target = rows[start - low : stop - low]
                    _fill(target, path, file.fileno(), offset + (start - extent.start) * self.width)
        return rows


def _fill(target: Bytes, path: Path, descriptor: int, offset: int) -> None:
    if os.preadv(descriptor, [target.data], offset) < target.size:
        raise CatsisError(f"{path}: has shrunk during the run. Restore it and run again.")
