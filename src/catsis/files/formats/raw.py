"""PLINK's raw: a table of allele counts, with a row for each sample."""

import re
from collections.abc import Iterator

import numpy as np

from catsis.errors import CatsisError, some
from catsis.files.formats.variant_rows import mapped
from catsis.files.labels import NA, Label, allele
from catsis.files.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.files.tables.cell_values import TableOptions, number
from catsis.files.tables.samples import PEDIGREE, grid_samples
from catsis.files.tables.word_grid import WordGrid, read_grid
from catsis.parallel import spans

RAW_NAME = re.compile(r"(.+)_([^_()]+)(?:\(/(.+)\))?")  # ID_counted, and with `include-alt` ID_counted(/other)


def read_raw(task: ReadTask) -> Source:
    path = task.path
    grid = read_grid(path, TableOptions(delimiter=" ", header_line=1), task.scratch)
    header = [name.removeprefix("#") for name in grid.header[:6]]
    if "IID" not in header or "PHENOTYPE" not in header:
        raise CatsisError(
            f"{path}, line 1: starts with {some(header)}, not with {' '.join(PEDIGREE)}. "
            "Write it with `plink2 --export A`, or name it .tsv if it is an ordinary table."
        )
    first = header.index("PHENOTYPE") + 1
    own = header.index("IID")
    ids = (0 if own else None, own)
    samples = grid_samples(grid, ids, set(range(first)) - {own}, plink=True)
    return Source(samples, mapped(_raw_blocks(grid, first), task))


def _raw_blocks(grid: WordGrid, first: int) -> Iterator[Block]:
    values = np.array([np.nan if word == NA else _dosage(word) for word in grid.words])
    for span in spans(len(grid.header) - first, BLOCK_CELLS // grid.height):
        names = grid.header[first + span.start : first + span.stop]
        codes = grid.columns(first + span.start, first + span.stop)
        scores = values[codes]
        faults = np.argwhere(scores < 0)
        if len(faults):
            column, row = faults[0]
            raise CatsisError(
                f"{grid.path}, line {grid.lines[row]}, column {names[column]!r}: {grid.words[codes[column, row]]!r} "
                "is no allele count. Write 0, 1, 2 or NA."
            )
        yield Block.of_scores([_raw_label(name) for name in names], scores, {})


def _dosage(word: str) -> float:
    value = number(word)
    return value if value is not None and 0 <= value <= 2 else -1


def _raw_label(name: str) -> Label:
    parts = RAW_NAME.fullmatch(name)
    if not parts or parts[2] == "HET":
        return Label(name)
    return Label(parts[1], effect_allele=allele(parts[2]), other_allele=allele(parts[3] or ""))
