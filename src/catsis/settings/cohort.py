"""Which samples and predictors are analysed, for what trait."""

from typing import Annotated, Literal, get_args

from pydantic import BeforeValidator, Field

from catsis.settings import ADJUSTMENTS
from catsis.settings.fields import Count, Lower, Real, Section, Share, Text, Texts, Whole, given, listed, setting

TraitSetting = Literal["auto", "binary", "quantitative", "multiclass", "ordinal", "survival"]
TRAIT_SETTINGS = get_args(TraitSetting)
Adjustment = Annotated[Literal["sex", "ploidy", "batch", "ancestry"], Lower]
Adjustments = Annotated[list[Adjustment], BeforeValidator(listed)]


class CohortSettings(Section):
    predictors: Texts = setting([], "a file, a glob or a list; null is the demo cohort")
    phenotypes: Texts = setting([], "a table keyed by sample, or a list; null is the .fam/.psam or the predictor table")
    response: Text | None = setting(None, "its column; null where there is only one")
    responses: Texts = setting(
        [], "several columns, or all; instead of response. Also COLUMN=CLASS, COLUMN=* and TIME+EVENT"
    )
    trait: Annotated[TraitSetting, Lower] = setting(
        "auto", "binary, quantitative, multiclass, ordinal or survival; auto only where there is no doubt"
    )
    classes: Texts = setting([], "an ordinal trait's grades, lowest first")
    event: Text | None = setting(None, "for survival: the column that is 1 where the time ended in the event")
    transform: Annotated[Literal["none", "inverse-normal"], Lower] = setting(
        "none", "inverse-normal analyses a quantitative trait's ranks, as normal quantiles"
    )
    case: Texts = setting([], 'the value, or values, that mean "case"; inferred only where there is no doubt')
    control: Texts = setting([], 'the values that mean "control", any others being dropped; null is all others')
    prevalence: Real | None = setting(
        None,
        "of a binary trait in the population, such as 0.01, for the liability scale",
        gt=0,
        lt=1,
    )
    replicates: Annotated[Literal["mean"], Lower] | None = setting(
        None, "mean: a sample's rows are its repeated records"
    )
    environment: Texts = setting([], "columns (trial, site, year) of those records; each combination has an effect")
    blocks: Texts = setting([], "columns (replicate, block, row, column) that lie within an environment")
    by: Text | None = setting(None, "a column of the records; each of its levels makes a trait of its own")
    levels: Texts = setting([], "those of that column to analyse; null is all")
    ignore: Texts = setting([], "columns that explain the records but are no part of the design, where the run asks")
    other_units: Annotated[Literal["stop", "rescale", "keep"], Lower] = setting(
        "stop", "at an environment that seems to be in other units; or rescale it, or keep it"
    )
    covariates: Texts = setting([], "columns")
    categorical: Texts = setting([], "covariates whose numbers are labels, such as a site")
    continuous: Texts = setting([], "covariates whose whole numbers are quantities, where the run asks")
    condition_on: Texts = setting([], "predictors, such as a known hit, that become covariates")
    components: Whole = setting(0, "principal components to add as covariates", ge=0, le=100)
    adjust: Annotated[Literal["auto"] | Adjustments, Lower] = setting(
        "auto",
        "which of sex, ploidy, batch and ancestry to allow for, where the cohort shows them; [] is none",
    )
    copies: Annotated[Literal["auto", "keep"], Lower] = setting(
        "auto", "auto counts duplicate samples once; keep takes them for independent ones"
    )
    groups: Text | None = setting(None, "a column (FID, cage, site) whose groups no split may divide")
    folds: Text | None = setting(None, "a column that gives the outer folds; null draws them")
    calls: Annotated[Literal["auto", "hard", "dosage"], Lower] = setting(
        "auto", "hard or dosage; auto takes a VCF's GT where it has one, and otherwise any dosages"
    )
    ploidy: Annotated[Literal["auto"] | Annotated[Whole, Field(ge=0, le=12)], Lower] = setting(
        "auto", "of a table of numbers, or 0 if they count no allele; auto is 1 or 2, and asks about any other"
    )
    autosomes: Annotated[Literal["auto"] | Annotated[Count, Field(ge=23)], Lower] = setting(
        "auto", "their number, in a species whose chromosomes 23 to 26 are not X, Y, XY and MT"
    )
    genes: Text | None = setting(None, "a GFF3, GTF or BED file, or a table: genes to name and to test")
    haploid_heterozygotes: Annotated[Literal["auto", "missing", "keep"], Lower] = setting(
        "auto", "males' on X and Y: missing, or keep; auto is missing where they are surely haploid"
    )
    genome_build: Text = setting("NR", "such as GRCh38; that of the genes must agree", pattern=r"^[\w. -]+$")

    @property
    def adjustments(self) -> tuple[str, ...]:
        return tuple(name for name in ADJUSTMENTS if self.adjust == "auto" or name in self.adjust)

    @property
    def kind(self) -> str | None:
        """The kind of trait, as far as the settings tell it."""
        return given(self.trait) or ("survival" if self.event else "ordinal" if self.classes else None)

    @property
    def has_records(self) -> bool:
        return bool(self.replicates or self.by)

    @property
    def is_study(self) -> bool:
        return bool(self.responses or self.by)

    @property
    def other_columns(self) -> list[str]:
        """Those of the phenotypes that have another use than as a trait."""
        names = (*self.covariates, *self.environment, *self.blocks, self.event, self.by, self.groups, self.folds)
        return [name for name in names if name]


class FilterSettings(Section):
    failed_sites: Annotated[Literal["drop", "keep"], Lower] = setting(
        "drop", "or keep: the records of a VCF, BCF or pvar that failed its FILTER"
    )
    maf: Share | None = setting(None, "drop variants with a lower minor allele frequency", le=0.5)
    mac: Count | None = setting(None, "drop variants with fewer copies of the minor allele")
    predictor_missing: Share | None = setting(None, "drop predictors with a larger share of missing calls")
    sample_missing: Share | None = setting(None, "drop samples with a larger share of missing calls")
    hwe: Share | None = setting(None, "drop variants with a lower Hardy-Weinberg exact p-value (in controls, if any)")
    info: Share | None = setting(None, "drop dosages with a lower imputation quality")
    keep_samples: Text | None = setting(None, "a file with an IID, or FID and IID, on each line")
    remove_samples: Text | None = setting(None, "the same")
    keep_predictors: Text | None = setting(None, "a file with a name on each line")
    remove_predictors: Text | None = setting(None, "the same")

    @property
    def limits_predictors(self) -> bool:
        return any(limit is not None for limit in (self.maf, self.mac, self.predictor_missing, self.hwe, self.info))
