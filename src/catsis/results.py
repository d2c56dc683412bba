"""A results folder, as pandas tables."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from catsis.config.load import read_config, resolve
from catsis.config.model import METHODS
from catsis.errors import CatsisError
from catsis.files.cells import TableOptions
from catsis.files.output import read_result
from catsis.models.model import Model, read_versioned


@dataclass(frozen=True)
class Results:
    """The tables of one run, each read when first used. The manual's page on results lists their columns."""

    folder: Path
    run: dict[str, Any]
    """`run.json`: the resolved config, versions and input fingerprints."""

    def _evaluated(self, name: str) -> pd.DataFrame | None:
        path = self.folder / name
        return read_result(path) if self.run["config"]["evaluate"]["folds"] and path.exists() else None

    @cached_property
    def summary(self) -> pd.DataFrame:
        return read_result(self.folder / "summary.tsv")

    @cached_property
    def scores(self) -> pd.DataFrame:
        return read_result(self.folder / "screen/scores.tsv")

    @cached_property
    def mspe(self) -> pd.DataFrame:
        return read_result(self.folder / "search/mspe.tsv")

    @cached_property
    def screened(self) -> pd.DataFrame:
        return read_result(self.folder / "search/screened.tsv")

    @cached_property
    def selected(self) -> pd.DataFrame:
        return read_result(self.folder / "select/selected.tsv")

    @cached_property
    def coefficients(self) -> dict[str, pd.DataFrame]:
        """By method."""
        return {method: read_result(self.folder / "fit" / method / "coefficients.tsv") for method in METHODS}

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
        """The method with the least AIC."""
        return str(self.summary["method"][self.summary["recommended"]].iloc[0])


def load_results(folder: str | os.PathLike[str] = "results") -> Results:
    """Open the results folder of a run that reached `summary`."""
    path = Path(folder).absolute()
    if not path.is_dir():
        raise CatsisError(f"{folder}: no such folder. Give the results folder of a run.")
    return Results(path, read_versioned(path / "run.json"))


@dataclass(frozen=True)
class StoredModel:
    path: Path
    model: Model
    options: TableOptions
    """How to read the tables of a new cohort."""


def _find_model(results: Path, method: str | None) -> Path:
    if results.is_file():
        return results
    folder = results / "results" if not (results / "fit").exists() and (results / "results").is_dir() else results
    if not method:
        if not (folder / "summary.tsv").is_file():
            raise CatsisError(
                f"{results}: has no summary.tsv. Give the results folder of a run that reached `summary`."
            )
        summary = read_result(folder / "summary.tsv")
        method = summary["method"][summary["recommended"]].iloc[0]
    return folder / "fit" / str(method) / "model.json"


def _table_options(model_file: Path, config: Path | None) -> TableOptions:
    """Without a config, words mean what they meant in training, and the new files' layout is detected afresh."""
    if config:
        return TableOptions(**resolve([read_config(config)], str(config)).tables.plain())
    record = model_file.absolute().parent.parent.parent / "run.json"
    tables = read_versioned(record)["config"]["tables"] if record.is_file() else {}
    return TableOptions(**{key: tables[key] for key in ("missing", "not_missing", "encoding", "id") if key in tables})


def load_model(results: Path, method: str | None, config: Path | None) -> StoredModel:
    """Open a `model.json`, or the model of `method` in a results folder; by default the recommended one."""
    path = _find_model(results, method)
    model = Model.load(path)
    if method and method != model.method:
        raise CatsisError(f"{path}: holds {model.method}, not {method}. Give the results folder instead.")
    return StoredModel(path, model, _table_options(path, config))
