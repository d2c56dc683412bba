"""PLINK's raw: a table of allele counts, with a row for each sample."""

import re
from collections.abc import Iterator

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.variant_rows import mapped, wrong_header
from catsis.io.labels import Label, allele
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.cell_values import TableOptions, any_number, clean, is_missing
from catsis.io.tables.headed_rows import read_headed
from catsis.io.tables.sample_files import PEDIGREE
from catsis.io.tables.samples import grid_samples
from catsis.io.tables.word_grid import WordGrid, upright_grid
from catsis.parallel import spans

RAW_NAME = re.compile(r"(.+)_([^_()]+)(?:\(/(.+)\))?")  # ID_counted, and with `include-alt` ID_counted(/other)


def _leading(names: list[str]) -> list[str]:
    return [clean(name).removeprefix("#") for name in names[: len(PEDIGREE)]]


def _is_header(names: list[str]) -> bool:
    return {"IID", "PHENOTYPE"} <= set(_leading(names))


def read_raw(task: ReadTask) -> Source:
    table = read_headed(task.path, task.options, _is_header)
    if not _is_header(table.names):
        advice = "Write it with `plink2 --export A`, or name it .tsv if it is an ordinary table."
        raise wrong_header(table.header, len(PEDIGREE), f"{' '.join(PEDIGREE)}. {advice}")
    grid = upright_grid(table, task.scratch)
    header = _leading(grid.header)
    first = header.index("PHENOTYPE") + 1
    own = header.index("IID")
    ids = (0 if own else None, own)
    samples = grid_samples(grid, ids, set(range(first)) - {own}, plink=True)
    return Source(samples, mapped(_raw_blocks(grid, first, task.options), task))


def _raw_blocks(grid: WordGrid, first: int, options: TableOptions) -> Iterator[Block]:
    values = np.array([np.nan if word and is_missing(word, options) else _dosage(word) for word in grid.words])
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
    value = any_number(word)
    return value if value is not None and 0 <= value <= 2 else -1


def _raw_label(name: str) -> Label:
    parts = RAW_NAME.fullmatch(name)
    if not parts or parts[2] == "HET":
        return Label(name)
    return Label(parts[1], effect_allele=allele(parts[2]), other_allele=allele(parts[3] or ""))
