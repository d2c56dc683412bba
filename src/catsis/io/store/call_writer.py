"""Appending calls to a store: in two bits each, until the first fractional dosage turns all of them into two bytes."""

from pathlib import Path

import numpy as np

from catsis.arrays import Bytes
from catsis.io.store.contents import Part, StoreContents
from catsis.io.store.dosages import Dosages, is_fractional, of_counts, rounded
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import pack, row_bytes, unpack
from catsis.io.store.source import BLOCK_CELLS, Block, InPlace
from catsis.parallel import spans


class CallWriter:
    def __init__(self, folder: Path, contents: StoreContents) -> None:
        self.contents = contents
        self.samples = len(contents.samples.ids)
        self.path = folder / "calls.bin"
        self.file = self.path.open("wb")

    def close(self) -> None:
        self.file.close()

    def begin(self, in_place: InPlace | None) -> None:
        """Start the rows of another file."""
        if in_place:
            self.contents.parts.append(Part(str(in_place.path), in_place.offset, 0))
        else:
            self.contents.parts.append(Part(None, self.file.tell(), 0))

    def add(self, block: Block) -> None:
        if block.dosages is not None:
            self._add_dosages(block.dosages)
        elif block.packed is not None:
            self._add_packed(block.packed)
        part = self.contents.parts[-1]
        self.contents.parts[-1] = part._replace(rows=part.rows + len(block.labels))

    def _write(self, rows: Bytes | Dosages) -> None:
        self.file.write(np.ascontiguousarray(rows).data)

    def _add_packed(self, packed: Bytes) -> None:
        self._write(of_counts(unpack(packed, self.samples)) if self.contents.dosages else packed)

    def _add_dosages(self, dosages: Dosages) -> None:
        if not self.contents.dosages and is_fractional(dosages).any():
            self._turn_into_dosages()
        self._write(dosages if self.contents.dosages else pack(rounded(dosages, 0)))

    def _turn_into_dosages(self) -> None:
        self.file.close()
        calls = self.path
        parts = [(Path(part.bed or calls), part.offset, part.rows) for part in self.contents.parts]
        earlier = PackedFiles(parts, row_bytes(self.samples))
        self.path = calls.with_name("dosages.bin")
        self.file = self.path.open("wb")
        self.contents.dosages = True
        self.contents.parts = [Part(None, 0, len(earlier))]
        for span in spans(len(earlier), BLOCK_CELLS // self.samples):
            self._add_packed(earlier.read(span.start, span.stop))
        calls.unlink()
