"""PLINK 1's bed, bim and fam. A1, the .bim's fifth column, is counted."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.registry import companions
from catsis.io.labels import NA, LabelCells, allele
from catsis.io.locate import suffix
from catsis.io.store.packing import pack, row_bytes, unpack
from catsis.io.store.source import BED_HEADER, BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.positions import JUDGED_VARIANTS, plink_positions
from catsis.io.tables.raw_rows import peek, plain_rows, wrong_width
from catsis.io.tables.sample_files import read_pedigree
from catsis.io.text import read_lines
from catsis.parallel import spans

MAGIC = b"\x6c\x1b\x01"
SAMPLE_MAJOR = b"\x6c\x1b\x00"
BLOCK_ROWS = 1 << 14


def count_variants(bim: Path, options: TableOptions) -> int:
    return sum(1 for _ in read_lines(bim, options.for_file(bim).encoding))


def variant_labels(path: Path, options: TableOptions) -> Iterator[LabelCells]:
    """Read a .bim, a .map or Haploview's .info. The first row tells whether the optional column of cM is there."""
    is_bim = suffix(path) == ".bim"
    rows = plain_rows(path, options, comments=not is_bim)
    if suffix(path) == ".info":  # it has no chromosomes
        rows = ((number, ["0", *cells[:2]]) for number, cells in rows)
    head, rows = peek(rows, JUDGED_VARIANTS)
    columns = ["chromosome", "ID", "cM", "position", *(["A1", "A2"] if is_bim else [])]
    first = head[0][1] if head else []
    if len(first) == len(columns) - 1 and not (is_bim and first[3].isdecimal() and len(first[3]) > 1):
        columns.remove("cM")  # if a .bim lacked another column, its A1 would be a position
    position = plink_positions(path, [cells for _, cells in head], columns.index("position"))
    for number, cells in rows:
        if len(cells) != len(columns):
            raise wrong_width(path, number, len(cells), len(columns), ", ".join(columns))
        counted = allele(cells[-2]) if is_bim else NA
        yield cells[1], cells[0], position(cells, number), counted, allele(cells[-1]) if is_bim else NA


def read_bed(task: ReadTask) -> Source:
    path = task.path
    options = task.request.options
    bim, fam = companions(path)
    samples = read_pedigree(fam, options)
    n = len(samples.ids)
    p = count_variants(bim, options)
    with path.open("rb") as file:
        magic = file.read(BED_HEADER)
    if magic not in (MAGIC, SAMPLE_MAJOR):
        raise CatsisError(
            f"{path}: not a PLINK .bed, which starts with the bytes 6c 1b 01 (found: {magic.hex(' ') or 'none'}). "
            "Decompress it if it is compressed, or write it again with `plink2 --make-bed`."
        )
    shape = (p, row_bytes(n)) if magic == MAGIC else (n, row_bytes(p))
    expected = BED_HEADER + shape[0] * shape[1]
    actual = path.stat().st_size
    if actual != expected:
        raise CatsisError(
            f"{path}: expected {expected} bytes for {n:,} samples ({fam.name}) and {p:,} variants ({bim.name}), "
            f"found {actual}. The file is {'truncated' if actual < expected else 'too long'}, or the three do not "
            "belong together. Copy them again."
        )
    labels = variant_labels(bim, options)
    calls = np.memmap(path, np.uint8, "r", offset=BED_HEADER, shape=shape)
    if magic == MAGIC:
        blocks = (Block(list(islice(labels, BLOCK_ROWS)), calls[span]) for span in spans(p, BLOCK_ROWS))
        return Source(samples, blocks, bed=path)

    def turned(span: slice) -> Block:
        names = list(islice(labels, 4 * (span.stop - span.start)))
        return Block(names, pack(unpack(calls[:, span], len(names)).T))

    return Source(samples, map(turned, spans(row_bytes(p), BLOCK_CELLS // (4 * n))))
