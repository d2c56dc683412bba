"""PLINK's raw: a table of allele counts, with a row for each sample."""

import re
from collections.abc import Iterator

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.number_rows import copies
from catsis.io.formats.variant_rows import mapped, wrong_header
from catsis.io.labels import Label, LabelCells, allele
from catsis.io.store.dosages import of_copies
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.cell_values import clean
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
        advice = "`plink2 --export A` writes them so. If it is an ordinary table, name it .tsv."
        raise wrong_header(table, PEDIGREE, advice)
    grid = upright_grid(table, task.scratch)
    header = _leading(grid.header)
    first = header.index("PHENOTYPE") + 1
    own = header.index("IID")
    ids = (0 if own else None, own)
    samples = grid_samples(grid, ids, set(range(first)) - {own}, plink=True)
    return Source(samples, mapped(_blocks(grid, first, task), task))


def _blocks(grid: WordGrid, first: int, task: ReadTask) -> Iterator[Block]:
    options = task.options
    read = [copies(word, options, most=2) if word else None for word in grid.words]
    values = np.array([-1 if value is None else value for value in read], float)
    for span in spans(len(grid.header) - first, BLOCK_CELLS // grid.height):
        names = grid.header[first + span.start : first + span.stop]
        codes = grid.columns(first + span.start, first + span.stop)
        scores = values[codes]
        if (scores < 0).any():
            column, row = np.argwhere(scores < 0)[0]
            raise CatsisError(
                f"{grid.path}, line {grid.lines[row]}, column {names[column]!r}: {grid.words[codes[column, row]]!r} "
                "is no allele count. Write 0, 1, 2 or NA."
            )
        labels: list[LabelCells] = list(map(_label, names))
        to_round = task.request.calls == "hard"
        yield Block(labels, dosages=of_copies(scores)) if to_round else Block.of_scores(labels, scores, {})


def _label(name: str) -> Label:
    parts = RAW_NAME.fullmatch(name)
    if not parts or parts[2] == "HET":
        return Label(name)
    return Label(parts[1], effect_allele=allele(parts[2]), other_allele=allele(parts[3] or ""))
