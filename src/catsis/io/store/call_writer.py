"""Appending calls to a store: in two bits each, until the first fractional dosage turns all of them into two bytes."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from catsis.arrays import Bytes, Ints
from catsis.io.store.contents import Part, StoreContents
from catsis.io.store.dosages import NO_DOSAGE, is_fractional, of_counts, rounded
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import MISSING, pack, row_bytes, unpack
from catsis.io.store.source import BED_HEADER, BLOCK_CELLS, Block
from catsis.parallel import spans


def in_order(calls: NDArray[Any], order: Ints | None, missing: float) -> NDArray[Any]:
    """Put the samples, which are the last axis, in the store's order. `order` has -1 for one that the file lacks."""
    return calls if order is None else np.where(order < 0, missing, calls.take(order, axis=-1))


class CallWriter:
    def __init__(self, folder: Path, contents: StoreContents) -> None:
        self.contents = contents
        self.samples = len(contents.samples.ids)
        self.path = folder / "calls.bin"
        self.file = self.path.open("wb")

    def close(self) -> None:
        self.file.close()

    def begin(self, bed: Path | None) -> None:
        """Start the rows of another file. A bed stays where it is, unless the store holds dosages."""
        in_place = bed and not self.contents.dosages
        self.contents.parts.append(Part(str(bed), BED_HEADER) if in_place else Part(None, self.file.tell()))

    def add(self, block: Block, order: Ints | None) -> None:
        if block.dosages is not None:
            dosages = in_order(block.dosages, order, NO_DOSAGE)
            if not self.contents.dosages and is_fractional(dosages).any():
                self._turn_into_dosages()
            self._write(dosages if self.contents.dosages else pack(rounded(dosages, 0)))
        elif block.packed is not None and not self.contents.parts[-1].bed:
            self._add_packed(block.packed, order)
        self.contents.parts[-1].rows += len(block.labels)

    def _write(self, rows: NDArray[Any]) -> None:
        self.file.write(np.ascontiguousarray(rows).data)

    def _add_packed(self, packed: Bytes, order: Ints | None) -> None:
        if order is None and not self.contents.dosages:
            self._write(packed)
            return
        for span in spans(len(packed), BLOCK_CELLS // self.samples):
            counts = in_order(unpack(packed[span], self.samples), order, MISSING)
            self._write(of_counts(counts) if self.contents.dosages else pack(counts))

    def _turn_into_dosages(self) -> None:
        self.file.close()
        parts = [(Path(part.bed or self.path), part.offset, part.rows) for part in self.contents.parts]
        earlier = PackedFiles(parts, row_bytes(self.samples))
        self.file = self.path.with_name("dosages.bin").open("wb")
        self.contents.dosages = True
        self.contents.parts = [Part(None, 0, len(earlier))]
        for span in spans(len(earlier), BLOCK_CELLS // self.samples):
            self._add_packed(earlier.read(span.start, span.stop), None)
        self.path.unlink()
