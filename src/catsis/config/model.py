"""Every setting, with its type, default and description. `make generated` derives the defaults file and schema."""

import codecs
from collections import Counter
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from catsis.settings import ADJUSTMENTS, METHODS, MIXED, NONADDITIVE

ALL_METHODS = (*METHODS, MIXED, NONADDITIVE)
TraitSetting = Literal["auto", "binary", "quantitative"]
TRAIT_SETTINGS = get_args(TraitSetting)


def _text(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    return str(value) if isinstance(value, int | float) else value


def _listed(value: Any) -> Any:
    return [] if value is None else value if isinstance(value, list | tuple) else [value]


def _not_bool(value: Any) -> Any:
    return _text(value) if isinstance(value, bool) else value


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _unit(value: Any) -> Any:
    return {"mb": "Mb", "cm": "cM"}.get(_lower(value), _lower(value)) if isinstance(value, str) else value


def _codec(name: str) -> str:
    try:
        b"a".decode(name, "ignore")
    except LookupError:
        raise ValueError("should name an encoding, such as cp1252") from None
    return codecs.lookup(name).name


Text = Annotated[str, BeforeValidator(_text), Field(min_length=1)]
Texts = Annotated[list[Text], BeforeValidator(_listed)]
Whole = Annotated[int, BeforeValidator(_not_bool)]
Real = Annotated[float, BeforeValidator(_not_bool), Field(allow_inf_nan=False)]
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_bool)]
Share = Annotated[float, Field(ge=0, le=1), BeforeValidator(_not_bool)]
Lower = BeforeValidator(_lower)
Size = Annotated[Literal["auto"] | Count, Lower]
Scores = dict[Text, Real]
Encoding = Annotated[str, AfterValidator(_codec)]
Delimiter = Literal["\t", ";", ",", "|", " "]
Adjustment = Annotated[Literal["sex", "ploidy", "batch", "ancestry"], Lower]
Adjustments = Annotated[list[Adjustment], BeforeValidator(_listed)]
PositionUnit = Annotated[Literal["bp", "kb", "Mb", "cM"], BeforeValidator(_unit)]


def setting(default: Any, description: str, **constraints: Any) -> Any:
    return Field(default, description=description, **constraints)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True)

    def plain(self) -> dict[str, Any]:
        """Return the settings as the library takes them, with None for `auto`."""
        sized = {key for key, field in type(self).model_fields.items() if field.default == "auto"}
        return {
            key: None if key in sized and value == "auto" else value
            for key, value in self.model_dump(by_alias=False).items()
        }


class CohortSection(Section):
    predictors: Texts = setting([], "a file, a glob or a list; null is the demo cohort")
    phenotypes: Texts = setting([], "a table keyed by sample, or a list; null is the .fam/.psam or the predictor table")
    response: Text | None = setting(None, "its column; null where there is only one")
    responses: Texts = setting(
        [], "several columns, or all; instead of response. COLUMN=CLASS is that class against the rest"
    )
    trait: Annotated[TraitSetting, Lower] = setting(
        "auto", "binary or quantitative; inferred only where there is no doubt"
    )
    transform: Annotated[Literal["none", "inverse-normal"], Lower] = setting(
        "none", "inverse-normal analyses a quantitative trait's ranks, as normal quantiles"
    )
    case: Texts = setting([], 'the value, or values, that mean "case"; inferred only where there is no doubt')
    control: Texts = setting([], 'the values that mean "control", any others being dropped; null is all others')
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
    ploidy: Annotated[Literal["auto"] | Annotated[Count, Field(le=12)], Lower] = setting(
        "auto", "of a table of numbers; auto takes it from their range"
    )
    autosomes: Annotated[Literal["auto"] | Annotated[Count, Field(ge=23)], Lower] = setting(
        "auto", "their number, in a species whose chromosomes 23 to 26 are not X, Y, XY and MT"
    )
    genes: Text | None = setting(None, "a GFF3, GTF or BED file, or a table, to name each locus's nearest gene")
    haploid_heterozygotes: Annotated[Literal["auto", "missing", "keep"], Lower] = setting(
        "auto", "males' on X and Y: missing, or keep; auto is missing where they are surely haploid"
    )
    genome_build: Text = setting("NR", "such as GRCh38; that of the genes must agree", pattern=r"^[\w. -]+$")

    @property
    def adjustments(self) -> tuple[str, ...]:
        return tuple(name for name in ADJUSTMENTS if self.adjust == "auto" or name in self.adjust)

    @property
    def has_records(self) -> bool:
        return bool(self.replicates or self.by)

    @property
    def is_study(self) -> bool:
        return bool(self.responses or self.by)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        for key in ("categorical", "continuous"):
            odd = {name.casefold() for name in getattr(self, key)} - {name.casefold() for name in self.covariates}
            if odd:
                raise ValueError(f"cohort.{key} names {odd.pop()!r}. Add it to cohort.covariates too")
        twice = {name.casefold() for name in self.categorical} & {name.casefold() for name in self.continuous}
        if twice:
            raise ValueError(f"{twice.pop()!r} is in both cohort.categorical and cohort.continuous. Remove it from one")
        if self.response and self.responses:
            raise ValueError("cohort.response and cohort.responses are both set. Remove one")
        repeated = [name for name, count in Counter(self.responses).items() if count > 1]
        if repeated:
            raise ValueError(f"cohort.responses lists {repeated[0]!r} twice. List each once")
        for key in ("environment", "blocks"):
            if getattr(self, key) and not self.has_records:
                raise ValueError(f"cohort.{key} is for repeated records. Set cohort.replicates: mean")
        if self.levels and not self.by:
            raise ValueError("cohort.levels are those of a column. Name it in cohort.by")
        if self.by and not self.phenotypes:
            raise ValueError("cohort.by names a column of a table of records. Give that in cohort.phenotypes")
        both = set(self.case) & set(self.control)
        if both:
            raise ValueError(f"{both.pop()!r} is in both cohort.case and cohort.control. Remove it from one")
        if (self.case or self.control) and self.trait not in ("auto", "binary"):
            raise ValueError(f"a {self.trait} trait has no cases. Remove cohort.case and cohort.control")
        return self


