"""A gene, and its place as a file gives it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from catsis.errors import CatsisError
from catsis.io.labels import base_pair, position
from catsis.io.tables.positions import Positions

FORMATS = (
    "cohort.genes takes a GFF3 or GTF file (9 columns), a BED file (chromosome, start, end, name), or a table with "
    "those four headings."
)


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


def span(positions: Positions, line: int, cells: list[str], first: int) -> tuple[int, int]:
    """`first` is the least position that the format allows."""
    path = positions.path
    start, end = (base_pair(positions.known(cell, line)) or int(position(cell, path, line)) for cell in cells)
    if start < first:
        raise CatsisError(f"{path}, line {line}: starts at {start}, but the format counts from {first}. Correct it.")
    if end < start:
        raise CatsisError(f"{path}, line {line}: ends at {end}, before its start at {start}. Swap the two.")
    return start, end


def too_short(positions: Positions, line: int, cells: list[str]) -> CatsisError:
    return CatsisError(f"{positions.path}, line {line}: has only {len(cells)} column(s). {FORMATS}")


def merged_genes(genes: Iterable[Gene]) -> list[Gene]:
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
