"""PLINK's ped, with its map or Haploview's info."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.registry import companions
from catsis.io.labels import NA, Label, allele
from catsis.io.locate import suffix
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source, further_alleles
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.codings import effect_alleles
from catsis.io.tables.positions import plink_positions
from catsis.io.tables.raw_rows import Row, plain_rows
from catsis.io.tables.sample_files import PEDIGREE
from catsis.io.tables.samples import grid_samples
from catsis.io.tables.word_grid import WordGrid, encode_rows
from catsis.parallel import spans


def _map_labels(path: Path, options: TableOptions) -> list[Label]:
    rows = list(plain_rows(path, options, comments=True))
    if suffix(path) == ".info":  # Haploview's list has no chromosomes
        rows = [(number, ["0", *cells[:2]]) for number, cells in rows]
    width = 3 if rows and len(rows[0][1]) == 3 else 4
    for number, cells in rows:
        if len(cells) != width:
            raise CatsisError(
                f"{path}, line {number}: {len(cells)} fields, where {width} are expected "
                "(chromosome, ID, perhaps cM, position). Correct the row."
            )
    column, position = plink_positions(path, [cells for _, cells in rows], width - 1)
    return [Label(cells[1], cells[0], position(cells[column], number)) for number, cells in rows]


def _ped_rows(path: Path, variants: int, listing: Path, options: TableOptions) -> Iterator[Row]:
    for line_number, cells in plain_rows(path, options, comments=True):
        if len(cells) == 6 + variants and all(len(call) == 2 for call in cells[6:]):  # "AG" for "A G"
            cells = [*cells[:6], *"".join(cells[6:])]
        if len(cells) != 6 + 2 * variants:
            raise CatsisError(
                f"{path}, line {line_number}: {len(cells):,} fields, but the {variants:,} variants of {listing.name} "
                f"need {6 + 2 * variants:,}. Correct the row, or check that the two files belong together."
            )
        yield line_number, cells


def read_ped(task: ReadTask) -> Source:
    path = task.path
    (listing,) = companions(path)
    labels = _map_labels(listing, task.request.options)
    header = [*PEDIGREE, *[""] * (2 * len(labels))]
    grid = encode_rows(path, header, _ped_rows(path, len(labels), listing, task.options), task.scratch)
    return Source(grid_samples(grid, (0, 1), [0, 2, 3, 4, 5], plink=True), _ped_blocks(grid, labels))


def _ped_blocks(grid: WordGrid, labels: list[Label]) -> Iterator[Block]:
    absent = np.array([allele(word) == NA for word in grid.words])
    for span in spans(len(labels), BLOCK_CELLS // grid.height):
        pairs = grid.columns(6 + 2 * span.start, 6 + 2 * span.stop).reshape(-1, 2, grid.height)
        sites = []
        scores = []
        for label, pair in zip(labels[span], pairs, strict=True):
            called = ~absent[pair].any(axis=0)
            codes, tallies = np.unique(pair[:, called], return_counts=True)
            code_of = {grid.words[code]: code for code in codes}
            effects, other = effect_alleles(dict(zip(code_of, tallies, strict=True)))
            sites.append([label._replace(effect_allele=effect, other_allele=other) for effect in effects])
            for effect in effects:
                scores.append(np.where(called, (pair == code_of.get(effect, -1)).sum(axis=0), np.nan))
        block = Block.of_scores([label for site in sites for label in site], np.array(scores), {})
        yield replace(block, further_alleles=further_alleles(sites))
