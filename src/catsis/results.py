"""A results folder, as pandas tables."""

import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from catsis.config.model import METHODS
from catsis.errors import CatsisError
from catsis.files.output import read_result
from catsis.models.model import read_versioned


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