class FileSettings(Section):
    """The keys of `tables` that can be aimed at one file."""

    id: Text | None = None
    missing: Texts = []
    not_missing: Texts = []
    encoding: Encoding | None = None
    delimiter: Delimiter | None = None
    decimal: Literal[".", ","] | None = None
    sheet: Text | None = None
    header_line: Count | None = None
    position_unit: PositionUnit | None = None


class TablesSection(Section):
    samples: Annotated[Literal["rows", "columns"], Lower] = setting(
        "rows", "or columns, in a predictor table; the phenotypes' IDs can show it"
    )
    id: Text | None = setting(None, "the column of sample IDs; null looks for IID, id, sample, then takes the first")
    ignore: Texts = setting([], "columns of the predictor table that are no predictors")
    kinds: dict[Text, Annotated[Literal["number", "genotype", "presence", "indicators"], Lower]] = setting(
        {}, 'number, genotype, presence or indicators, by column or for "*"; overrides the guess'
    )
    levels: Scores = setting({}, "scores of ordered levels in any column, such as {low: 0, mid: 1, high: 2}")
    column_levels: dict[Text, Scores] = setting({}, "the same, by column")
    missing: Texts = setting([], "further spellings of a missing value")
    not_missing: Texts = setting([], "usual spellings of missing (NA, -, -9) that are real values here")
    missing_calls: Annotated[Literal["auto", "missing", "reference"], Lower] = setting(
        "auto", "reference reads a merged VCF's ./. as 0/0; auto is missing, but stops if no call is 0/0"
    )
    similar_levels: Annotated[Literal["auto", "same", "different"], Lower] = setting(
        "auto", "same or different: levels that differ only in punctuation, spacing or accents; auto stops at them"
    )
    encoding: Encoding | None = setting(None, "of text that is not Unicode, such as cp1252")
    delimiter: Delimiter | None = setting(None, r'"\t", ";", ",", "|" or " "; null detects it')
    decimal: Literal[".", ","] | None = setting(None, '"." or ","; null detects it')
    sheet: Text | None = setting(None, "of a workbook in which several hold data")
    header_line: Count | None = setting(None, "null passes over titles")
    two_levels: Annotated[Literal["both", "one"], Lower] = setting(
        "both", "a text column of two levels gives both indicators, or one; `catsis init` writes one"
    )
    map: Text | None = setting(None, "a .map, a .bim, or a table with each variant's name, chromosome and position")
    positions_in_names: bool = setting(False, "take them from names such as chr1_12345 or 1:12345")
    position_unit: PositionUnit | None = setting(None, "bp, kb, Mb or cM; null takes it from the heading")
    files: dict[Text, FileSettings] = setting({}, "settings for one file, as in {geno.csv: {header_line: 3}}")


