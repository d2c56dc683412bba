"""PLINK 1's bed, bim and fam."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.registry import companions
from catsis.io.labels import allele
from catsis.io.store.packing import pack, row_bytes, unpack
from catsis.io.store.source import BLOCK_CELLS, Block, InPlace, ReadTask, Source
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.positions import JUDGED_VARIANTS, plink_positions
from catsis.io.tables.raw_rows import peek, plain_rows
from catsis.io.tables.sample_files import read_pedigree
from catsis.io.text import read_lines
from catsis.parallel import spans

MAGIC = b"\x6c\x1b\x01"
SAMPLE_MAJOR = b"\x6c\x1b\x00"
BIM_COLUMNS = {6: "chromosome, ID, cM, position, A1, A2", 5: "chromosome, ID, position, A1, A2"}


def _bim_width(cells: list[str]) -> int:
    """The first row tells whether the optional cM column is there. If another is lacking, A1 would be a position."""
    without_cm = len(cells) == 5 and not (cells[3].isdecimal() and len(cells[3]) > 1)
    return 5 if without_cm else 6


def count_variants(bim: Path, options: TableOptions) -> int:
    return sum(1 for _ in read_lines(bim, options.for_file(bim).encoding))


def bim_labels(path: Path, options: TableOptions) -> Iterator[tuple[str, str, str, str, str]]:
    head, rows = peek(plain_rows(path, options), JUDGED_VARIANTS)
    width = _bim_width(head[0][1]) if head else 6
    column, position = plink_positions(path, [cells for _, cells in head], width - 3)
    for number, cells in rows:
        if len(cells) != width:
            raise CatsisError(
                f"{path}, line {number}: {len(cells)} fields, where {width} are expected "
                f"({BIM_COLUMNS[width]}). Correct the row."
            )
        yield cells[1], cells[0], position(cells[column], number), allele(cells[-2]), allele(cells[-1])


def read_bed(task: ReadTask) -> Source:
    path = task.path
    options = task.request.options
    bim, fam = companions(path)
    samples = read_pedigree(fam, options)
    n = len(samples.ids)
    p = count_variants(bim, options)
    with path.open("rb") as file:
        magic = file.read(3)
    if magic not in (MAGIC, SAMPLE_MAJOR):
        raise CatsisError(
            f"{path}: not a PLINK .bed, which starts with the bytes 6c 1b 01 (found: {magic.hex(' ') or 'none'}). "
            "Decompress it if it is compressed, or write it again with `plink2 --make-bed`."
        )
    expected = 3 + (p * row_bytes(n) if magic == MAGIC else n * row_bytes(p))
    actual = path.stat().st_size
    if actual != expected:
        raise CatsisError(
            f"{path}: expected {expected} bytes for {n:,} samples ({fam.name}) and {p:,} variants ({bim.name}), "
            f"found {actual}. The file is {'truncated' if actual < expected else 'too long'}, or the three do not "
            "belong together. Copy them again."
        )
    labels = bim_labels(bim, options)
    if magic == MAGIC:
        blocks = (Block(list(islice(labels, 1 << 16)), None) for _ in spans(p, 1 << 16))
        return Source(samples, blocks, in_place=InPlace(path, len(MAGIC)))
    return Source(samples, _turned_blocks(path, labels, n, p))


def _turned_blocks(path: Path, labels: Iterator[tuple[str, str, str, str, str]], n: int, p: int) -> Iterator[Block]:
    """Read a sample-major file."""
    by_sample = np.memmap(path, np.uint8, "r", offset=3, shape=(n, row_bytes(p)))
    for span in spans(row_bytes(p), BLOCK_CELLS // (4 * n)):
        names = list(islice(labels, 4 * (span.stop - span.start)))
        yield Block(names, pack(unpack(by_sample[:, span], len(names)).T))
