"""Lines of calls that are numbers."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from catsis.arrays import Floats
from catsis.io.formats.variant_rows import VariantLine, VariantRows
from catsis.io.labels import Label
from catsis.io.store.dosages import of_copies, of_counts
from catsis.io.store.packing import MISSING, pack
from catsis.io.store.source import Block
from catsis.io.tables.cell_values import TableOptions, any_number, clean, is_missing

DIGITS = bytes.maketrans(b"012.", bytes([0, 1, 2, MISSING]))
NUMERALS = b"0123456789. \t"


def copies(cell: str, options: TableOptions, most: float) -> float | None:
    """Return a number from 0 to `most`, NaN for a missing call, and None for anything else."""
    word = clean(cell)
    if is_missing(word, options):
        return np.nan
    value = any_number(word)
    return value if value is not None and 0 <= value <= most else None


def _scores(rows: VariantRows, line: VariantLine, options: TableOptions, most: float) -> Floats:
    """NumPy reads a line of nothing but numerals and NA. Any other is read cell by cell."""
    if not options.missing and not line.calls.replace("NA", "").encode().translate(None, NUMERALS):
        with suppress(ValueError):
            scores = np.array(rows.cells(line._replace(calls=line.calls.replace("NA", "nan"))), float)
            if not (scores > most).any():
                return scores
    expected = "an allele count from 0 to 2, or NA" if most == 2 else "0, 1 or a count of copies"
    return np.array(rows.read(line, rows.cells(line), lambda cell: copies(cell, options, most), expected))


def number_block(
    rows: VariantRows, lines: Sequence[VariantLine], labels: list[Label], options: TableOptions, most: float
) -> Block:
    """Read numbers from 0 to `most`. Those that cannot pass 2 are kept as dosages."""
    samples = len(rows.samples.ids)
    plain = b"" if any(is_missing(count, options) for count in "012") else b"012."
    counts = np.zeros((len(lines), samples), np.uint8)
    others = {}
    for row, line in enumerate(lines):
        letters = rows.letters(line.calls.replace("NA", "."), 1, samples)
        if letters and not letters[0].translate(None, plain):
            counts[row] = np.frombuffer(letters[0].translate(DIGITS), np.uint8)
        else:
            others[row] = _scores(rows, line, options, most)
    if not others:
        return Block(list(labels), pack(counts))
    if most > 2:
        scores = np.where(counts == MISSING, np.nan, counts)
        scores[list(others)] = list(others.values())
        return Block.of_scores(labels, scores, {})
    dosages = of_counts(counts)
    for row, scores in others.items():
        dosages[row] = of_copies(scores)
    return Block(list(labels), dosages=dosages)
