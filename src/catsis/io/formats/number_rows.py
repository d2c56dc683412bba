"""Lines of calls that are numbers."""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.io.formats.variant_rows import VariantLine, VariantRows
from catsis.io.labels import Label
from catsis.io.store.dosages import NO_DOSAGE, ONE_COPY, of_counts
from catsis.io.store.packing import MISSING, pack
from catsis.io.store.source import Block
from catsis.io.tables.cell_values import TableOptions, any_number, clean, is_missing

DIGITS = bytes.maketrans(b"012.", bytes([0, 1, 2, MISSING]))
NUMERALS = b"0123456789. \t"


class NumberReader:
    """Reads calls that are numbers from 0 to `most`."""

    def __init__(self, rows: VariantRows, options: TableOptions, most: float, expected: str) -> None:
        self.rows = rows
        self.options = options
        self.most = most
        self.expected = expected
        listed = [str(count) for count in range(3) if is_missing(str(count), options)]
        self.plain = b"" if listed else b"012."

    def _value(self, cell: str) -> float:
        word = clean(cell)
        if is_missing(word, self.options):
            return np.nan
        value = any_number(word)
        return value if value is not None and 0 <= value <= self.most else -1

    def _scores(self, line: VariantLine) -> Floats:
        cells = self.rows.cells(line)
        values = {cell: self._value(cell) for cell in set(cells)}
        scores = np.fromiter(map(values.__getitem__, cells), float, len(cells))
        if (scores < 0).any():
            sample = int(np.argmax(scores < 0))
            raise self.rows.bad_call(line, sample, cells[sample], self.expected)
        return scores

    def _quick_scores(self, line: VariantLine) -> Floats | None:
        """Return the scores, unless a cell needs a closer look."""
        if self.options.missing or line.calls.replace("NA", "").encode().translate(None, NUMERALS):
            return None
        try:
            scores = np.array(self.rows.cells(line._replace(calls=line.calls.replace("NA", "nan"))), float)
        except ValueError:
            return None
        return None if (scores > self.most).any() else scores

    def block(self, labels: Sequence[Label], lines: Sequence[VariantLine]) -> Block:
        """Numbers that cannot pass 2 are kept as dosages."""
        samples = len(self.rows.samples.ids)
        counts = np.zeros((len(lines), samples), np.uint8)
        others = {}
        for row, line in enumerate(lines):
            letters = self.rows.letters(line._replace(calls=line.calls.replace("NA", ".")), 1, samples)
            if letters and not letters[0].translate(None, self.plain):
                counts[row] = np.frombuffer(letters[0].translate(DIGITS), np.uint8)
            else:
                quick = self._quick_scores(line)
                others[row] = self._scores(line) if quick is None else quick
        if not others:
            return Block(list(labels), pack(counts))
        if self.most > 2:
            scores = np.where(counts == MISSING, np.nan, counts)
            scores[list(others)] = list(others.values())
            return Block.of_scores(labels, scores, {})
        dosages = of_counts(counts)
        for row, scores in others.items():
            dosages[row] = np.nan_to_num(np.rint(scores * ONE_COPY), nan=NO_DOSAGE)
        return Block(list(labels), dosages=dosages)
