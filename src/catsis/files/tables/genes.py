"""The genes of a GFF3, GTF or BED file. Its first record tells which it is, whatever its name says."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple
from urllib.parse import unquote

from catsis.errors import CatsisError
from catsis.files.labels import position
from catsis.files.locate import require, suffix
from catsis.files.text import open_bytes, read_lines

PLINK_MAGIC = b"\x6c\x1b"
GFF_SUFFIXES = (".gff", ".gff3", ".gff2", ".gtf")
GFF_COLUMNS = 9
NUMBER = re.compile(r"-?\d[\d.,]*([eE]\+?\d+)?")
NO_RECORD = re.compile(r'"?(#|(track|browser)\s)')
ATTRIBUTE = re.compile(r'([^\s;="]+)(?:\s*=\s*|\s+)(?:"+([^"]*)"+|([^;]*))')
"""GFF3's `key=value`, or GTF's `key "value"`."""
GENE_NAMES = ("gene_name", "gene", "Name", "locus_tag", "gene_id", "ID")
PART_NAMES = ("gene_name", "gene", "locus_tag", "gene_id", "Name", "Parent", "ID")
"""A part's `Name` is often that of its protein."""
PIECES = ("cds", "exon")
FORMATS = "cohort.genes takes a GFF3 or GTF file (9 columns), or a BED file (chromosome, start, end, name)."

Line = tuple[int, list[str]]
"""Its number, and its cells."""


class Gene(NamedTuple):
    chrom: str
    start: int
    end: int
    """Both count from 1, and both are in the gene."""
    name: str
    strand: str = "."


@dataclass(frozen=True)
class Annotation:
    genes: list[Gene]
    """By chromosome and start."""
    aliases: dict[str, str] = field(default_factory=dict)
    """By accession, the chromosome's own name, where the file gives it as NCBI's do."""


def _cells(line: str) -> list[str]:
    cells = line.split("\t") if "\t" in line.strip() else line.split(maxsplit=GFF_COLUMNS - 1)
    return [cell.strip() for cell in cells]


def _records(path: Path) -> Iterator[Line]:
    with open_bytes(path) as stream:
        if stream.read(len(PLINK_MAGIC)) == PLINK_MAGIC:
            raise CatsisError(f"{path}: holds PLINK's genotypes, not genes. {FORMATS}")
    for number, line in read_lines(path, "latin-1"):  # old files have stray accents in their descriptions
        text = line.strip()
        if text.startswith(("##FASTA", ">")):
            return
        if not NO_RECORD.match(text):
            yield number, _cells(line)


def _span(path: Path, number: int, cells: list[str], first: int) -> tuple[int, int]:
    """`first` is the least position that the format allows."""
    start, end = (int(position(cell, path, number)) for cell in cells)
    if start < first:
        raise CatsisError(f"{path}, line {number}: starts at {start}, but the format counts from {first}. Correct it.")
    if end < start:
        raise CatsisError(f"{path}, line {number}: ends at {end}, before its start at {start}. Swap the two.")
    return start, end


def _too_short(path: Path, number: int, cells: list[str]) -> CatsisError:
    return CatsisError(f"{path}, line {number}: has only {len(cells)} column(s). {FORMATS}")


def _read_bed(path: Path, lines: Iterable[Line]) -> Annotation:
    genes = []
    for number, quoted in lines:
        cells = [cell.strip('"') for cell in quoted]
        if len(cells) < 3:
            raise _too_short(path, number, cells)
        before, end = _span(path, number, cells[1:3], first=0)
        start = before + 1
        end = max(end, start)
        named = len(cells) > 3 and cells[3] not in ("", ".")
        name = cells[3] if named else f"{cells[0]}:{start}-{end}"
        genes.append(Gene(cells[0], start, end, name, cells[5] if len(cells) > 5 else "."))
    return Annotation(_merged(genes))


def _attributes(text: str) -> dict[str, str]:
    if text.startswith('"') and text.endswith('"'):  # a spreadsheet's quotes
        text = text[1:-1].replace('""', '"')
    return {key: (quoted or plain).strip() for key, quoted, plain in reversed(ATTRIBUTE.findall(text))}


def _first(attributes: dict[str, str], keys: Iterable[str]) -> str | None:
    """Of a list of values take the first. An escaped comma is part of a value."""
    for key in keys:
        value = attributes.get(key, "").partition(",")[0]
        if value not in ("", "."):
            return " ".join(unquote(value).split())
    return None


