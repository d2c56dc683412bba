"""The genes of a GFF3, GTF or BED file, or of a table. Its first rows tell which it is, whatever its name says."""

import logging
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import dropwhile, takewhile
from pathlib import Path

from catsis.errors import CatsisError, some
from catsis.io.labels import GENETIC
from catsis.io.locate import require
from catsis.io.tables import gff
from catsis.io.tables.cell_values import MISSING, TableOptions, any_number, bare_name, clean
from catsis.io.tables.gene_records import FORMATS, Annotation, Gene, merged_genes, span, too_short
from catsis.io.tables.headed_rows import JUDGED_ROWS, HeadedRows, read_headed
from catsis.io.tables.positions import UNIT, Positions, unit_in
from catsis.io.tables.raw_rows import Row, peek, read_rows
from catsis.io.tables.totals import variants_only
from catsis.io.tables.variant_columns import chromosome
from catsis.io.text import open_bytes, read_lines

logger = logging.getLogger(__name__)
PLINK_MAGIC = b"\x6c\x1b"
NO_RECORD = re.compile(r'\s*"?(#|(track|browser)(\s|$))')
HEADINGS = {
    "chrom": [r"(chr|chrom|chromosome|chromosome/scaffold|contig|scaffold|seq)(name|names|id)?"],
    "start": [rf"(chrom|gene|tx|transcript)?(start|from)(pos|position)?({UNIT})?"],
    "end": [rf"(chrom|gene|tx|transcript)?(end|stop|to)(pos|position)?({UNIT})?"],
    "name": ["(external)?genename|(gene|hgnc|mgi)?symbol|name2", "gene|name", "(ensembl)?gene(stable)?id|locustag|id"],
    "strand": ["strand"],
    "type": ["type|feature"],
    "attributes": ["attributes?"],
    "width": ["width|length"],
}
"""By role, the bare names that BED, UCSC, BioMart and Bioconductor give a column, the best first."""
BED_COLUMNS = {"chrom": [0], "start": [1], "end": [2], "name": [3], "strand": [5]}
STRANDS = {"+": "+", "1": "+", "-": "-", "-1": "-"}


def _columns(names: Sequence[str], role: str) -> list[int]:
    bare = [bare_name(clean(name)) for name in names]
    return [place for pattern in HEADINGS[role] for place, name in enumerate(bare) if re.fullmatch(pattern, name)]


def _is_header(names: list[str]) -> bool:
    return all(_columns(names, role) for role in ("start", "end"))


def _are_numbers(cells: list[str]) -> bool:
    return len(cells) == 2 and all(any_number(clean(cell)) is not None for cell in cells)


def _is_gff_record(cells: list[str]) -> bool:
    return len(cells) >= gff.COLUMNS - 1 and _are_numbers(cells[3:5]) and not _are_numbers(cells[1:3])


def _genes(positions: Positions, rows: Iterable[Row], columns: Mapping[str, list[int]], is_bed: bool) -> Annotation:
    """`columns` has the places of each role's columns, the best first."""
    genes = []
    for number, cells in rows:
        if len(cells) < 3:
            raise too_short(positions, number, cells)
        own = {role: [clean(cells[at]) for at in places if at < len(cells)] for role, places in columns.items()}
        chrom = own["chrom"][0]
        start, end = span(positions, number, [own["start"][0], own["end"][0]], first=0)
        start = start + 1 if is_bed else max(start, 1)
        end = max(end, start)
        name = next((name for name in own["name"] if name.casefold() not in MISSING), f"{chrom}:{start}-{end}")
        genes.append(Gene(chromosome(chrom), start, end, name, STRANDS.get("".join(own["strand"][:1]), ".")))
    return Annotation(merged_genes(genes))


