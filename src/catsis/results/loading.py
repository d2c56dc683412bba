"""A results folder, as pandas tables and as models to predict with."""

import logging
import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from catsis import migrations
from catsis.config.load import read_config, resolve
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions
from catsis.io.writing.tsv import read_result
from catsis.models.model import Model
from catsis.results.provenance import Provenance, model_file
from catsis.settings import METHODS, MIXED, NONADDITIVE

logger = logging.getLogger(__name__)
OF_WORDS = {"missing", "not_missing", "encoding", "id", "missing_calls", "similar_levels"}
"""The `tables` settings that carry over: words mean what they meant in training, but a layout is detected afresh."""


def _table(name: str, stage: str | None = None) -> Any:
    """Return a property that reads the table when first used. That of an optional stage is None without the stage."""
    return cached_property(lambda self: self._read(name) if stage is None or self._has(name, stage) else None)


class Results:
    """The tables of a run that reached `summary`. The manual's page on results lists their columns."""

    summary = _table("summary.tsv")
    scores = _table("screen/scores.tsv")
    mspe = _table("search/mspe.tsv")
    screened = _table("search/screened.tsv")
    selected = _table("select/selected.tsv")
    loci = _table("mixed/loci.tsv", MIXED)
    credible_sets = _table("mixed/credible_sets.tsv", MIXED)
    genes = _table("mixed/genes.tsv", MIXED)
    variance = _table("mixed/variance.tsv", MIXED)
    mixed_scores = _table("mixed/scores.tsv", MIXED)
    interactions = _table("mixed/interactions.tsv", NONADDITIVE)
    heldout = _table("heldout.tsv", "evaluate")
    predictions = _table("evaluate/predictions.tsv", "evaluate")
    stability = _table("evaluate/stability.tsv", "evaluate")

    def __init__(self, folder: str | os.PathLike[str]) -> None:
        self.folder = Path(folder).absolute()
        if not self.folder.is_dir():
            raise CatsisError(f"{folder}: no such folder. Give the results folder of a run.")
        self._record = self._record_now()
        self.run = migrations.read_run(self.folder / "run.json")
        """`run.json`: the resolved config, versions and input fingerprints."""
        self.config = resolve([self.run["config"]], str(self.folder / "run.json"))
        self.provenance = Provenance(self.folder, self.config, self.run["models"])

    def __repr__(self) -> str:
        return f"Results({str(self.folder)!r})"

    def _record_now(self) -> bytes | None:
        """A rerun removes `run.json` before it writes any other file."""
        path = self.folder / "run.json"
        return path.read_bytes() if path.is_file() else None

    def _check_unchanged(self) -> None:
        if self._record_now() != self._record:
            raise CatsisError(f"{self.folder}: has been rerun since it was opened. Call load_results again.")

    def _read(self, name: str) -> pd.DataFrame:
        try:
            return read_result(self.folder / name)
        except FileNotFoundError:
            raise CatsisError(f"{self.folder / name}: no such file. Repeat `catsis run` to make it.") from None
        finally:
            self._check_unchanged()

    def _has(self, name: str, stage: str) -> bool:
        is_on = self.config.evaluate.folds > 0 if stage == "evaluate" else stage in self.config.mixed.methods
        exists = (self.folder / name).exists()
        self._check_unchanged()
        return is_on and exists

    @cached_property
    def coefficients(self) -> dict[str, pd.DataFrame]:
        """Each method's coefficients, with `mixed` where that stage ran."""
        methods = list(METHODS)
        if self._has(model_file(MIXED), MIXED):
            self.provenance.check(Model.load(self.folder / model_file(MIXED)))
            methods.append(MIXED)
        return {method: self._read(f"fit/{method}/coefficients.tsv") for method in methods}

    @cached_property
    def confusion(self) -> pd.DataFrame | None:
        """For classes or grades: the default model's held-out samples, by observed class and then likeliest class."""
        prefix = f"{self.default_method}:"
        names = [] if self.predictions is None else [name for name in self.predictions if name.startswith(prefix)]
        if not names:
            return None
        table = read_result(self.folder / "evaluate/predictions.tsv", ["response"])
        classes = [name.removeprefix(prefix) for name in names]
        predicted = table[names].idxmax(axis=1).str.removeprefix(prefix).rename("predicted")
        return pd.crosstab(table["response"], predicted).reindex(index=classes, columns=classes, fill_value=0)

    @property
    def recommended(self) -> str:
        """The one of the paper's methods that has the least AIC."""
        return str(self.summary["method"][self.summary["recommended"]].iloc[0])

    @property
    def default_method(self) -> str:
        """The model that `predict` takes, and that `predictions.tsv`, the verdict and `traits.tsv` are of."""
        return MIXED if self._has(model_file(MIXED), MIXED) else self.recommended