class FiltersSection(Section):
    failed_sites: Annotated[Literal["drop", "keep"], Lower] = setting(
        "drop", "or keep: the records of a VCF, BCF or pvar that failed its FILTER"
    )
    maf: Share | None = setting(None, "drop variants with a lower minor allele frequency", le=0.5)
    predictor_missing: Share | None = setting(None, "drop predictors with a larger share of missing calls")
    sample_missing: Share | None = setting(None, "drop samples with a larger share of missing calls")
    hwe: Share | None = setting(None, "drop variants with a lower Hardy-Weinberg exact p-value (in controls, if any)")
    info: Share | None = setting(None, "drop dosages with a lower imputation quality")
    keep_samples: Text | None = setting(None, "a file with an IID, or FID and IID, on each line")
    remove_samples: Text | None = setting(None, "the same")
    keep_predictors: Text | None = setting(None, "a file with a name on each line")
    remove_predictors: Text | None = setting(None, "the same")


class ScreenSection(Section):
    statistic: Annotated[Literal["cat-sis", "dc-sis", "hlw-sis", "mmle", "mmle-raw"], Lower] = setting(
        "cat-sis", "dc-sis, hlw-sis, mmle or mmle-raw, with strategy: single"
    )
    strategy: Annotated[Literal["two-round", "single", "forward"], Lower] = setting(
        "two-round", "or single, or forward"
    )
    size: Size = setting("auto", "D; auto is [n / ln n]")
    q: Real = setting(0.1, "forward: with k picked, stop at a p-value above q (k + 1) / p", gt=0, le=1)
    tail: Annotated[Literal["saddlepoint", "chisq"], Lower] = setting(
        "saddlepoint", "forward: chisq drops the check that guards against rare variants"
    )


class SearchSection(Section):
    p1: Size = setting("auto", "a number skips the search")
    splits: Count = setting(200, "random splits for each p1", le=100_000)
    train_fraction: Real = setting(0.75, "of the samples, in each split", gt=0, lt=1)
    ridge: Real = setting(1.0, "0 is the plain fit, which is slow and may not converge", ge=0)
    grid: Annotated[Literal["full", "racing", "coarse-to-fine"], Lower] = setting(
        "full", "racing drops hopeless p1 early; coarse-to-fine tries about 30 p1"
    )


class SelectSection(Section):
    rule: Annotated[Literal["top", "threshold", "max-ratio", "permutation"], Lower] = setting(
        "top", "or threshold, max-ratio, permutation"
    )
    size: Size = setting("auto", "top: d; auto is [n^0.8 / ln n^0.8]")
    threshold: Real | None = setting(None, "threshold: keep scores above this, the paper's c", ge=0)
    permutations: Count = setting(100, "permutation: how many", le=100_000)
    quantile: Real = setting(
        0.95, "permutation: keep scores above this quantile of the best permuted score", gt=0, le=1
    )


Alphas = Annotated[list[Annotated[float, Field(gt=0, le=1)]], Field(min_length=1), BeforeValidator(_listed)]


class FitSection(Section):
    folds: Whole = setting(10, "of the cross-validation", ge=2)
    measure: Annotated[Literal["class", "deviance", "auc", "mse"], Lower] = setting(
        "class", "or deviance, or auc; for a quantitative trait, class and deviance mean mse"
    )
    lambda_rule: Annotated[Literal["min", "1se"], Lower] = setting("min", "or 1se", alias="lambda")
    alphas: Annotated[Literal["auto"] | Alphas, Lower] = setting("auto", "the elastic net's: 0.01..0.99, or a list")
    solver: Annotated[Literal["batched", "glmnet"], Lower] = setting(
        "batched", "glmnet fits the contending alphas; with glmnet, it fits them all"
    )


class MixedSection(Section):
    enabled: bool = setting(False, "`catsis init` and `make run` turn it on")
    q: Real = setting(0.1, "with k loci picked, stop at a p-value above q (k + 1) / p", gt=0, le=1)
    loco: Annotated[Literal["auto"] | bool, Lower] = setting(
        "auto", "leave the tested chromosome out of the kinship; auto is wherever the chromosomes allow it"
    )
    solver: Annotated[Literal["auto", "dense", "iterative"], Lower] = setting(
        "auto", "dense factors the kinship, iterative never forms it; auto is the quicker"
    )
    max_samples: Count = setting(2_000_000, "a larger cohort is refused")
    nonadditive: bool = setting(False, "also fit a predictor with effects that do not add, and test pairs")

    @property
    def methods(self) -> tuple[str, ...]:
        """Those that the stage gives a model."""
        if not self.enabled:
            return ()
        return (MIXED, NONADDITIVE) if self.nonadditive else (MIXED,)

    def runs(self, rule: str) -> bool:
        """Of the stage's rules."""
        return self.enabled and (self.nonadditive or rule not in (NONADDITIVE, "interactions"))


