"""What the mixed model found, as the report and the terminal show it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from catsis.results.loading import Results
from catsis.results.regions import Region, load_regions
from catsis.traits.presentation import Presentation

SMALLEST_P = 1e-300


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


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


@dataclass(frozen=True)
class Site:
    predictor: str
    chrom: str | None
    pos: int | None

    @classmethod
    def of(cls, row: Any) -> "Site":
        chrom = None if pd.isna(row.chrom) or row.chrom == "0" else row.chrom
        return cls(row.predictor, chrom, int(row.pos) if row.pos > 0 else None)

    @property
    def place(self) -> str:
        """As much of it as is known."""
        if self.pos is None:
            return f"{self.chrom}:?" if self.chrom else "-"
        return f"{self.chrom}:{self.pos:,}" if self.chrom else f"{self.pos:,}"


@dataclass(frozen=True)
class Member:
    site: Site
    probability: float
    r2: float


@dataclass(frozen=True)
class Locus:
    number: int
    pick: Site
    effect_allele: str | None
    effect: str
    """With its interval."""
    p: float
    members: list[Member]
    """Of its credible set, the likeliest first."""
    gene: str | None
    gene_distance: int

    @property
    def p_text(self) -> str:
        return f"{self.p:.1e}" if self.p >= SMALLEST_P else f"<{SMALLEST_P:.0e}"

    @property
    def gene_text(self) -> str:
        if self.gene is None:
            return "-"
        names = self.gene.replace(",", ", ")
        return f"{names} ({bases(self.gene_distance)} away)" if self.gene_distance else names

    @property
    def set_text(self) -> str:
        """Its size, and how far it reaches if that is known."""
        sites = [member.site for member in self.members]
        if not sites:
            return "none"
        size = f"{len(sites):,}"
        chromosomes = {site.chrom for site in sites if site.chrom}
        if len(chromosomes) > 1:
            return f"{size} on {len(chromosomes)} chromosomes"
        positions = [site.pos for site in sites if site.pos]
        if len(sites) == 1 or len(positions) < len(sites):
            return size
        return f"{size} in {bases(max(positions) - min(positions) + 1)}"


@dataclass(frozen=True)
class Part:
    """A share of the variance."""

    share: float
    se: float

    @property
    def se_text(self) -> str:
        return f"{self.se:.1%}" if self.share and math.isfinite(self.se) and self.se < 1 else "-"


@dataclass(frozen=True)
class Findings:
    results: Results
    presentation: Presentation

    @cached_property
    def loci(self) -> list[Locus]:
        table = self.results.loci
        sets = self.results.credible_sets
        assert table is not None
        assert sets is not None
        return [self._locus(row, sets[sets["locus"] == row.locus]) for row in table.itertuples()]

    def _locus(self, row: Any, members: pd.DataFrame) -> Locus:
        rows: Any = members.itertuples()
        return Locus(
            number=row.locus,
            pick=Site.of(row),
            effect_allele=None if pd.isna(row.effect_allele) else row.effect_allele,
            effect=self.presentation.effect_with_interval(row.effect, row.se),
            p=row.p,
            members=[Member(Site.of(each), each.probability, each.r2) for each in rows],
            gene=None if pd.isna(row.gene) else row.gene,
            gene_distance=0 if pd.isna(row.gene) else int(row.gene_distance),
        )

    @cached_property
    def variance(self) -> dict[str, Part]:
        table = self.results.variance
        assert table is not None
        return {row["part"]: Part(row["share"], row["se"]) for row in table.to_dict("records")}

    @cached_property
    def regions(self) -> dict[int, Region]:
        """By locus."""
        return {each.locus: each for each in load_regions(self.results.folder / "mixed/regions.json")}

    @property
    def has_places(self) -> bool:
        return any(locus.pick.chrom or locus.pick.pos for locus in self.loci)

    @property
    def has_alleles(self) -> bool:
        return any(locus.effect_allele for locus in self.loci)

    @property
    def has_genes(self) -> bool:
        return any(locus.gene for locus in self.loci)

    @property
    def headline(self) -> str:
        if not self.loci:
            return "The mixed model found no locus"
        narrowed = sum(bool(locus.members) for locus in self.loci)
        found = f"The mixed model found {counted(len(self.loci), 'locus', 'loci')}"
        if len(self.loci) == 1:
            return f"{found}, {'with' if narrowed else 'without'} a credible set"
        if narrowed == len(self.loci):
            return f"{found}, each with a credible set"
        return f"{found}, {narrowed or 'none'} of them with a credible set"

    @property
    def strongest(self) -> str:
        if not self.loci:
            return "No predictor stands out from the others enough to be picked."
        locus = min(self.loci, key=lambda each: each.p)
        text = f"{'The strongest' if len(self.loci) > 1 else 'It'} is {locus.pick.predictor}"
        if locus.pick.pos:
            text += f" at {locus.pick.place}"
        if locus.gene:
            relation = f"{bases(locus.gene_distance)} from" if locus.gene_distance else "in"
            text += f", {relation} {locus.gene.replace(',', ' and ')}"
        return f"{text} (p {locus.p_text})."

    def explained(self, adjusted: bool) -> str:
        whole = "the variance that the covariates leave" if adjusted else "the variance"
        whole += self.presentation.variance_scale
        background = self.variance["background"].share
        if not self.loci:
            part = self.variance["heritability"]
            error = "" if part.se_text == "-" else f" (standard error {part.se:.0%})"
            return f"All predictors together explain {part.share:.0%}{error} of {whole}."
        subject = "The loci explain" if len(self.loci) > 1 else "It explains"
        return f"{subject} {self.variance['loci'].share:.0%} of {whole}, and the polygenic background {background:.0%}."