@dataclass(frozen=True)
class StoredModel:
    path: Path
    model: Model
    folder: Path | None
    """The results of the run that made it, if they are at hand."""
    config: Config
    """The settings for the new files: those of `--config`, or else those that carry over from that run."""

    @property
    def options(self) -> TableOptions:
        return TableOptions.of(self.config.tables)


def _carried_over(config: Config) -> Config:
    """The new predictors have another name than training's, so the settings of that one file become general."""
    tables = config.tables.model_dump(include=OF_WORDS)
    tables["files"] = {name: own.model_dump(include=OF_WORDS) for name, own in config.tables.files.items()}
    for path in config.cohort.predictors[:1]:
        own = TableOptions.of(config.tables).for_file(path)
        tables |= {"missing": own.missing, "not_missing": own.not_missing}
    return resolve([{"tables": tables, "filters": {"failed_sites": config.filters.failed_sites}}], "run.json")


def _of_run(results: Results, path: Path, model: Model) -> StoredModel:
    results.provenance.check(model)
    return StoredModel(path, model, results.folder, _carried_over(results.config))


def _of_file(path: Path) -> StoredModel:
    """A model may have been copied into another run's folder, whose settings are then not its own."""
    model = Model.load(path)
    folder = path.absolute().parent.parent.parent
    if (folder / "run.json").is_file():
        try:
            return _of_run(Results(folder), path, model)
        except (CatsisError, KeyError):
            logger.warning(
                "%s is of another run than %s. Its `tables` settings are not used; see --config.", folder, path
            )
    return StoredModel(path, model, None, Config())


def _of_folder(folder: Path, method: str | None) -> StoredModel:
    if method and not (folder / "run.json").is_file():
        model = Model.load(folder / model_file(method))
        logger.warning("%s has no run.json, so the `tables` settings of training are unknown; see --config.", folder)
        return StoredModel(folder / model_file(method), model, folder, Config())
    results = Results(folder)
    if method not in (None, *METHODS, *results.config.mixed.methods):
        needed = "mixed.enabled: true" + ("" if method == MIXED else " and mixed.nonadditive: true")
        raise CatsisError(
            f"{folder}: its run had the method {method} off. Set {needed} and repeat `catsis run`, "
            "or leave out --method."
        )
    unfinished = f"{folder}: its run has not finished the stage `mixed`. Repeat `catsis run` for that model."
    if method is None and results.config.mixed.enabled and results.default_method != MIXED:
        logger.warning("%s The recommended one of the others is used.", unfinished)
    path = folder / model_file(method or results.default_method)
    if method in results.config.mixed.methods and not path.is_file():
        raise CatsisError(unfinished)
    return _of_run(results, path, Model.load(path))


def load_model(path: Path, method: str | None, config: Path | None) -> StoredModel:
    """Open a `model.json`, or the model of `method` in a results folder; by default `Results.default_method`."""
    stored = _of_file(path) if path.is_file() else _of_folder(path, method)
    if method and method != stored.model.method:
        raise CatsisError(f"{stored.path}: holds {stored.model.method}, not {method}. Give the results folder instead.")
    return replace(stored, config=resolve([read_config(config)], str(config))) if config else stored


def heldout_errors(folder: Path | None, method: str) -> tuple[float, float] | None:
    """Return the 90% range of that method's errors, if the run in that folder measured it."""
    if folder is None or not (folder / "heldout.tsv").is_file():
        return None
    table = read_result(folder / "heldout.tsv").set_index("method")
    if "error_low" not in table or method not in table.index:
        return None
    return table["error_low"][method], table["error_high"][method]
