"""Arrays, sparse matrices and DataFrames as predictors, coded as a table in a file would be."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pandas.api.types import is_numeric_dtype
from scipy import sparse

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.genotypes.matrix import Matrix
from catsis.errors import CatsisError
from catsis.io.allele_scale import DIPLOID
from catsis.io.labels import NA
from catsis.io.store.source import BLOCK_CELLS
from catsis.io.tables.cell_values import SENTINELS, BadCell, TableOptions
from catsis.io.tables.coded_columns import CodedColumn, CodedPredictor, Remarks
from catsis.io.tables.column_coding import code_as_trained, code_column
from catsis.io.tables.missing_codes import USUAL, stray_codes
from catsis.io.tables.raw_rows import as_text
from catsis.io.tables.survey import Column, Survey, commonest_first, survey_columns
from catsis.parallel import spans

OPTIONS = TableOptions()
MANY_VALUES = 100
SURVEYED = 2000
"""Columns of an array, of those that hold more than calls."""


def suspect_codes(place: str, codes: Iterable[float]) -> CatsisError:
    return CatsisError(
        f"{place}: {' and '.join(f'{code:g}' for code in codes)} may stand for a missing value. If so, write NaN in X, "
        "or leave out the samples without a y or a covariate. If it is a real value, list it in not_missing."
    )


def refuse_codes(place: str, values: Floats, options: TableOptions) -> None:
    """Stop at numbers that stand apart from a trait's or a covariate's others, as 999 does among heights."""
    is_code_apart = not (values[~np.isin(values, list(SENTINELS))] < 0).any()
    sentinels = SENTINELS.intersection(values.tolist()) if is_code_apart else ()
    codes = {*stray_codes(values, options), *sentinels}.difference(map(float, options.not_missing))
    if codes:
        raise suspect_codes(place, sorted(codes))


def _words(column: pd.Series) -> pd.Series:
    return column.astype(object).map(lambda value: "" if pd.isna(value) else as_text(value).strip())


def _text_column(series: pd.Series) -> Column:
    column = Column(str(series.name), commonest_first(_words(series).value_counts().items()))
    if not isinstance(series.dtype, pd.CategoricalDtype):
        return column
    categories = series.dtype.categories
    if series.dtype.ordered:
        return replace(column, scale={as_text(level).strip(): float(rank) for rank, level in enumerate(categories)})
    return replace(column, kind="indicators") if is_numeric_dtype(categories) else column


def _numeric_columns(X: pd.DataFrame) -> dict[int, Column]:
    """Return, by position, the columns of numbers as a file would spell them; none if all are plain calls."""
    positions = np.flatnonzero([is_numeric_dtype(dtype) for dtype in X.dtypes])
    parts = [positions[span] for span in spans(len(positions), BLOCK_CELLS // max(1, len(X)))]
    if len(positions) == X.shape[1] and all(_are_calls(_values(X, part)) for part in parts):
        return {}
    columns = {}
    for part in parts:
        for position, values in zip(part.tolist(), _values(X, part), strict=True):
            distinct, tallies = np.unique(values, return_counts=True)
            if np.isinf(distinct).any() or _are_measurements(distinct):
                continue
            words = ["" if np.isnan(value) else as_text(value) for value in distinct.tolist()]
            counts = commonest_first(zip(words, tallies.tolist(), strict=True))
            columns[position] = Column(str(X.columns[position]), counts)
    return columns


def _values(X: pd.DataFrame, positions: Ints) -> Floats:
    return np.asarray(X.iloc[:, positions].to_numpy(np.float64, na_value=np.nan).T)


def _are_calls(values: Floats) -> bool:
    """Ones and NaN alone may be ticks in a presence table."""
    return not ((values < 0) | (values > 2)).any() and bool(((values == 0) | (values == 2)).any())


def _are_measurements(distinct: Floats) -> bool:
    return len(distinct) > MANY_VALUES and not np.isin(distinct, [*USUAL, *SENTINELS, 100]).any()


def _bad_cell(column: Column, error: BadCell) -> CatsisError:
    return CatsisError(f"Column {column.name!r}: {error.word!r} cannot be scored. {error}")


def _read_columns(X: pd.DataFrame, options: TableOptions) -> dict[int, CodedColumn]:
    """Return, by position, what becomes of the columns that may not be their own scores."""
    columns = _numeric_columns(X)
    columns |= {i: _text_column(X.iloc[:, i]) for i, dtype in enumerate(X.dtypes) if not is_numeric_dtype(dtype)}
    survey = survey_columns(columns.values(), options)
    readings = {}
    for position, column in columns.items():
        try:
            readings[position] = code_column(column, survey)
        except BadCell as error:
            if is_numeric_dtype(X.dtypes.iloc[position]) and error.word:
                raise suspect_codes(f"X, column {column.name!r}", [float(error.word)]) from None
            raise _bad_cell(column, error) from None
    return readings


def _refuse_codes_in_array(X: Any, options: TableOptions) -> None:
    """Judge the columns as a table's. Of very many, take an even spread and one for each range of values."""
    if sparse.issparse(X):
        ends = [X.nanmin(axis=0).toarray().ravel(), X.nanmax(axis=0).toarray().ravel()]
    else:
        ends = [np.fmin.reduce(X), np.fmax.reduce(X)]
    ranges = np.array(ends, np.float64)
    wide = np.flatnonzero((ranges[0] < 0) | (ranges[1] > 2))
    wide = wide[(ranges[:, wide] % 1 == 0).any(axis=0)]  # a code is a whole number at one end
    unlike = np.unique(ranges[:, wide], axis=1, return_index=True)[1]
    chosen = np.union1d(wide[:: 1 + len(wide) // SURVEYED], wide[unlike[:SURVEYED]])
    part = X[:, chosen].toarray() if sparse.issparse(X) else X[:, chosen]
    for position, reading in _read_columns(pd.DataFrame(part, columns=chosen), options).items():
        missing = _missing_codes(reading.predictors[0])
        if missing:
            raise suspect_codes(f"X, column {chosen[position]}", missing)


def _missing_codes(coded: CodedPredictor) -> list[float]:
    taken = {float(word) for word, score in coded.scores.items() if word and np.isnan(score)}
    return sorted(taken.union((coded.coding or {}).get("codes", ())))


def _text_scores(series: pd.Series, coded: CodedPredictor) -> Floats:
    words = _words(series)
    if set(words) <= coded.scores.keys():
        return np.asarray(words.map(coded.scores), float)
    column = _text_column(series)  # new data, with words that training did not have
    try:
        again = code_as_trained(column, [{**coded.label._asdict(), "coding": coded.coding}], Survey(OPTIONS))
    except BadCell as error:
        raise _bad_cell(column, error) from None
    allele = coded.label.effect_allele
    return np.asarray(words.map(again.predictors[0].scores if allele == NA else _allele_counts(again, allele)), float)


def _allele_counts(reading: CodedColumn, allele: str) -> dict[str, float]:
    coded = reading.predictors
    others = {word: sum(each.scores[word] for each in coded) for word in coded[0].scores}
    if allele == coded[0].label.other_allele:
        return {word: (reading.allele_scale or DIPLOID).swapped(count) for word, count in others.items()}
    absent = {word: 0 * count for word, count in others.items()}
    return next((each.scores for each in coded if each.label.effect_allele == allele), absent)


@dataclass(frozen=True)
class Coder:
    """Which predictors come from which column of X. A numeric column is one; text may be several."""

    columns: Ints
    text: dict[int, CodedPredictor]
    """By predictor."""
    codes: Mapping[int, list[float]] | None = None
    """By predictor, the numbers that stand for missing in a numeric column."""
    calls: Bools | None = None
    """Where all were calls in training, the predictors in which new samples must hold no code."""

    @classmethod
    def learn(cls, X: Any, options: TableOptions = OPTIONS) -> "Coder":
        if not isinstance(X, pd.DataFrame):
            _refuse_codes_in_array(X, options)
            return cls(np.arange(X.shape[1]), {})
        columns: list[int] = []
        text: dict[int, CodedPredictor] = {}
        codes = {}
        readings = _read_columns(X, options)
        remarks = Remarks()
        for position, each in readings.items():
            remarks.add(str(X.columns[position]), each)
        remarks.warn("X (read as a table in a file is)")
        for position, dtype in enumerate(X.dtypes):
            reading = readings.get(position)
            if reading and (not is_numeric_dtype(dtype) or reading.kind == "presence"):
                text |= dict(enumerate(reading.predictors, len(columns)))
                columns += [position] * len(reading.predictors)
                continue
            missing = _missing_codes(reading.predictors[0]) if reading else []
            if missing:
                codes[len(columns)] = missing
            columns.append(position)
        if not columns:
            raise CatsisError("X has no predictors.")
        return cls(np.array(columns), text, codes)

    def scores(self, X: Any, index: Ints) -> Floats:
        """Return those predictors' scores, with NaN for missing."""
        out = self._frame_scores(X, index) if isinstance(X, pd.DataFrame) else self._array_scores(X, index)
        if self.codes:
            for scores, predictor in zip(out, index.tolist(), strict=True):
                scores[np.isin(scores, self.codes.get(predictor, []))] = np.nan
        if self.calls is not None:
            codes = np.intersect1d(out[self.calls[index, None] & ((out < 0) | (out > 2))], [*USUAL, *SENTINELS])
            if len(codes):
                raise CatsisError(f"X holds {codes[0]:g} where `fit` saw only 0 to 2. Write NaN for a missing call.")
        return out

    def _array_scores(self, X: Any, index: Ints) -> Floats:
        if self.text:
            raise CatsisError("X was a DataFrame with text or categories in `fit`, and must be one again.")
        part = X[:, self.columns[index]]
        return np.array((part.toarray() if sparse.issparse(part) else part).T, np.float64, order="C")

    def _frame_scores(self, X: pd.DataFrame, index: Ints) -> Floats:
        out = np.empty((len(index), len(X)))
        numeric = ~np.isin(index, list(self.text))
        out[numeric] = _values(X, self.columns[index[numeric]])
        for row in np.flatnonzero(~numeric):
            out[row] = _text_scores(X.iloc[:, self.columns[index[row]]], self.text[index[row]])
        if np.isinf(out).any():
            raise CatsisError("Input X contains infinity. Use NaN for a missing value.")
        return out

    def matrix(self, X: Any) -> Matrix:
        index = np.arange(len(self.columns))
        return Matrix.of_scores(self.scores(X, index[span]) for span in spans(len(index), BLOCK_CELLS // X.shape[0]))

    def names(self, index: Ints, features: Sequence[str] | None) -> list[str]:
        return [self._name(row, features) for row in index.tolist()]

    def _name(self, row: int, features: Sequence[str] | None) -> str:
        if row in self.text:
            return self.text[row].label.predictor
        column = int(self.columns[row])
        return f"x{column}" if features is None else features[column]
