"""The genes of a GFF3 or GTF file."""

import re
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

from catsis.io.tables.cell_values import clean
from catsis.io.tables.gene_records import Annotation, Gene, merged_genes, span, too_short
from catsis.io.tables.positions import Positions
from catsis.io.tables.raw_rows import Row
from catsis.io.tables.variant_columns import chromosome

COLUMNS = 9
ATTRIBUTE = re.compile(r'([^\s;="]+)(\s*=\s*|\s+)(?:"+([^"]*)"+|([^;]*))')
"""GFF3's `key=value`, or GTF's `key "value"`."""
BARE_NAME = re.compile(r'(([^\s;="]+?)(?:\.t\d+)?);?')
"""AUGUSTUS gives a gene and a transcript nothing but their names, as g1 and g1.t1."""
GTF_GENE = re.compile(r'gene_id\s+"*([^";]+)')
GENE_NAMES = ("gene_name", "gene", "Name", "locus_tag", "gene_id", "ID")
PART_NAMES = ("gene_name", "gene", "locus_tag", "gene_id", "Name", "Parent", "ID")
"""A part's `Name` is often that of its protein."""
PIECES = ("cds", "exon")
TERMS = {
    "so:0000704": "gene",
    "so:0000336": "pseudogene",
    "so:0001217": "protein_coding_gene",
    "so:0001263": "ncrna_gene",
    "so:0000673": "transcript",
    "so:0000234": "mrna",
    "so:0000655": "ncrna",
    "so:0000147": "exon",
    "so:0000316": "cds",
    "so:0000001": "region",
}
"""A GFF3 may give a type by its accession in the Sequence Ontology."""
ANY_GENE = ""
"""Stands for the owner of a GFF3's part, whose `Parent` must be in the file."""


def _attributes(text: str) -> dict[str, str]:
    """GFF3 alone has lists, of which the first is taken, and escapes."""
    bare = BARE_NAME.fullmatch(text)
    if bare:
        return {"transcript_id": bare[1], "gene_id": bare[2]}
    found = {}
    for key, separator, quoted, plain in reversed(ATTRIBUTE.findall(text)):
        value = quoted or plain
        found[key] = unquote(value.partition(",")[0]) if "=" in separator else value
    return found


def _first(attributes: dict[str, str], keys: Iterable[str]) -> str | None:
    values = (" ".join(clean(attributes.get(key, "")).split()) for key in keys)
    return next((value for value in values if value not in ("", ".")), None)


def feature_type(cell: str) -> str:
    return TERMS.get(cell.lower(), cell.lower())


def _is_gene(kind: str, text: str) -> bool:
    """Ensembl gives some genes the type of their product, and tells them by their ID."""
    return kind in ("gene", "pseudogene") or kind.endswith("_gene") or ("ID=gene:" in text and "Parent=" not in text)


def _is_part(kind: str) -> bool:
    return kind in PIECES or kind.endswith(("rna", "transcript", "gene_segment"))


def _owner(text: str) -> str | None:
    """Return the gene that a part names."""
    if "Parent=" in text or "gene_id=" in text:
        return ANY_GENE
    named = GTF_GENE.search(text)
    return named[1] if named else _attributes(text).get("gene_id")


class _Reader:
    """Takes the genes, and puts together from transcripts, exons and coding sequences those that have no line."""

    def __init__(self, path: Path) -> None:
        self.positions = Positions(path)
        self.genes: list[Gene] = []
        self.gene_ids: set[str] = set()
        self.transcripts: dict[tuple[str, str], Gene] = {}
        self.owners: dict[tuple[str, str], str | None] = {}
        self.aliases: dict[str, str] = {}

    def _feature(self, line: Row, name: str | None) -> Gene:
        number, cells = line
        start, end = span(self.positions, number, list(map(clean, cells[3:5])), first=1)
        chrom = chromosome(clean(unquote(cells[0])))
        return Gene(chrom, start, end, name or f"{chrom}:{start}-{end}", cells[6])

    def _add_gene(self, line: Row, text: str) -> None:
        attributes = _attributes(text)
        self.genes.append(self._feature(line, _first(attributes, GENE_NAMES)))
        self.gene_ids |= {ANY_GENE, attributes.get("gene_id") or attributes.get("ID", ANY_GENE)}

    def _add_part(self, line: Row, kind: str, text: str) -> None:
        owner = _owner(text)
        if owner in self.gene_ids:
            return
        attributes = _attributes(text)
        part = self._feature(line, _first(attributes, PART_NAMES))
        keys = ("transcript_id", "Parent", "gene_id", "ID") if kind in PIECES else ("transcript_id", "ID")
        key = (part.chrom, _first(attributes, keys) or str(line[0]))
        whole = self.transcripts.get(key, part)
        self.transcripts[key] = whole._replace(start=min(whole.start, part.start), end=max(whole.end, part.end))
        if self.owners.get(key) is None:
            self.owners[key] = owner

    def add(self, line: Row) -> None:
        number, cells = line
        if len(cells) < COLUMNS - 1:  # the attributes may be left out
            raise too_short(self.positions, number, cells)
        kind = feature_type(cells[2])
        text = " ".join(cells[COLUMNS - 1 :]).strip()
        if _is_gene(kind, text):
            self._add_gene(line, text)
        elif _is_part(kind):
            self._add_part(line, kind, text)
        elif kind == "region":
            attributes = _attributes(text)
            if attributes.get("genome") == "chromosome" and "chromosome" in attributes:
                self.aliases[cells[0]] = attributes["chromosome"]

    def annotation(self) -> Annotation:
        loose = [each for key, each in self.transcripts.items() if self.owners[key] not in self.gene_ids]
        return Annotation(merged_genes(self.genes + loose), self.aliases)


def read_gff(path: Path, lines: Iterable[Row]) -> Annotation:
    reader = _Reader(path)
    for line in lines:
        reader.add(line)
    return reader.annotation()
