"""The user's files that a config names, and how the predictors among them are to be read."""

from collections.abc import Sequence
from pathlib import Path

from catsis.config.model import Config
from catsis.errors import CatsisError, suggestion
from catsis.io.formats.registry import companions, find_format
from catsis.io.locate import is_named_by, require, user_path
from catsis.io.tables.builds import refuse_other_build
from catsis.settings.cohort import CohortSettings
from catsis.settings.tables import TablesSettings


def for_text_files(tables: TablesSettings, paths: Sequence[Path]) -> TablesSettings:
    """Return only what holds for those files, which have a layout of their own."""
    if not paths:
        return TablesSettings()
    files = {name: own for name, own in tables.files.items() if any(is_named_by(path, name) for path in paths)}
    return TablesSettings(encoding=tables.encoding, position_unit=tables.position_unit, files=files)


def for_conversion(config: Config, predictors: Sequence[Path]) -> Config:
    """Return only the settings that bear on those files, so that no other change converts them again."""
    formats = [found for found in map(find_format, predictors) if found]
    tables = config.tables
    if not any(each.takes_options for each in formats):
        tables = for_text_files(tables, [each for path in predictors for each in (path, *companions(path))])
        tables = tables.changed(missing_calls=config.tables.missing_calls)
    keys = {"predictors", "calls", "ploidy", "autosomes", "haploid_heterozygotes"}
    if any(each.name == "table" for each in formats):
        keys |= {"phenotypes", "response", "event", "covariates", "environment", "groups", "folds"}
    return Config(cohort=CohortSettings(**config.cohort.model_dump(include=keys)), tables=tables)


def _located(*names: str | None) -> list[Path]:
    return [user_path(name) for name in names if name]


def named_files(config: Config, predictors: Sequence[Path]) -> dict[str, list[Path]]:
    """Return, by stage, the user's files that it reads."""
    filters = config.filters
    lists = (filters.keep_samples, filters.remove_samples, filters.keep_predictors, filters.remove_predictors)
    converting = for_conversion(config, predictors)
    guides = _located(*converting.cohort.phenotypes, converting.tables.map)
    return {
        "convert": [path for main in predictors for path in (main, *companions(main))] + guides,
        "ingest": _located(*config.cohort.phenotypes, *lists),
        "mixed": _located(config.cohort.genes) if config.mixed.enabled else [],
    }


def check_genes(config: Config, predictors: Sequence[Path]) -> None:
    """Refuse a file that is missing or of another build, which its own rule would meet only late in the run."""
    files = named_files(config, predictors)
    build = config.cohort.genome_build
    for genes in files["mixed"]:
        require(genes, "cohort.genes")
        refuse_other_build(genes, None if build == "NR" else build, list(filter(Path.is_file, files["convert"])))


def check_aims(config: Config, predictors: Sequence[Path]) -> None:
    """Refuse genes of another build, and a setting for a file that is not read, which would do nothing in silence."""
    check_genes(config, predictors)
    paths = [path for group in named_files(config, predictors).values() for path in group]
    paths += _located(config.cohort.genes, config.tables.map)
    for name in config.tables.files:
        if not any(is_named_by(path, name) for path in paths):
            hint = suggestion(name, dict.fromkeys(path.name for path in paths))
            raise CatsisError(f"tables.files names {name!r}, which is none of the files that are read. {hint}")
