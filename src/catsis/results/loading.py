"""A results folder, as pandas tables."""

import logging
import os
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from catsis.config.load import read_config, resolve
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions
from catsis.io.writing.tsv import read_result
from catsis.models.model import Model, read_versioned
from catsis.results import mixed_provenance, provenance
from catsis.settings import METHODS, MIXED

logger = logging.getLogger(__name__)
UNFINISHED = "Give the results folder of a run that reached `summary`."


def _record_bytes(folder: Path) -> bytes | None:
    try:
        return (folder / "run.json").read_bytes()
    except FileNotFoundError:
        return None


@dataclass(frozen=True)
class Results:
    """The tables of one run, each read when first used. The manual's page on results lists their columns."""

    folder: Path
    run: dict[str, Any]
    """`run.json`: the resolved config, versions and input fingerprints."""

    _opened: bytes | None = field(repr=False)
    """`run.json` as it was then. A rerun removes that file before it writes any other."""
    _foreign_evaluation: bool = field(repr=False)

    def _check_unchanged(self) -> None:
        if _record_bytes(self.folder) != self._opened:
            raise CatsisError(f"{self.folder}: has been rerun since it was opened. Call load_results again.")

    def _read(self, name: str) -> pd.DataFrame:
        try:
            return read_result(self.folder / name)
        except FileNotFoundError:
            raise CatsisError(f"{self.folder / name}: no such file. {UNFINISHED}") from None
        finally:
            self._check_unchanged()

    def _evaluated(self, name: str) -> pd.DataFrame | None:
        if not self.run["config"]["evaluate"]["folds"] or self._foreign_evaluation:
            return None
        if (self.folder / name).exists():
            return self._read(name)
        self._check_unchanged()
        return None

    def _has_mixed(self, name: str) -> bool:
        if not provenance.has_mixed_model(self.run):
            return False
        exists = (self.folder / name).exists()
        self._check_unchanged()
        return exists

    def _of_mixed(self, name: str) -> pd.DataFrame | None:
        return self._read(name) if self._has_mixed(name) else None

    @cached_property
    def summary(self) -> pd.DataFrame:
        return self._read("summary.tsv")

    @cached_property
    def scores(self) -> pd.DataFrame:
        scores = self._read("screen/scores.tsv")
        provenance.check_scores(self.folder, self.run, scores)  # not on opening, as the table is large
        return scores

    @cached_property
    def mspe(self) -> pd.DataFrame:
        return self._read("search/mspe.tsv")

    @cached_property
    def screened(self) -> pd.DataFrame:
        return self._read("search/screened.tsv")

    @cached_property
    def selected(self) -> pd.DataFrame:
        return self._read("select/selected.tsv")

    @cached_property
    def coefficients(self) -> dict[str, pd.DataFrame]:
        """By method, with `mixed` where that stage ran."""
        methods = list(METHODS)
        if self._has_mixed(mixed_provenance.MODEL):
            mixed_provenance.check_weights(self.folder, Model.load(self.folder / mixed_provenance.MODEL))
            methods.append(MIXED)
        return {method: self._read(f"fit/{method}/coefficients.tsv") for method in methods}

    @cached_property
    def loci(self) -> pd.DataFrame | None:
        """None for a run without the mixed model, as are `credible_sets`, `variance` and `mixed_scores`."""
        return self._of_mixed("mixed/loci.tsv")

    @cached_property
    def credible_sets(self) -> pd.DataFrame | None:
        return self._of_mixed("mixed/credible_sets.tsv")

    @cached_property
    def variance(self) -> pd.DataFrame | None:
        return self._of_mixed("mixed/variance.tsv")

    @cached_property
    def mixed_scores(self) -> pd.DataFrame | None:
        return self._of_mixed("mixed/scores.tsv")

    @cached_property
    def interactions(self) -> pd.DataFrame | None:
        """None for a run without `mixed.nonadditive`."""
        return self._of_mixed("mixed/interactions.tsv") if provenance.has_nonadditive(self.run) else None

    @cached_property
    def heldout(self) -> pd.DataFrame | None:
        """None for a run without evaluation, as are `predictions` and `stability`."""
        return self._evaluated("heldout.tsv")

    @cached_property
    def predictions(self) -> pd.DataFrame | None:
        return self._evaluated("evaluate/predictions.tsv")

    @cached_property
    def stability(self) -> pd.DataFrame | None:
        return self._evaluated("evaluate/stability.tsv")

    @property
    def recommended(self) -> str:
        """Of the paper's methods, that with the least AIC."""
        return str(self.summary["method"][self.summary["recommended"]].iloc[0])


