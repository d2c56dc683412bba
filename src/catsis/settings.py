"""What each stage of the analysis is told. None stands for `auto`. Light to import, as the Snakefile needs these."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Literal, TypeVar, get_type_hints

from catsis.files.tables.cell_values import TableOptions

Settings = TypeVar("Settings")
METHODS = ("lasso", "adaptive_lasso", "elastic_net")
"""The paper's."""
PACKED_FROM = 1500
"""Samples. From about here, the search's products with 2-bit calls are quicker than BLAS's."""
HANDFUL = 10
"""With so few alphas, glmnet fits them all."""
MIXED = "mixed"
"""The name of the mixed model among the methods."""
NONADDITIVE = "nonadditive"
ADJUSTMENTS = ("sex", "ploidy", "batch", "ancestry")
FACTOR_COLUMNS = {
    "sex": ("sex", "gender"),
    "direction": ("pgm", "cross_direction", "cross_info"),
    "ploidy": ("ploidy",),
}
"""The columns that `cohort.adjust` reads, though the config does not name them."""
STRUCTURE = ("ploidy", "batch")
"""The factors whose differences may be genetic, and so stay in the variance that a heritability is a share of."""


def from_plain(kind: type[Settings], plain: Mapping[str, Any]) -> Settings:
    """Undo `dataclasses.asdict`, for settings that hold other settings too."""
    types = get_type_hints(kind)
    values = dict(plain)
    for name, value in plain.items():
        if is_dataclass(types[name]):
            values[name] = from_plain(types[name], value)
    return kind(**values)


@dataclass(frozen=True)
class ConvertSettings:
    paths: Sequence[str]
    tables: TableOptions
    set_aside: Sequence[str]
    """Columns of a predictor table that describe the samples, and so are no predictors."""
    haploid_heterozygotes: Literal["auto", "missing", "keep"]
    calls: Literal["auto", "hard", "dosage"]
    ploidy: int | None
    autosomes: int | None
    shared: str | None = None
    """For a study's trait, the study's folder, whose store it takes."""


@dataclass(frozen=True, kw_only=True)
class TrialSettings:
    """The keys of `cohort` that describe repeated records."""

    environment: Sequence[str] = ()
    blocks: Sequence[str] = ()
    by: str | None = None
    levels: Sequence[str] = ()
    ignore: Sequence[str] = ()
    other_units: str = "stop"


@dataclass(frozen=True, kw_only=True)
class EnrolSettings:
    """Of the config's `cohort` section, and those filters that look at one sample or none."""

    phenotypes: Sequence[str]
    tables: TableOptions
    response: str | None
    trait: str | None
    case: Sequence[str]
    control: Sequence[str]
    has_records: bool
    trial: TrialSettings
    covariates: Sequence[str]
    categorical: Sequence[str]
    continuous: Sequence[str]
    analyses_ranks: bool
    groups: str | None
    folds: str | None
    adjust: Sequence[str]
    merge_duplicates: bool
    drop_failed_sites: bool
    sample_missing: float | None
    keep_samples: str | None
    remove_samples: str | None
    keep_predictors: str | None
    remove_predictors: str | None


@dataclass(frozen=True, kw_only=True)
class PredictorLimits:
    """The filters that look across samples. None turns one off."""

    predictor_missing: float | None = None
    maf: float | None = None
    hwe: float | None = None
    info: float | None = None


@dataclass(frozen=True, kw_only=True)
class PrepareSettings:
    limits: PredictorLimits = field(default_factory=PredictorLimits)
    components: int = 0
    transform: str = "none"
    adjust: Sequence[str] = ADJUSTMENTS


@dataclass(frozen=True)
class ScanSettings:
    statistic: str


@dataclass(frozen=True)
class ScreenSettings:
    statistic: str = "cat-sis"
    size: int | None = None


@dataclass(frozen=True)
class Round2Settings:
    p1: int | None


@dataclass(frozen=True)
class SearchSettings:
    """The config's `search` section, and its seed."""

    p1: int | None = None
    splits: int = 200
    train_fraction: float = 0.75
    ridge: float = 1.0
    grid: str = "full"
    seed: int = 1


@dataclass(frozen=True)
class StrategySettings:
    """What follows round 1. A strategy's own settings are at their defaults for the others."""

    strategy: str = "two-round"
    search: SearchSettings = field(default_factory=SearchSettings)
    q: float = 0.1
    tail: str = "saddlepoint"


@dataclass(frozen=True)
class SelectSettings:
    """The config's `select` section, and what it needs from the others."""

    rule: str = "top"
    size: int | None = None
    threshold: float | None = None
    permutations: int = 100
    quantile: float = 0.95
    statistic: str = "cat-sis"
    strategy: str = "two-round"
    seed: int = 1


@dataclass(frozen=True)
class FitSettings:
    """The config's `fit` section, and its seed."""

    folds: int = 10
    measure: str = "class"
    lambda_rule: str = "min"
    alphas: Sequence[float] | None = None
    seed: int = 1
    solver: str = "batched"


@dataclass(frozen=True)
class ModelSettings:
    """How to fit the models, and what their exported files say."""

    fit: FitSettings
    genome_build: str


@dataclass(frozen=True)
class OuterFoldSettings:
    folds: int
    seed: int


@dataclass(frozen=True)
class SimulateSettings:
    replicates: int
    seed: int


@dataclass(frozen=True)
class EstimateSettings:
    config: dict[str, Any]
    """The keys of the config that bear on the cost, as in a config file."""


@dataclass(frozen=True)
class RecordSettings:
    """What `run.json` says the results were made from."""

    config: dict[str, Any]
    inputs: dict[str, Any]
    """The fingerprint of each input file."""
    code: str


@dataclass(frozen=True)
class MixedSettings:
    q: float = 0.1
    seed: int = 1
    loco: bool | None = None
    solver: str | None = None


@dataclass(frozen=True)
class KinshipSettings:
    max_samples: int
    solver: str | None
    ancestry: bool


@dataclass(frozen=True)
class NullSettings:
    """Of the mixed model without loci, and of the scan under it."""

    seed: int
    loco: bool | None


@dataclass(frozen=True)
class MixedModelSettings:
    """How to fit the mixed model, and what its exported files say."""

    mixed: MixedSettings
    genome_build: str


@dataclass(frozen=True)
class StudySettings:
    folders: dict[str, str]
    """By trait, from the study's own."""


@dataclass(frozen=True)
class AnnotateSettings:
    genes: str | None
    tables: TableOptions