def _is_gene(kind: str) -> bool:
    return kind in ("gene", "pseudogene") or kind.endswith("_gene")


def _is_part(kind: str) -> bool:
    return kind in PIECES or kind.endswith(("rna", "transcript"))


class _GffReader:
    """Takes the genes, and puts together from transcripts, exons and coding sequences those that have no line."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.genes: list[Gene] = []
        self.transcripts: dict[tuple[str, str], Gene] = {}
        self.owned: set[tuple[str, str]] = set()
        """The transcripts that name a gene, which stands for them if the file has genes."""
        self.aliases: dict[str, str] = {}

    def _feature(self, line: Line, name: str | None) -> Gene:
        number, cells = line
        start, end = _span(self.path, number, cells[3:5], first=1)
        chrom = unquote(cells[0].strip('"'))
        return Gene(chrom, start, end, name or f"{chrom}:{start}-{end}", cells[6].strip('"'))

    def _add_part(self, line: Line, kind: str, text: str) -> None:
        owned = "Parent=" in text or "gene_id" in text
        if owned and self.genes:
            return
        attributes = _attributes(text)
        part = self._feature(line, _first(attributes, PART_NAMES))
        keys = ("transcript_id", "Parent", "gene_id", "ID") if kind in PIECES else ("transcript_id", "ID")
        key = (part.chrom, _first(attributes, keys) or str(line[0]))
        whole = self.transcripts.get(key, part)
        self.transcripts[key] = whole._replace(start=min(whole.start, part.start), end=max(whole.end, part.end))
        if owned:
            self.owned.add(key)

    def add(self, line: Line) -> None:
        number, cells = line
        if len(cells) < GFF_COLUMNS - 1:  # the attributes may be left out
            raise _too_short(self.path, number, cells)
        kind = cells[2].strip('"').lower()
        text = " ".join(cells[GFF_COLUMNS - 1 :]).strip()
        if _is_gene(kind):
            self.genes.append(self._feature(line, _first(_attributes(text), GENE_NAMES)))
        elif _is_part(kind):
            self._add_part(line, kind, text)
        elif kind == "region":
            attributes = _attributes(text)
            if attributes.get("genome") == "chromosome" and "chromosome" in attributes:
                self.aliases[cells[0]] = attributes["chromosome"]

    def annotation(self) -> Annotation:
        loose = [each for key, each in self.transcripts.items() if not (self.genes and key in self.owned)]
        return Annotation(_merged(self.genes + loose), self.aliases)


def _read_gff(path: Path, lines: Iterable[Line]) -> Annotation:
    reader = _GffReader(path)
    for line in lines:
        reader.add(line)
    return reader.annotation()


def _merged(genes: Iterable[Gene]) -> list[Gene]:
    """Join a gene's transcripts. Copies of one name that do not overlap stay apart."""
    merged: list[Gene] = []
    latest: dict[tuple[str, str], int] = {}
    for gene in sorted(genes):
        place = latest.get((gene.chrom, gene.name))
        if place is not None and gene.start <= merged[place].end:
            merged[place] = merged[place]._replace(end=max(gene.end, merged[place].end))
        else:
            latest[gene.chrom, gene.name] = len(merged)
            merged.append(gene)
    return merged


def _are_numbers(cells: list[str]) -> bool:
    return len(cells) == 2 and all(NUMBER.fullmatch(cell.strip('"')) for cell in cells)


def _is_header(cells: list[str]) -> bool:
    return any("start" in cell.lower() for cell in cells[1:4]) and not any(map(NUMBER.fullmatch, cells))


def _read(path: Path) -> Annotation:
    records = _records(path)
    first = next(records, None)
    if first and _is_header(first[1]):
        first = next(records, None)
    if first is None:
        return Annotation([])
    number, cells = first
    lines = chain([first], records)
    if _are_numbers(cells[1:3]):
        return _read_bed(path, lines)
    if suffix(path) in GFF_SUFFIXES or (len(cells) >= GFF_COLUMNS - 1 and _are_numbers(cells[3:5])):
        return _read_gff(path, lines)
    raise CatsisError(f"{path}, line {number}: has no start and end where they belong. {FORMATS}")


def read_genes(path: Path) -> Annotation:
    annotation = _read(require(path, "cohort.genes"))
    if not annotation.genes:
        raise CatsisError(f"{path}: has no gene, transcript, exon or CDS. {FORMATS}")
    return annotation
