"""The mixed model's loci, as the report and the terminal show them."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import pandas as pd

from catsis.io.labels import GENETIC
from catsis.io.writing.tsv import read_result
from catsis.report.terms import Terms
from catsis.results.loading import Results
from catsis.results.regions import Region, load_regions
from catsis.traits.presentation import Presentation

SMALLEST_P = 1e-300
GENOME_WIDE = 5e-8
GENE_LEVEL = 0.05
"""Of Bonferroni's rule."""
UNKNOWN = "-"


def bases(count: float) -> str:
    """
    >>> [bases(count) for count in (950, 12_340, 999_700, 2_500_000)]
    ['950 bp', '12.3 kb', '1 Mb', '2.5 Mb']
    """
    if count < 1000:
        return f"{count:.0f} bp"
    if count < 999_500:
        return f"{count / 1e3:.3g} kb"
    return f"{count / 1e6:.3g} Mb" if count < 999.5e6 else f"{count / 1e6:,.0f} Mb"


def p_text(p: float) -> str:
    if math.isnan(p):
        return UNKNOWN
    return f"{p:.1e}" if p >= SMALLEST_P else f"<{SMALLEST_P:.0e}"


class Site(NamedTuple):
    predictor: str
    chrom: str | None
    pos: float | None
    is_genetic: bool

    @classmethod
    def of(cls, row: Any) -> "Site":
        chrom = None if pd.isna(row.chrom) or row.chrom == "0" else row.chrom
        is_genetic = getattr(row, "pos_unit", None) == GENETIC
        is_known = row.pos > 0 or (is_genetic and row.pos == 0)
        return cls(row.predictor, chrom, float(row.pos) if is_known else None, is_genetic)

    @property
    def place(self) -> str:
        """The chromosome and the position, as far as they are known."""
        if self.pos is None:
            return f"{self.chrom}:?" if self.chrom else UNKNOWN
        pos = f"{self.pos:.1f} {GENETIC}" if self.is_genetic else f"{self.pos:,.0f}"
        return f"{self.chrom}:{pos}" if self.chrom else pos


class Locus(NamedTuple):
    number: int
    pick: Site
    """The lead variant."""
    row: Any
    """Its row of `loci.tsv`."""
    members: list[Any]
    """Its rows of `credible_sets.tsv`, by falling PIP."""


def _frequency_text(frequency: float) -> str:
    if math.isnan(frequency):
        return UNKNOWN
    maf = min(frequency, 1 - frequency)
    return f"{frequency:.{max(2, 1 - math.floor(math.log10(maf or 1)))}f}"


def _by_class_text(row: Any) -> str:
    if not hasattr(row, "frequency_cases"):
        return UNKNOWN
    return f"{_frequency_text(row.frequency_cases)}; {_frequency_text(row.frequency_controls)}"


def _gene_text(row: Any) -> str:
    if pd.isna(row.gene):
        return UNKNOWN
    return row.gene.replace(",", ", ") + (f" ({bases(row.gene_distance)} away)" if row.gene_distance else "")


def _interval_text(row: Any, is_genetic: bool) -> str:
    start = row.interval_start
    end = row.interval_end
    if math.isnan(start):
        return UNKNOWN
    if is_genetic:
        return f"{start:.1f} to {end:.1f} {GENETIC}"
    digits = max(1 - math.floor(math.log10((end - start) / 1e6)), 1)
    text = f"{start / 1e6:.{digits}f} to {end / 1e6:.{digits}f} Mb" if end > 1e6 else f"{start:,.0f} to {end:,.0f}"
    count = 0 if pd.isna(row.interval_genes) else row.interval_genes.count(",") + 1
    return text + (f" ({count:,} gene{'s' * (count > 1)})" if count else "")


