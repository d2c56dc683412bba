"""PLINK's text formats: ped with map, and raw."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError, some
from catsis.files.locate import companions
from catsis.files.store.source import BLOCK_CELLS, NA, Block, Label, Request, Source, allele, further_alleles, position
from catsis.files.tables.cell_values import TableOptions, number
from catsis.files.tables.column_coding import effect_alleles
from catsis.files.tables.raw_rows import Row
from catsis.files.tables.samples import PEDIGREE, grid_samples
from catsis.files.tables.word_grid import Grid, encode_rows, read_grid
from catsis.files.text import read_lines
from catsis.parallel import spans

RAW_NAME = re.compile(r"(.+)_([^_()]+)(?:\(/(.+)\))?")  # ID_counted, and with `include-alt` ID_counted(/other)


def _map_labels(path: Path) -> list[Label]:
    labels = []
    for line_number, line in read_lines(path):
        cells = line.split()
        if cells[0].startswith("#"):
            continue
        if path.suffix == ".info":  # Haploview's list has no chromosomes
            cells = ["0", *cells[:2]]
        if len(cells) not in (3, 4):
            raise CatsisError(
                f"{path}, line {line_number}: {len(cells)} fields, where 4 are expected "
                "(chromosome, ID, cM, position). Correct the row."
            )
        labels.append(Label(cells[1], cells[0], position(cells[-1], path, line_number)))
    return labels


def _ped_rows(path: Path, variants: int, listing: Path) -> Iterator[Row]:
    for line_number, line in read_lines(path):
        cells = line.split()
        if cells[0].startswith("#"):
            continue
        if len(cells) == 6 + variants and all(len(call) == 2 for call in cells[6:]):  # "AG" for "A G"
            cells = [*cells[:6], *"".join(cells[6:])]
        if len(cells) != 6 + 2 * variants:
            raise CatsisError(
                f"{path}, line {line_number}: {len(cells):,} fields, but the {variants:,} variants of {listing.name} "
                f"need {6 + 2 * variants:,}. Correct the row, or check that the two files belong together."
            )
        yield line_number, cells


def read_ped(path: Path, request: Request) -> Source:
    (listing,) = companions(path)
    labels = _map_labels(listing)
    header = [*PEDIGREE, *[""] * (2 * len(labels))]
    grid = encode_rows(path, header, _ped_rows(path, len(labels), listing), request.scratch)
    return Source(grid_samples(grid, (0, 1), [0, 2, 3, 4, 5], plink=True), _ped_blocks(grid, labels))


def _ped_blocks(grid: Grid, labels: list[Label]) -> Iterator[Block]:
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


def read_raw(path: Path, request: Request) -> Source:
    grid = read_grid(path, TableOptions(delimiter=" ", header_line=1), request.scratch)
    header = [name.removeprefix("#") for name in grid.header[:6]]
    if "IID" not in header or "PHENOTYPE" not in header:
        raise CatsisError(
            f"{path}, line 1: starts with {some(header)}, not with {' '.join(PEDIGREE)}. "
            "Write it with `plink2 --export A`, or name it .tsv if it is an ordinary table."
        )
    first, own = header.index("PHENOTYPE") + 1, header.index("IID")
    ids = (0 if own else None, own)
    return Source(grid_samples(grid, ids, set(range(first)) - {own}, plink=True), _raw_blocks(grid, first))


def _raw_blocks(grid: Grid, first: int) -> Iterator[Block]:
    values = np.array([np.nan if word == NA else _dosage(word) for word in grid.words])
    for span in spans(len(grid.header) - first, BLOCK_CELLS // grid.height):
        names = grid.header[first + span.start : first + span.stop]
        codes = grid.columns(first + span.start, first + span.stop)
        scores = values[codes]
        for column, row in np.argwhere(scores < 0)[:1]:
            raise CatsisError(
                f"{grid.path}, line {grid.lines[row]}, column {names[column]!r}: {grid.words[codes[column, row]]!r} "
                "is no allele count. Write 0, 1, 2 or NA."
            )
        yield Block.of_scores([_raw_label(name) for name in names], scores, {})


def _dosage(word: str) -> float:
    value = number(word)
    return value if value is not None and 0 <= value <= 2 else -1


def _raw_label(name: str) -> Label:
    if not (parts := RAW_NAME.fullmatch(name)) or parts[2] == "HET":
        return Label(name)
    return Label(parts[1], effect_allele=allele(parts[2]), other_allele=allele(parts[3] or ""))
