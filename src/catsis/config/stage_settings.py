"""From a config to the settings of each stage. A stage gets only what it uses, so no other change reruns it."""

from collections.abc import Callable, Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from catsis.config.model import Config
from catsis.errors import CatsisError, suggestion
from catsis.files.formats.registry import companions, find_format
from catsis.files.locate import is_named_by, user_path
from catsis.files.tables.builds import refuse_other_build
from catsis.files.tables.cell_values import TableOptions
from catsis.settings import (
    AnnotateSettings,
    ConvertSettings,
    EnrolSettings,
    EstimateSettings,
    FitSettings,
    KinshipSettings,
    MixedModelSettings,
    MixedSettings,
    ModelSettings,
    NullSettings,
    OuterFoldSettings,
    PredictorLimits,
    PrepareSettings,
    Round2Settings,
    ScanSettings,
    ScreenSettings,
    SearchSettings,
    SelectSettings,
    SimulateSettings,
    StrategySettings,
    TrialSettings,
)


def in_folds(config: Config) -> Config:
    """Return the config by which each outer fold is analysed."""
    if config.evaluate.racing and config.search.grid == "full":
        return config.with_setting("search", "grid", "racing")
    return config


def convert_settings(config: Config, predictors: Sequence[Path]) -> ConvertSettings:
    cohort = config.cohort
    formats = [found for found in map(find_format, predictors) if found]
    tables = _text_options(config, [each for path in predictors for each in (path, *companions(path))])
    tables = replace(tables, missing_calls=config.tables.plain()["missing_calls"])
    set_aside = []
    if any(each.takes_options for each in formats):
        tables = replace(TableOptions(**config.tables.plain()), map=_located(config.tables.map))
    if any(each.name == "table" for each in formats):
        tables = replace(tables, phenotypes=[str(user_path(path)) for path in cohort.phenotypes])
        named = (cohort.response, *cohort.covariates, *cohort.environment, cohort.groups, cohort.folds)
        set_aside = [name for name in named if name]
    return ConvertSettings(
        paths=[str(path) for path in predictors],
        tables=tables,
        set_aside=set_aside,
        haploid_heterozygotes=cohort.haploid_heterozygotes,
        calls=cohort.calls,
        ploidy=cohort.plain()["ploidy"],
        autosomes=cohort.plain()["autosomes"],
    )


def _text_options(config: Config, paths: Sequence[Path]) -> TableOptions:
    """Return what holds for files that have a layout of their own."""
    if not paths:
        return TableOptions()
    tables = config.tables.plain()
    files = {name: own for name, own in tables["files"].items() if any(is_named_by(path, name) for path in paths)}
    return TableOptions(encoding=tables["encoding"], position_unit=tables["position_unit"], files=files)


def _located(path: str | None) -> str | None:
    return str(user_path(path)) if path else None


def enrol_settings(config: Config) -> EnrolSettings:
    cohort = config.cohort
    filters = config.filters
    return EnrolSettings(
        phenotypes=[str(user_path(path)) for path in cohort.phenotypes],
        tables=TableOptions(**config.tables.plain()),
        response=cohort.response,
        trait=cohort.plain()["trait"],
        case=cohort.case,
        control=cohort.control,
        has_records=cohort.has_records,
        trial=TrialSettings(**{each.name: getattr(cohort, each.name) for each in fields(TrialSettings)}),
        covariates=cohort.covariates,
        categorical=cohort.categorical,
        continuous=cohort.continuous,
        analyses_ranks=cohort.transform == "inverse-normal",
        groups=cohort.groups,
        folds=cohort.folds,
        adjust=cohort.adjustments,
        merge_duplicates=cohort.copies == "auto",
        drop_failed_sites=filters.failed_sites == "drop",
        sample_missing=filters.sample_missing,
        keep_samples=_located(filters.keep_samples),
        remove_samples=_located(filters.remove_samples),
        keep_predictors=_located(filters.keep_predictors),
        remove_predictors=_located(filters.remove_predictors),
    )


def prepare_settings(config: Config) -> PrepareSettings:
    filters = config.filters
    return PrepareSettings(
        limits=PredictorLimits(
            predictor_missing=filters.predictor_missing, maf=filters.maf, hwe=filters.hwe, info=filters.info
        ),
        components=config.cohort.components,
        transform=config.cohort.transform,
        adjust=config.cohort.adjustments,
    )


def estimate_settings(config: Config) -> EstimateSettings:
    costly: dict[str, Any] = dict.fromkeys(["screen", "search", "select", "fit", "mixed", "evaluate"], True)
    costly["cohort"] = {"components"}
    costly["filters"] = {limit.name for limit in fields(PredictorLimits)}
    costly["compute"] = {"threads"}
    return EstimateSettings(config.model_dump(include=costly))


def scan_settings(config: Config) -> ScanSettings:
    return ScanSettings(config.screen.statistic)


