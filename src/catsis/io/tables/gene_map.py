"""An annotation's genes on a cohort's chromosomes, which the two files may name differently."""

import logging
import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

from catsis.errors import some
from catsis.io.chromosomes import KNOWN_TO_PLINK, UNPLACED, bare, count_autosomes, molecule
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.gene_records import Gene
from catsis.io.tables.genes import read_genes

logger = logging.getLogger(__name__)
UNITS = ("", "I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX")
ROMAN = {"X" * (number // 10) + UNITS[number % 10]: str(number) for number in range(1, 40)}
VERSIONED = re.compile(r"([A-Z_]+\d{5,})\.\d+")


class Nearest(NamedTuple):
    names: str
    """The names of all genes that are equally near, joined by commas."""
    distance: int
    """In bases from the gene's nearer end; 0 inside it."""


def distance(gene: Gene, position: int) -> int:
    return max(gene.start - position, position - gene.end, 0)


def _in_digits(names: Collection[str]) -> dict[str, str]:
    """Yeast and worms number their chromosomes as the Romans did. X is ten only where there is a IX."""
    spelt = {bare(name) for name in names}
    numerals = dict(ROMAN) if "II" in spelt else {}
    if "IX" not in spelt:
        numerals.pop("X", None)
    return {name: numerals.get(bare(name), name) for name in names}


def _same_accession(first: str, second: str) -> bool:
    """One may lack the version. Two versions are two sequences."""
    return first == VERSIONED.sub(r"\1", second) or second == VERSIONED.sub(r"\1", first)


def _counterparts(ours: Collection[str], theirs: Mapping[str, str], autosomes: int | None) -> dict[str, str]:
    """Return the annotation's name for each of the cohort's that has one. `theirs` maps each name to its alias."""
    digits = _in_digits(theirs.values())
    autosomes = autosomes or count_autosomes(digits.values())
    standard = {molecule(digits[alias], autosomes): name for name, alias in theirs.items()}
    standard |= {molecule(name, autosomes): name for name, alias in theirs.items() if name != alias}
    standard.pop(UNPLACED, None)
    as_spelt = {bare(name): name for name in theirs if bare(name)}
    found = {}
    for name, in_digits in _in_digits(ours).items():
        key = molecule(in_digits, autosomes)
        match = name if name in theirs else as_spelt.get(bare(name)) or standard.get(key)
        match = match or next((each for other, each in standard.items() if _same_accession(key, other)), None)
        if match:
            found[name] = match
    return found


def _is_one_sequence(ours: Collection[str], theirs: Mapping[str, str]) -> bool:
    """A genome of one contig goes by many names. Chromosomes 21 and 22 are not the same, though."""
    if len(ours) != 1 or len(theirs) != 1:
        return False
    names = {molecule(name, None) for name in (*ours, *theirs.values())}
    return not all(map(KNOWN_TO_PLINK.fullmatch, names - {"Z", "W"}))


@dataclass(frozen=True)
class GeneMap:
    genes: Mapping[str, list[Gene]]
    """By the cohort's name of the chromosome."""

    def nearest(self, chrom: str, position: int) -> Nearest | None:
        genes = self.genes.get(chrom)
        if not genes or position <= 0:
            return None
        least = min(distance(gene, position) for gene in genes)
        names = dict.fromkeys(gene.name for gene in genes if distance(gene, position) == least)
        return Nearest(",".join(names), least)

    def by_name(self, chrom: str) -> Iterator[tuple[Gene, list[tuple[int, int]]]]:
        """Yield the span of each name's records, and where each of those starts and the position after its end."""
        namesakes: dict[str, list[Gene]] = {}
        for gene in self.genes.get(chrom, []):
            namesakes.setdefault(gene.name, []).append(gene)
        for genes in namesakes.values():
            whole = genes[0]._replace(chrom=chrom, end=max(gene.end for gene in genes))
            yield whole, [(gene.start, gene.end + 1) for gene in genes]

    def within(self, chrom: str, start: int, end: int) -> list[Gene]:
        return [gene for gene in self.genes.get(chrom, []) if gene.start <= end and gene.end >= start]


def read_gene_map(
    path: Path, chromosomes: Collection[str], autosomes: int | None, options: TableOptions | None = None
) -> GeneMap:
    """`chromosomes` are those on which the cohort has positions. See `count_autosomes` for `autosomes`."""
    annotation = read_genes(path, options)
    logger.info("Read %s genes from %s.", f"{len(annotation.genes):,}", path)
    if not chromosomes:
        logger.warning("%s is not used, as the predictors have no positions in base pairs.", path.name)
        return GeneMap({})
    by_chromosome = {name: list(genes) for name, genes in groupby(annotation.genes, lambda gene: gene.chrom)}
    theirs = {name: annotation.aliases.get(name, name) for name in by_chromosome}
    matches = _counterparts(chromosomes, theirs, autosomes)
    if not matches and _is_one_sequence(chromosomes, theirs):
        matches = dict(zip(chromosomes, theirs, strict=True))
        taken = f"its one sequence, {some(theirs)}, is taken to be the cohort's {some(chromosomes)}"
        logger.warning("%s: %s. Check that both are of the same assembly.", path.name, taken)
    elif not matches:
        problem = f"none of its chromosomes ({some(theirs)}) is one of the cohort's ({some(chromosomes)})"
        logger.warning("%s: %s, so no locus has a gene. Use the cohort's names in it.", path.name, problem)
    return GeneMap({name: by_chromosome[match] for name, match in matches.items()})
