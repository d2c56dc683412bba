"""The packed store that every format is converted into, once.

store.json      the samples, the files that hold the calls, and how a table's text was coded
predictors.tsv  a row of `Label` for each predictor, without a header; offsets.bin indexes its lines
calls.bin       2-bit calls in a bed's layout; a variant-major bed is read where it lies instead
wide.bin        float64 scores of the predictors that two bits cannot hold
"""

import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Bytes, Floats, Ints
from catsis.errors import CatsisError
from catsis.files.output import from_cell, read_json
from catsis.files.packing import row_bytes
from catsis.files.samples import Samples
from catsis.files.source import NA, Label


@dataclass(frozen=True)
class PackedFiles:
    """Rows of packed calls across files. They are read, not mapped, so that memory does not grow with the files."""

    parts: list[tuple[Path, int, int]]
    """A file, the byte at which its rows start, and their count."""
    width: int

    def __len__(self) -> int:
        return sum(count for _, _, count in self.parts)

    def __getitem__(self, index: Ints) -> Bytes:
        if not len(index):
            return np.empty((0, self.width), np.uint8)
        low, high = int(index.min()), int(index.max()) + 1
        if high - low > 4 * len(index):
            return np.concatenate([self.read(row, row + 1) for row in index.tolist()])
        rows = self.read(low, high)
        return rows if high - low == len(index) and (index[1:] > index[:-1]).all() else rows[index - low]

    def read(self, low: int, high: int) -> Bytes:
        rows, first = np.empty((high - low, self.width), np.uint8), 0
        for path, offset, count in self.parts:
            start, stop = max(low, first), min(high, first + count)
            if start < stop:
                target = rows[start - low : stop - low]
                with path.open("rb", buffering=0) as file:
                    if os.preadv(file.fileno(), [target.data], offset + (start - first) * self.width) < target.size:
                        raise CatsisError(f"{path}: has shrunk during the run. Restore it and run again.")
            first += count
        return rows


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self.contents = read_json(folder / "store.json")
        self.samples = Samples(**self.contents["samples"])
        self.predictors: int = self.contents["predictors"]

    @cached_property
    def packed(self) -> PackedFiles:
        parts = [
            (Path(part["bed"]) if part["bed"] else self.folder / "calls.bin", part["offset"], part["rows"])
            for part in self.contents["parts"]
        ]
        return PackedFiles(parts, row_bytes(len(self.samples.ids)))

    @cached_property
    def wide(self) -> tuple[Ints, Floats]:
        index, n = np.array(self.contents["wide"], np.int64), len(self.samples.ids)
        if not len(index):
            return index, np.empty((0, n))
        return index, np.memmap(self.folder / "wide.bin", np.float64, "r", shape=(len(index), n))

    @cached_property
    def offsets(self) -> Ints:
        return np.fromfile(self.folder / "offsets.bin", np.int64)

    def label_text(self, low: int, high: int) -> Bytes:
        start, stop = self.offsets[low], self.offsets[high]
        return np.fromfile(self.folder / "predictors.tsv", np.uint8, stop - start, offset=start)

    def labels(self, index: Iterable[int]) -> list[Label]:
        with (self.folder / "predictors.tsv").open("rb") as file:
            return [_label(file.readline()) for row in index if file.seek(self.offsets[row]) >= 0]

    def names(self, index: Iterable[int]) -> list[str]:
        return [label.predictor for label in self.labels(index)]

    def all_labels(self) -> Iterator[tuple[Label, str]]:
        """Yield each label with the ID that the predictor has in its own file."""
        with (self.folder / "predictors.tsv").open("rb") as file:
            for row, line in enumerate(file):
                label = _label(line)
                yield label, self.contents["renamed"].get(str(row), label.predictor)

    def describe(self, index: Ints) -> list[dict[str, Any]]:
        """Return what a model records of these predictors, to find them in another cohort."""
        return [
            {
                "name": label.predictor,
                "id": self.contents["renamed"].get(str(row), label.predictor),
                "chrom": None if label.chrom == NA else label.chrom,
                "pos": None if label.pos == NA else int(label.pos),
                "effect_allele": None if label.effect_allele == NA else label.effect_allele,
                "other_allele": None if label.other_allele == NA else label.other_allele,
                "coding": self.contents["codings"].get(str(row)),
            }
            for row, label in zip(index.tolist(), self.labels(index), strict=True)
        ]


def _label(line: bytes) -> Label:
    text = line.decode().rstrip("\n")
    cells = text.split("\t")
    return Label(*(map(from_cell, cells) if "'" in text or '"' in text else cells))