def load_run(folder: str | os.PathLike[str]) -> Results:
    """Open the results folder of a run that reached `summary`."""
    path = Path(folder).absolute()
    if not path.is_dir():
        raise CatsisError(f"{folder}: no such folder. Give the results folder of a run.")
    opened = _record_bytes(path)
    run = read_versioned(path / "run.json")
    models = provenance.stored_models(path)
    provenance.check_analysis(path, run, models)
    if provenance.has_mixed_model(run):
        mixed_provenance.check_stage(path, run, models)
    foreign = provenance.has_foreign_evaluation(path, run, models)
    if foreign:
        logger.warning("%s: its held-out tables and report are of another analysis, and are left out.", folder)
    return Results(path, run, opened, foreign)


@dataclass(frozen=True)
class StoredModel:
    path: Path
    model: Model
    options: TableOptions
    """How to read the tables of a new cohort."""
    folder: Path | None = None
    """The results of the run that made it, if they are at hand."""


def _recorded_options(run: dict[str, Any]) -> TableOptions:
    """Words mean what they meant in training, and the new files' layout is detected afresh."""
    tables = run["config"]["tables"]
    kept = ("missing", "not_missing", "encoding", "id")
    files = {name: {key: own[key] for key in kept} for name, own in tables.get("files", {}).items()}
    answered = [key for key in ("missing_calls", "similar_levels") if tables.get(key, "auto") != "auto"]
    options = TableOptions(**{key: tables[key] for key in (*kept, *answered) if key in tables}, files=files)
    for path in run["config"]["cohort"]["predictors"][:1]:  # the new ones have another name
        own = options.for_file(path)
        options = replace(options, missing=own.missing, not_missing=own.not_missing)
    return options


def _summary(folder: Path) -> pd.DataFrame | None:
    return read_result(folder / "summary.tsv") if (folder / "summary.tsv").is_file() else None


def _check_model(folder: Path, model: Model, run: dict[str, Any] | None, summary: pd.DataFrame | None) -> None:
    provenance.check_model(folder, model, run, summary)
    if model.is_of_mixed_model and run is not None:
        mixed_provenance.check_stage(folder, run, [])
    if model.method == MIXED:
        mixed_provenance.check_weights(folder, model)


def _model_file(path: Path) -> StoredModel:
    """A model may have been copied into another run's folder, whose settings are then not its own."""
    model = Model.load(path)
    folder = path.absolute().parent.parent.parent
    record = folder / "run.json"
    if not record.is_file():
        return StoredModel(path, model, TableOptions())
    with suppress(CatsisError, KeyError):
        run = read_versioned(record)
        _check_model(folder, model, run, _summary(folder))
        return StoredModel(path, model, _recorded_options(run), folder)
    logger.warning("%s is of another run than %s. Its `tables` settings are not used; see --config.", record, path)
    return StoredModel(path, model, TableOptions())


def _model_in_folder(folder: Path, method: str | None) -> StoredModel:
    run = read_versioned(folder / "run.json") if (folder / "run.json").is_file() else None
    summary = _summary(folder)
    if not method:
        if summary is None:
            raise CatsisError(f"{folder}: has no summary.tsv. {UNFINISHED}")
        method = str(summary["method"][summary["recommended"]].iloc[0])
    path = folder / "fit" / method / "model.json"
    model = Model.load(path)
    _check_model(folder, model, run, summary)
    if run is None:
        logger.warning("%s has no run.json, so the `tables` settings of training are unknown; see --config.", folder)
        return StoredModel(path, model, TableOptions(), folder)
    return StoredModel(path, model, _recorded_options(run), folder)


def load_model(results: Path, method: str | None, config: Path | None) -> StoredModel:
    """Open a `model.json`, or the model of `method` in a results folder; by default the recommended one."""
    if results.is_file():
        stored = _model_file(results)
    elif not (results / "fit").exists() and (results / "results").is_dir():
        stored = _model_in_folder(results / "results", method)
    else:
        stored = _model_in_folder(results, method)
    if method and method != stored.model.method:
        raise CatsisError(f"{stored.path}: holds {stored.model.method}, not {method}. Give the results folder instead.")
    if config:
        return replace(stored, options=TableOptions.of(resolve([read_config(config)], str(config)).tables))
    return stored
