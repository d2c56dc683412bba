"""An estimator's covariates: passed beside X, or among its columns."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from catsis.arrays import Floats, Ints
from catsis.errors import CatsisError, some, suggestion

HOW_TO_PASS = (
    "pass the same as `covariates`. In cross-validation or a search, put them into X and name them in "
    "`covariate_columns`, which works with every scorer; or turn on scikit-learn's metadata routing, and leave "
    "`scoring` at None."
)


@dataclass(frozen=True)
class PassedCovariates:
    """What `fit` was given as `covariates`, which later calls must match."""

    count: int
    names: list[Any] | None

    @classmethod
    def learn(cls, covariates: Any) -> "PassedCovariates":
        if covariates is None:
            return cls(0, None)
        count = _numbers(covariates, len(np.atleast_1d(covariates))).shape[1]
        return cls(count, list(covariates.columns) if isinstance(covariates, pd.DataFrame) else None)

    def rows(self, covariates: Any, X: Any) -> Floats:
        """Return a row for each covariate, in the order of `fit`."""
        check_order("covariates", covariates, X)
        samples = X.shape[0]
        values = np.empty((samples, 0)) if covariates is None else _numbers(self._in_order(covariates), samples)
        if values.shape[1] != self.count:
            raise CatsisError(f"The model was fitted with {self.count} covariate(s); {HOW_TO_PASS}")
        return values.T

    def _in_order(self, covariates: Any) -> Any:
        if self.names is None:
            return covariates
        if not isinstance(covariates, pd.DataFrame):
            if self.count > 1:
                warnings.warn(f"covariates have no names, and are taken to be {some(self.names)}.", stacklevel=4)
            return covariates
        if list(covariates.columns) == self.names:
            return covariates
        if absent := [name for name in self.names if name not in covariates.columns]:
            raise CatsisError(f"covariates lack the column(s) {some(absent)}, which they had in `fit`.")
        if covariates.columns.has_duplicates or len(set(self.names)) < self.count:
            raise CatsisError("covariates repeat a column name, so they cannot be matched to `fit`'s. Rename them.")
        return covariates[self.names]


def _numbers(covariates: Any, samples: int) -> Floats:
    problem = f"covariates must be numbers, none missing, with a row for each of the {samples} samples."
    try:
        values = np.asarray(covariates, np.float64)
    except (TypeError, ValueError):
        raise CatsisError(f"{problem} For text, use `covariate_columns` or pandas.get_dummies.") from None
    if values.shape[:1] != (samples,) or not np.isfinite(values).all():
        raise CatsisError(problem)
    return values.reshape(samples, -1)


def check_order(name: str, values: Any, X: Any) -> None:
    """Rows are paired by position, so refuse labels that say otherwise. Whole numbers may be a mere count of rows."""
    if not (isinstance(values, pd.Series | pd.DataFrame) and isinstance(X, pd.DataFrame)):
        return
    shared = values.index.isin(X.index)
    are_names = not pd.api.types.is_integer_dtype(X.index)
    if len(values) == len(X) and not values.index.equals(X.index) and (shared.any() if are_names else shared.all()):
        raise CatsisError(
            f"The row labels of {name} are X's in another order, and rows are paired by position. "
            f"Pass {name}.loc[X.index] if the labels are right, or {name}.to_numpy() if the order is."
        )


def column_positions(wanted: Any, names: Sequence[str] | None, count: int) -> Ints:
    """Return the positions of `covariate_columns`, which are names or positions."""
    positions = []
    for column in [] if wanted is None else np.atleast_1d(np.asarray(wanted, object)):
        if isinstance(column, str):
            known = [] if names is None else list(names)
            if column not in known:
                raise CatsisError(f"X has no column {column!r} (covariate_columns). {suggestion(column, known)}")
            positions.append(known.index(column))
        elif isinstance(column, int | np.integer) and not isinstance(column, bool) and -count <= column < count:
            positions.append(int(column) % count)
        else:
            raise CatsisError(f"covariate_columns holds {column!r}, which is no name or position of X's columns.")
    return np.unique(np.array(positions, np.int64))