def screen_settings(config: Config) -> ScreenSettings:
    return ScreenSettings(config.screen.statistic, config.screen.plain()["size"])


def round2_settings(config: Config) -> Round2Settings:
    return Round2Settings(search_settings(config).p1)


def search_settings(config: Config) -> SearchSettings:
    return SearchSettings(**config.search.plain(), seed=config.seed)


def strategy_settings(config: Config) -> StrategySettings:
    screen = config.screen
    if screen.strategy == "two-round":
        return StrategySettings(screen.strategy, search=search_settings(config))
    if screen.strategy == "forward":
        return StrategySettings(screen.strategy, q=screen.q, tail=screen.tail)
    return StrategySettings(screen.strategy)


def select_settings(config: Config) -> SelectSettings:
    screen = config.screen
    return SelectSettings(
        **config.select.plain(), statistic=screen.statistic, strategy=screen.strategy, seed=config.seed
    )


def fit_settings(config: Config) -> FitSettings:
    return FitSettings(**config.fit.plain(), seed=config.seed)


def model_settings(config: Config) -> ModelSettings:
    return ModelSettings(fit_settings(config), config.cohort.genome_build)


def kinship_settings(config: Config) -> KinshipSettings:
    ancestry = "ancestry" in config.cohort.adjustments
    return KinshipSettings(config.mixed.max_samples, config.mixed.plain()["solver"], ancestry)


def mixed_settings(config: Config) -> MixedSettings:
    plain = config.mixed.plain()
    return MixedSettings(q=config.mixed.q, seed=config.seed, loco=plain["loco"], solver=plain["solver"])


def null_settings(config: Config) -> NullSettings:
    return NullSettings(config.seed, config.mixed.plain()["loco"])


def mixed_model_settings(config: Config) -> MixedModelSettings:
    return MixedModelSettings(mixed_settings(config), config.cohort.genome_build)


def annotate_settings(config: Config) -> AnnotateSettings:
    genes = _located(config.cohort.genes)
    return AnnotateSettings(genes, _text_options(config, [Path(genes)] if genes else []))


def outer_fold_settings(config: Config) -> OuterFoldSettings:
    return OuterFoldSettings(folds=config.evaluate.folds, seed=config.seed)


def simulate_settings(config: Config) -> SimulateSettings:
    return SimulateSettings(replicates=config.simulate.replicates, seed=config.seed)


BY_RULE: dict[str, Callable[[Config], Any]] = {
    "ingest": enrol_settings,
    "prepare": prepare_settings,
    "estimate": estimate_settings,
    "scan": scan_settings,
    "screen": screen_settings,
    "round2": round2_settings,
    "mspe": search_settings,
    "search": strategy_settings,
    "select": select_settings,
    "fit": model_settings,
    "kinship": kinship_settings,
    "polygenic": null_settings,
    "associate": null_settings,
    "mixed": mixed_model_settings,
    "annotate": annotate_settings,
    "outer_folds": outer_fold_settings,
    "predictions": enrol_settings,
    "simulate": simulate_settings,
}
"""Of the rules whose settings follow from the config alone."""


def check_builds(config: Config, predictors: Sequence[Path]) -> None:
    """Refuse genes of another build. A missing file is for its own rule to report."""
    files = named_files(config, predictors)
    build = config.cohort.genome_build
    for genes in filter(Path.is_file, files["annotate"]):
        refuse_other_build(genes, None if build == "NR" else build, list(filter(Path.is_file, files["convert"])))


def check_aims(config: Config, predictors: Sequence[Path]) -> None:
    """Refuse genes of another build, and a setting for a file that is not read, which would do nothing in silence."""
    check_builds(config, predictors)
    paths = [path for group in named_files(config, predictors).values() for path in group]
    paths += [user_path(path) for path in (config.cohort.genes, config.tables.map) if path]
    for name in config.tables.files:
        if not any(is_named_by(path, name) for path in paths):
            hint = suggestion(name, dict.fromkeys(path.name for path in paths))
            raise CatsisError(f"tables.files names {name!r}, which is none of the files that are read. {hint}")


def named_files(config: Config, predictors: Sequence[Path]) -> dict[str, list[Path]]:
    """Return, by rule, the user's files that it reads."""
    enrol = enrol_settings(config)
    lists = (enrol.keep_samples, enrol.remove_samples, enrol.keep_predictors, enrol.remove_predictors)
    genes = annotate_settings(config).genes
    tables = convert_settings(config, predictors).tables
    guides = [Path(path) for path in (*tables.phenotypes, tables.map) if path]
    return {
        "convert": [path for main in predictors for path in (main, *companions(main))] + guides,
        "ingest": [Path(path) for path in (*enrol.phenotypes, *lists) if path],
        "annotate": [Path(genes)] if genes and config.mixed.enabled else [],
    }