class EvaluateSection(Section):
    folds: Whole = setting(5, "outer folds, each repeating the whole analysis; 0 turns it off", ge=0, le=100)
    racing: bool = setting(True, "the folds search by racing, where search.grid is full")

    @model_validator(mode="after")
    def _not_one(self) -> Self:
        if self.folds == 1:
            raise ValueError("evaluate.folds: 1 leaves nothing to train on. Set it to 0, or to 2 or more")
        return self


class SimulateSection(Section):
    replicates: Whole = setting(500, "of each design, for the target `simulations`", ge=2)


class ComputeSection(Section):
    threads: Count = setting(8, "the most for one job")
    variant_shards: Count = setting(1, "jobs for each scan of the predictors", le=10_000)
    search_shards: Count = setting(2, "jobs for the p1 search; a killed search resumes from those finished", le=10_000)


class Config(Section):
    seed: Whole = setting(1, "of every split, fold and permutation", ge=0)
    output: Text = setting("results", "the results folder; `catsis run --output` overrides it")
    cohort: CohortSection = setting(CohortSection(), "Paths are relative to the working directory.")
    tables: TablesSection = setting(TablesSection(), "How to read tables of predictors and phenotypes.")
    filters: FiltersSection = setting(FiltersSection(), "Each is off when null.")
    screen: ScreenSection = setting(ScreenSection(), "Round 1, and what follows it.")
    search: SearchSection = setting(SearchSection(), "Round 2 and the choice of p1, for strategy: two-round.")
    select: SelectSection = setting(SelectSection(), "Which screened predictors go to the fits.")
    fit: FitSection = setting(FitSection(), "Lasso, adaptive lasso and elastic net.")
    mixed: MixedSection = setting(
        MixedSection(), "Loci and a predictor under a mixed model, beside the paper's analysis."
    )
    evaluate: EvaluateSection = setting(EvaluateSection(), "Held-out figures.")
    simulate: SimulateSection = setting(SimulateSection(), "The paper's simulations.")
    compute: ComputeSection = setting(ComputeSection(), "None of these changes a result.")

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        for broken, problem in _conflicts(self):
            if broken:
                raise ValueError(problem)
        return self

    def with_setting(self, section: str, key: str, value: Any) -> Self:
        """Return a copy with that one change, which is not checked."""
        changed = getattr(self, section).model_copy(update={key: value})
        return self.model_copy(update={section: changed})


def _conflicts(config: Config) -> list[tuple[Any, str]]:
    cohort = config.cohort
    screen = config.screen
    search = config.search
    select = config.select
    compared = screen.statistic != "cat-sis"
    named = f"screen.statistic: {screen.statistic}"
    return [
        (
            compared and screen.strategy != "single",
            f"{named} has no {screen.strategy} form. Set screen.strategy: single",
        ),
        (
            compared and (cohort.covariates or cohort.components),
            f"{named} cannot adjust for covariates. Set screen.statistic: cat-sis, "
            "or remove cohort.covariates and cohort.components",
        ),
        (
            screen.strategy != "two-round" and search.p1 != "auto",
            f"screen.strategy: {screen.strategy} has no p1. Set search.p1: auto, or screen.strategy: two-round",
        ),
        (
            screen.strategy == "forward" and (select.rule != "top" or select.size != "auto"),
            "screen.strategy: forward chooses its own size. Set select.rule: top and select.size: auto; screen.size "
            "caps it",
        ),
        (
            select.rule == "threshold" and select.threshold is None,
            "select.rule: threshold needs select.threshold. Set it",
        ),
        (
            select.rule != "threshold" and select.threshold is not None,
            "select.threshold is unused. Set select.rule: threshold",
        ),
        (
            select.rule != "top" and select.size != "auto",
            f"select.rule: {select.rule} chooses the size. Set select.size: auto",
        ),
        (
            search.p1 != "auto" and screen.size != "auto" and search.p1 > screen.size,
            "search.p1 is larger than screen.size. Lower search.p1",
        ),
        (
            not cohort.predictors and cohort.responses,
            "cohort.responses is set without cohort.predictors, and the demo has one trait. Set cohort.predictors",
        ),
        (
            not cohort.predictors and cohort.phenotypes,
            "cohort.phenotypes is set without cohort.predictors, which would analyse the demo. Set cohort.predictors",
        ),
    ]