def _set_text(sites: list[Site]) -> str:
    """Give a credible set's size, and how far it reaches if that is known."""
    size = f"{len(sites):,}" if sites else "none"
    chromosomes = {site.chrom for site in sites if site.chrom}
    if len(chromosomes) > 1:
        return f"{size} on {len(chromosomes)} chromosomes"
    positions = [site.pos for site in sites if site.pos is not None]
    if len(sites) < 2 or len(positions) < len(sites):
        return size
    reach = max(positions) - min(positions)
    return f"{size} in {reach:.1f} {GENETIC}" if sites[0].is_genetic else f"{size} in {bases(reach + 1)}"


@dataclass(frozen=True)
class Findings:
    results: Results
    presentation: Presentation
    terms: Terms

    @cached_property
    def loci(self) -> list[Locus]:
        sets = self.results.credible_sets
        return [
            Locus(row.locus, Site.of(row), row, list(sets[sets["locus"] == row.locus].itertuples()))
            for row in self.results.loci.itertuples()
        ]

    @cached_property
    def table(self) -> pd.DataFrame:
        """The loci as text, without the columns that say nothing for any of them."""
        shown = self.presentation
        classes = list(self.results.loci.get("class", [UNKNOWN] * len(self.loci)))
        has_regions = not self.results.loci["region"].is_unique
        has_dominance = (self.results.loci["test"] == "dominance").any()
        table = pd.DataFrame(
            {
                self.terms.locus.capitalize(): str(number),
                "Region": str(row.region) if has_regions else UNKNOWN,
                "Class": classes[number - 1],
                self.terms.lead.capitalize(): lead.predictor,
                "Position": lead.place,
                "Nearest gene": _gene_text(row),
                "p": p_text(row.p),
                "p, whole GRM": p_text(row.p_background),
                "Test": row.test if has_dominance else UNKNOWN,
                "Support interval": _interval_text(row, lead.is_genetic),
                "95% credible set": _set_text(list(map(Site.of, members))),
                "Effect allele": UNKNOWN if pd.isna(row.effect_allele) else row.effect_allele,
                "Frequency": _frequency_text(row.frequency),
                "In cases; controls": _by_class_text(row),
                f"{shown.effect.heading} (95% interval)": shown.effect_with_interval(row.effect, row.se),
                "Variance explained": f"{row.variance_explained:.1%}",
                "Dominance": UNKNOWN if math.isnan(row.dominance) else f"{row.dominance:+.3g}",
                "Dominance p": p_text(row.p_dominance),
            }
            for number, lead, row, members in self.loci
        )
        return table.loc[:, (table != UNKNOWN).any()]

    @property
    def effect_columns(self) -> list[str]:
        """The page has two tables, as one would be too wide."""
        return [self.table.columns[0], self.terms.lead.capitalize(), *self.table.columns.drop(self.place_columns)]

    @property
    def place_columns(self) -> list[str]:
        return list(self.table.loc[:, :"95% credible set"])

    @property
    def genome_wide(self) -> int:
        return int((self.results.loci["p"] < GENOME_WIDE).sum())

    @cached_property
    def genes(self) -> pd.DataFrame:
        """Those that were tested, by rising p."""
        return self.results.genes.dropna(subset="p").sort_values("p", kind="stable")

    @property
    def gene_limit(self) -> float:
        return GENE_LEVEL / max(len(self.genes), 1)

    @property
    def passing_genes(self) -> list[str]:
        return list(self.genes["gene"][self.genes["p"] <= self.gene_limit])

    @cached_property
    def variance(self) -> dict[str, Any]:
        """The rows of `variance.tsv`, by part."""
        return {
            row.part: row for row in self.results.variance.astype({"note": object}).fillna({"note": ""}).itertuples()
        }

    @cached_property
    def passed_over(self) -> list[Any]:
        return list(read_result(self.results.folder / "mixed/passed_over.tsv").itertuples())

    @cached_property
    def regions(self) -> dict[int, Region]:
        """The regional plots' data, by locus."""
        return {each.locus: each for each in load_regions(self.results.folder / "mixed/regions.json")}
