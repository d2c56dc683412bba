"""PLINK's ped, with its map or Haploview's info. Each allele but the commonest is counted."""

from collections.abc import Iterator

import numpy as np

from catsis.io.formats.bed import variant_labels
from catsis.io.formats.registry import companions
from catsis.io.labels import NA, LabelCells, allele
from catsis.io.store.packing import MISSING, pack
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.codings import effect_alleles
from catsis.io.tables.raw_rows import Row, plain_rows, wrong_width
from catsis.io.tables.sample_files import PEDIGREE
from catsis.io.tables.samples import grid_samples
from catsis.io.tables.word_grid import WordGrid, encode_rows
from catsis.parallel import spans


def read_ped(task: ReadTask) -> Source:
    (listing,) = companions(task.path)
    labels = list(variant_labels(listing, task.request.options))
    header = [*PEDIGREE, *[""] * (2 * len(labels))]
    grid = encode_rows(task.path, header, _rows(task, len(labels), listing.name), task.scratch)
    return Source(grid_samples(grid, (0, 1), [0, 2, 3, 4, 5], plink=True), _blocks(grid, labels))


def _rows(task: ReadTask, variants: int, listing: str) -> Iterator[Row]:
    for number, cells in plain_rows(task.path, task.options, comments=True):
        if len(cells) == 6 + variants and all(len(call) == 2 for call in cells[6:]):  # "AG" for "A G"
            cells = [*cells[:6], *"".join(cells[6:])]
        if len(cells) != 6 + 2 * variants:
            which = f"6, and 2 for each of the {variants:,} variants of {listing}"
            raise wrong_width(task.path, number, len(cells), 6 + 2 * variants, which)
        yield number, cells


def _blocks(grid: WordGrid, labels: list[LabelCells]) -> Iterator[Block]:
    absent = np.array([allele(word) == NA for word in grid.words])
    for span in spans(len(labels), BLOCK_CELLS // grid.height):
        pairs = grid.columns(6 + 2 * span.start, 6 + 2 * span.stop).reshape(-1, 2, grid.height)
        block = Block()
        counts = []
        for label, pair in zip(labels[span], pairs, strict=True):
            called = ~absent[pair].any(axis=0)
            codes, tallies = np.unique(pair[:, called], return_counts=True)
            code_of = {grid.words[code]: code for code in codes}
            effects, other = effect_alleles(dict(zip(code_of, tallies, strict=True)))
            block.add_record(label, other, effects)
            counts += [np.where(called, (pair == code_of.get(each, -1)).sum(axis=0), MISSING) for each in effects]
        block.packed = pack(np.array(counts, np.uint8))
        yield block
