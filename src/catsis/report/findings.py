"""What the mixed model found, as the report and the terminal show it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from catsis.io.labels import GENETIC
from catsis.io.writing.tsv import read_result
from catsis.lmm.notes import AT_ONE, AT_ZERO, IN_PEAK
from catsis.results.loading import Results
from catsis.results.regions import Region, load_regions
from catsis.traits.presentation import Presentation

SMALLEST_P = 1e-300
NAMED = 3
NOTICEABLE = 0.005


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
        return "-"
    return f"{p:.1e}" if p >= SMALLEST_P else f"<{SMALLEST_P:.0e}"


def counted(count: int, one: str, many: str) -> str:
    return f"{count:,} {one if count == 1 else many}"


@dataclass(frozen=True)
class Site:
    predictor: str
    chrom: str | None
    pos: float | None
    is_genetic: bool = False

    @classmethod
    def of(cls, row: Any) -> "Site":
        chrom = None if pd.isna(row.chrom) or row.chrom == "0" else row.chrom
        is_genetic = hasattr(row, "pos_unit")
        is_known = row.pos > 0 or (is_genetic and row.pos == 0)
        return cls(row.predictor, chrom, float(row.pos) if is_known else None, is_genetic)

    @property
    def place(self) -> str:
        """As much of it as is known."""
        if self.pos is None:
            return f"{self.chrom}:?" if self.chrom else "-"
        pos = f"{self.pos:.1f} {GENETIC}" if self.is_genetic else f"{self.pos:,.0f}"
        return f"{self.chrom}:{pos}" if self.chrom else pos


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
    frequency: float
    region: int
    p_background: float

    @property
    def p_text(self) -> str:
        return p_text(self.p)

    @property
    def p_background_text(self) -> str:
        return p_text(self.p_background)

    @property
    def frequency_text(self) -> str:
        if math.isnan(self.frequency):
            return "-"
        rarer = min(self.frequency, 1 - self.frequency)
        return f"{self.frequency:.{max(2, 1 - math.floor(math.log10(rarer or 1)))}f}"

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
        positions = [site.pos for site in sites if site.pos is not None]
        if len(sites) == 1 or len(positions) < len(sites):
            return size
        reach = max(positions) - min(positions)
        return f"{size} in {reach:.1f} {GENETIC}" if sites[0].is_genetic else f"{size} in {bases(reach + 1)}"


@dataclass(frozen=True)
class Part:
    """A share of the variance."""

    share: float
    se: float
    note: str | None
    """Why it cannot be estimated."""

    @property
    def share_text(self) -> str:
        return "not estimable" if self.note else f"{self.share:.1%}"

    @property
    def se_text(self) -> str:
        return f"{self.se:.1%}" if self.se > 0 else "-"

    @property
    def why_not(self) -> str:
        if self.note == AT_ZERO:
            return f"it is at its bound of 0, with a standard error of {self.se:.0%}, so none shows"
        if self.note == AT_ONE:
            return "it is at its upper bound, where no noise would be left"
        if math.isnan(self.se):
            return "the kinship cannot be told from the noise"
        return f"its standard error is {self.se:.0%}"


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
            frequency=row.frequency,
            region=row.region,
            p_background=row.p_background,
        )

    @cached_property
    def variance(self) -> dict[str, Part]:
        table = self.results.variance
        assert table is not None
        return {
            row["part"]: Part(row["share"], row["se"], None if pd.isna(row["note"]) else row["note"])
            for row in table.to_dict("records")
        }

    @cached_property
    def passed_over(self) -> pd.DataFrame:
        return read_result(self.results.folder / "mixed/passed_over.tsv")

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
    def has_frequencies(self) -> bool:
        return any(not math.isnan(locus.frequency) for locus in self.loci)

    @property
    def peaks(self) -> int:
        return len({locus.region for locus in self.loci})

    @property
    def has_genes(self) -> bool:
        return any(locus.gene for locus in self.loci)

    @property
    def headline(self) -> str:
        if not self.loci:
            return "The mixed model found no locus"
        narrowed = sum(bool(locus.members) for locus in self.loci)
        found = f"The mixed model found {counted(len(self.loci), 'locus', 'loci')}"
        if self.peaks < len(self.loci):
            found += f" in {counted(self.peaks, 'region', 'regions')}"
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
        if locus.pick.pos is not None:
            text += f" at {locus.pick.place}"
        if locus.gene:
            relation = f"{bases(locus.gene_distance)} from" if locus.gene_distance else "in"
            text += f", {relation} {locus.gene.replace(',', ' and ')}"
        return f"{text} (p {locus.p_text})."

    def explained(self, whole: str) -> str:
        structure = self.variance["structure"].share
        if structure < NOTICEABLE:
            return self._genetic(whole)
        return f"{self._genetic(whole)} Batches, ploidy or ancestry take {structure:.0%} besides."

    def _genetic(self, whole: str) -> str:
        if not self.loci:
            part = self.variance["heritability"]
            if part.note:
                return f"The heritability cannot be estimated here: {part.why_not}."
            return f"All predictors together explain {part.share:.0%} (standard error {part.se:.0%}) of {whole}."
        subject = "The loci explain" if len(self.loci) > 1 else "It explains"
        text = f"{subject} {self.variance['loci'].share:.0%} of {whole}"
        part = self.variance["background"]
        if part.note:
            return f"{text}. The polygenic background cannot be estimated: {part.why_not}."
        return f"{text}, and the polygenic background {part.share:.0%}."

    @property
    def not_picked(self) -> str | None:
        """Say why other predictors pass the rule in the scan, and are no loci."""
        table = self.passed_over
        if not len(table):
            return None
        text = f"{counted(len(table), 'other predictor passes', 'other predictors pass')} the rule in the scan"
        apart = table[table["reason"] != IN_PEAK].sort_values("p")
        if not len(apart):
            return f"{text}, by linkage to a locus; see mixed/passed_over.tsv."
        named = [
            f"{row.predictor} (p {p_text(row.p)}, but {p_text(row.p_given_loci)} given the loci)"
            for row in apart[:NAMED].itertuples()
        ]
        return (
            f"{text}. {len(apart):,} of those {'is' if len(apart) == 1 else 'are'} not closely linked to a locus, "
            f"led by {', '.join(named)}. mixed/passed_over.tsv gives the reason for each."
        )
