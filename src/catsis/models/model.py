"""`model.json`: a fitted model, with all that it takes to apply it."""

import json
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.errors import CatsisError
from catsis.files.output import read_json, write_json

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Model:
    method: str
    alpha: float
    penalty: float
    """Lambda."""
    intercept: float
    predictors: list[dict[str, Any]]
    """`Store.describe`'s fields, with `coefficient`, the training `mean`, and `index` in the training files."""
    covariates: list[dict[str, Any]]
    """Terms, with `coefficient` and `mean`. Each has a `column` and `level`, or else a `component`."""
    components: list[dict[str, Any]]
    """The predictors of the principal components, with `mean` and `loadings`."""
    response: dict[str, Any]

    @property
    def index(self) -> Ints:
        """The predictors' places in the training files."""
        return np.array([each["index"] for each in self.predictors], np.int64)

    def eta(self, scores: Floats, covariates: Floats) -> Floats:
        """Return the log-odds. A missing value (NaN) takes its training mean."""
        terms = [*self.predictors, *self.covariates]
        means, weights = (np.array([term[key] for term in terms]) for key in ("mean", "coefficient"))
        values = np.vstack([scores, covariates])
        return self.intercept + weights @ np.where(np.isnan(values), means[:, None], values)

    def save(self, path: Path) -> None:
        contents = {"lambda" if key == "penalty" else key: value for key, value in vars(self).items()}
        write_json(path, {"format_version": FORMAT_VERSION, **contents})

    @classmethod
    def load(cls, path: Path) -> "Model":
        contents = read_versioned(path)
        try:
            return cls(*(contents["lambda" if field.name == "penalty" else field.name] for field in fields(cls)))
        except KeyError as error:
            raise CatsisError(
                f"{path}: not a model, as it lacks {error}. Give a results folder or its model.json."
            ) from None


def read_versioned(path: Path) -> dict[str, Any]:
    try:
        contents: dict[str, Any] = read_json(path)
        newer = contents["format_version"] > FORMAT_VERSION
    except FileNotFoundError:
        raise CatsisError(f"{path}: no such file. Give the results folder of a run that reached `summary`.") from None
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise CatsisError(f"{path}: damaged, or not written by catsis. Copy it again, or repeat the run.") from None
    if newer:
        raise CatsisError(
            f"{path}: format {contents['format_version']} is newer than this catsis reads. Upgrade catsis."
        )
    return contents
