"""Arrays, sparse matrices and DataFrames as predictors, coded as a table in a file would be."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from catsis.arrays import Floats, Ints
from catsis.cohort.matrix import Matrix
from catsis.errors import CatsisError
from catsis.files.cells import BadCell, TableOptions
from catsis.files.coding import Coded, code_as_trained, code_column
from catsis.files.rows import as_text
from catsis.files.source import BLOCK_CELLS, NA
from catsis.parallel import spans

OPTIONS = TableOptions()


def _is_numeric(dtype: Any) -> bool:
    return bool(pd.api.types.is_numeric_dtype(dtype))


def _words(column: pd.Series) -> pd.Series:
    return column.astype(object).map(lambda value: "" if pd.isna(value) else as_text(value).strip())


def _code(column: pd.Series, trained: Coded | None = None) -> list[Coded]:
    name, counts = (
        str(column.name),
        dict(sorted(_words(column).value_counts().items(), key=lambda pair: (-pair[1], pair[0]))),
    )
    try:
        if trained:
            return code_as_trained(name, counts, [{"coding": trained.coding}], OPTIONS)
        if not isinstance(column.dtype, pd.CategoricalDtype):
            return code_column(name, counts, None, None, OPTIONS)[1]
        if column.dtype.ordered:
            scale = {as_text(level).strip(): float(rank) for rank, level in enumerate(column.dtype.categories)}
            return code_column(name, counts, None, scale, OPTIONS)[1]
        return code_column(name, counts, "indicators" if _is_numeric(column.dtype.categories) else None, None, OPTIONS)[
            1
        ]
    except BadCell as error:
        raise CatsisError(f"Column {name!r}: {error.word!r} cannot be scored. {error}") from None


def _text_scores(column: pd.Series, coded: Coded) -> Floats:
    words, scores = _words(column), coded.scores
    if not set(words) <= set(scores):  # new data, with words that training did not have
        again = _code(column, coded)
        if coded.label.effect_allele == NA:
            scores = again[0].scores
        else:
            scores = _allele_counts(again, coded.label.effect_allele)
    return np.asarray(words.map(scores), float)


def _allele_counts(coded: Sequence[Coded], allele: str) -> dict[str, float]:
    others = {word: sum(each.scores[word] for each in coded) for word in coded[0].scores}
    if allele == coded[0].label.other_allele:
        return {word: 2 - count for word, count in others.items()}
    absent = {word: 0 * count for word, count in others.items()}
    return next((each.scores for each in coded if each.label.effect_allele == allele), absent)


@dataclass(frozen=True)
class Coder:
    """Which predictors come from which column of X. A numeric column is one; text may be several."""

    columns: Ints
    text: dict[int, Coded]
    """By predictor."""

    @classmethod
    def learn(cls, X: Any) -> "Coder":
        if not isinstance(X, pd.DataFrame):
            return cls(np.arange(X.shape[1]), {})
        columns: list[int] = []
        text: dict[int, Coded] = {}
        for position, dtype in enumerate(X.dtypes):
            coded = [] if _is_numeric(dtype) else _code(X.iloc[:, position])
            text |= dict(enumerate(coded, len(columns)))
            columns += [position] * (1 if _is_numeric(dtype) else len(coded))
        if not columns:
            raise CatsisError("X has no predictors.")
        return cls(np.array(columns), text)

    def scores(self, X: Any, index: Ints) -> Floats:
        """Return those predictors' scores, with NaN for missing."""
        if not isinstance(X, pd.DataFrame):
            if self.text:
                raise CatsisError("X was a DataFrame with text or categories in `fit`, and must be one again.")
            part = X[:, self.columns[index]]
            return np.array((part.toarray() if sparse.issparse(part) else part).T, np.float64, order="C")
        out, numeric = np.empty((len(index), len(X))), ~np.isin(index, list(self.text))
        out[numeric] = X.iloc[:, self.columns[index[numeric]]].to_numpy(np.float64, na_value=np.nan).T
        for row in np.flatnonzero(~numeric):
            out[row] = _text_scores(X.iloc[:, self.columns[index[row]]], self.text[index[row]])
        if np.isinf(out).any():
            raise CatsisError("Input X contains infinity. Use NaN for a missing value.")
        return out

    def matrix(self, X: Any) -> Matrix:
        index = np.arange(len(self.columns))
        return Matrix.of_scores(self.scores(X, index[span]) for span in spans(len(index), BLOCK_CELLS // X.shape[0]))

    def names(self, index: Ints, features: Sequence[str] | None) -> list[str]:
        return [
            self.text[row].label.predictor
            if row in self.text
            else f"x{column}"
            if features is None
            else features[column]
            for row, column in zip(index.tolist(), self.columns[index].tolist(), strict=True)
        ]