def _read_table(table: HeadedRows, options: TableOptions) -> Annotation:
    names = table.names
    columns = {role: _columns(names, role) for role in HEADINGS}
    start = columns["start"][0]
    if start == 3 and len(names) == gff.COLUMNS and columns["attributes"]:
        return gff.read_gff(table.path, table.rows())
    columns["chrom"] = columns["chrom"] or ([0] if start == 1 else [])
    if not columns["chrom"] or (not columns["name"] and len(names) > 3):
        raise CatsisError(
            f"{table.path}, line {table.line}: none of the columns {some(names, 8)} is headed "
            f"{'name or gene' if columns['chrom'] else 'chrom'}. Rename that column. {FORMATS}"
        )
    rows = list(variants_only(table.path, table.rows(), min(columns["name"], default=0)))
    for column in columns["type"][:1]:  # a table that was made from a GFF holds the genes' parts too
        kinds = [gff.feature_type(clean(cells[column])) for _, cells in rows]
        if "gene" in kinds:
            rows = [row for row, kind in zip(rows, kinds, strict=True) if kind.endswith("gene")]
    starts = [clean(cells[start]) for _, cells in rows]
    if "position_unit" not in options.aimed and all(map(str.isdecimal, starts)):  # it is meant for a map
        options = options.changed(position_unit=None)
    positions = Positions.judged(table.path, starts, unit_in(names[start]), options)
    if positions.unit == GENETIC:
        raise CatsisError(f"{table.path}: its positions are no whole numbers. If in Mb, set tables.position_unit: Mb.")
    # BED and UCSC's tables count from 0. Those of Bioconductor, BioMart and people count from 1.
    heading = bare_name(names[start])
    is_like_bed = (start, heading) == (1, "start") and not columns["width"] and "seq" not in names[0].lower()
    is_bed = is_like_bed or heading in ("chromstart", "txstart")
    logger.info("%s: by its headings, took the starts to count from %s.", table.path, "0, as in BED" if is_bed else 1)
    return _genes(positions, rows, columns, is_bed)


def _unquoted(cell: str) -> str:
    """Take off a spreadsheet's quotes. GTF has quotes of its own, within its last cell."""
    cell = cell.strip()
    return cell[1:-1].replace('""', '"') if cell.startswith('"') and cell.endswith('"') else cell


def _gff_rows(path: Path, options: TableOptions) -> Iterator[Row]:
    """Old files have stray accents in their descriptions, and some end in the sequences."""
    lines = read_lines(path, options.encoding or "latin-1")
    for number, line in takewhile(lambda each: not each[1].startswith(("##FASTA", ">")), lines):
        if not NO_RECORD.match(line):
            cells = line.split("\t") if "\t" in line.strip() else line.split(maxsplit=gff.COLUMNS - 1)
            yield number, list(map(_unquoted, cells))


def _read_rows(path: Path, options: TableOptions) -> Annotation:
    head, rows = peek(read_rows(path, options, _is_header)[0], JUDGED_ROWS)
    if any(_is_header(cells) for _, cells in head):
        return _read_table(read_headed(path, options, _is_header), options)
    filled = (row for row in rows if any(map(str.strip, row[1])) and not NO_RECORD.match(row[1][0]))
    head, records = peek(filled, JUDGED_ROWS)
    if any(_is_gff_record(cells) for _, cells in head):
        return gff.read_gff(path, dropwhile(lambda row: not _is_gff_record(row[1]), records))
    first = next((row for row in head if _are_numbers(row[1][1:3])), None)
    if first is None and head:
        raise CatsisError(f"{path}, line {head[0][0]}: has no start and end where they belong. {FORMATS}")
    headers = [row for row in head if first and row[0] < first[0] and len(row[1]) == len(first[1]) and all(row[1])]
    if headers:
        number, names = headers[-1]
        raise CatsisError(f"{path}, line {number}: none of {some(names, 8)} is headed start or end. {FORMATS}")
    return _genes(Positions(path), dropwhile(lambda row: row is not first, records), BED_COLUMNS, is_bed=True)


def _read(path: Path, options: TableOptions) -> Annotation:
    with open_bytes(path) as stream:
        start = stream.read(len(PLINK_MAGIC))
    if start == PLINK_MAGIC:
        raise CatsisError(f"{path}: holds PLINK's genotypes, not genes. {FORMATS}")
    if start not in (b"PK", b"PA"):  # no workbook, and no Parquet
        head, rows = peek(_gff_rows(path, options), 1)
        if not head or _is_gff_record(head[0][1]):
            return gff.read_gff(path, rows)
    return _read_rows(path, options.changed(encoding=options.encoding or "latin-1"))


def read_genes(path: Path, options: TableOptions | None = None) -> Annotation:
    options = (options or TableOptions()).for_file(path)
    annotation = _read(require(path, "cohort.genes"), options)
    if not annotation.genes:
        raise CatsisError(f"{path}: has no gene, transcript, exon or CDS. {FORMATS}")
    return annotation
