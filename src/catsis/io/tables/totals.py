"""Rows and columns of totals or means, which spreadsheets gather at their edges and which are not data."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import MISSING, any_number, fold
from catsis.io.tables.word_grid import WordGrid
from catsis.parallel import spans

logger = logging.getLogger(__name__)
TOTALS = r"(sub)?totals?|totale|totaal|sums?|summe|gesamt|means?|averages?|avg|mittelwert|moyenne|median|合计|总计|合計"
SURELY = re.compile(rf"((grand|overall|col|column|row) ?)?({TOTALS})( (n|count|result|all))?")
PERHAPS = re.compile(
    rf"(.* )?({TOTALS})( .*)?|n|count|counts|num found|min|max|minimum|maximum|sd|se|std|stdev|std dev|var|variance"
    r"|maf|freq|frequency|missing|call rate|all|overall"
)
"""These may also name a sample or a predictor."""
MOST_ROWS = 8
FEWEST_SUMMED = 4
CHECKED = 200
"""Arithmetic is checked on this many columns at each end, or on this many rows."""


def _label(word: str) -> str:
    return " ".join(re.sub(r"\(.*\)|[\W_]", " ", fold(word)).split())


def is_surely_summary(word: str) -> bool:
    return bool(SURELY.fullmatch(_label(word)))


@dataclass(frozen=True)
class _Cells:
    """Part of a table, with an axis to summarise last."""

    values: Floats
    """NaN for what is no number."""
    filled: Bools
    rounding: Floats
    """How far the number as written may be from the true one."""

    @classmethod
    def of(cls, grid: WordGrid, codes: Ints) -> "_Cells":
        distinct, which = np.unique(codes, return_inverse=True)
        words = [grid.words[code] for code in distinct.tolist()]
        values = np.array([any_number(word) for word in words], float)
        values[np.abs(values) > 1e100] = np.nan
        filled = np.array([fold(word) not in MISSING for word in words])
        decimals = np.array([len(word.replace(",", ".").partition(".")[2]) for word in words])
        rounding = np.where(decimals > 0, 0.51 * 0.1 ** np.minimum(decimals, 9), 1e-9)
        which = which.reshape(codes.shape)
        return cls(values[which], filled[which], rounding[which])

    def part(self, where: slice) -> "_Cells":
        return _Cells(self.values[:, where], self.filled[:, where], self.rounding[:, where])


def _summarises(claim: _Cells, body: _Cells, labelled: bool) -> bool:
    """Whether the one row `claim` holds the sums, means or counts of `body`, in a way that chance would not give."""
    stated = claim.values[:, 0]
    tolerance = claim.rounding[:, 0] + 1e-9 * np.abs(stated)
    given = ~np.isnan(stated)
    novel = ~(body.values == stated[:, None]).any(axis=1)
    if not (given & novel).any():
        return False
    counts = (~np.isnan(body.values)).sum(axis=1)
    sums = np.nansum(body.values, axis=1)
    highest = np.fmax.reduce(body.values, axis=1)
    spread = highest - np.fmin.reduce(body.values, axis=1)
    summands = (np.nan_to_num(body.values) != 0).sum(axis=1)
    whole = (np.nan_to_num(body.values) % 1 == 0).all(axis=1)
    precision = np.select([tolerance < spread / 1000, tolerance < spread / 20], [1, 0.5])
    # How much each column's agreement counts as evidence.
    sum_weight = np.select([summands >= 2 * FEWEST_SUMMED, summands >= 2], [2, 1])
    mean_weight = np.where(whole & (stated % 1 != 0), 2, precision)
    candidates = [
        (sums, np.where(np.abs(stated) > 2, sum_weight, 0)),
        (sums / np.maximum(counts, 1), mean_weight),
        (body.filled.sum(axis=1), np.where(highest >= stated, 0, 1)),
    ]
    for expected, weight in candidates:
        agrees = given & (np.abs(stated - expected) <= tolerance)
        if agrees.sum() >= 0.9 * given.sum() and weight[agrees & novel].sum() >= (1 if labelled else 2):
            return True
    return False


def _edge_cells(grid: WordGrid, ids: int) -> _Cells:
    width = len(grid.header)
    chosen = [slice(0, min(CHECKED, width))]
    if width > CHECKED:
        chosen.append(slice(max(CHECKED, width - CHECKED), width))
    codes = np.concatenate([grid.columns(span.start, span.stop) for span in chosen])
    places = np.concatenate([np.arange(span.start, span.stop) for span in chosen])
    codes = codes[places != ids]
    return _Cells.of(grid, codes[: max(8, (1 << 20) // grid.height)])


def _rows_at_end(labels: Sequence[str], cells: _Cells) -> int:
    """Return how many of the last rows are summaries of those before them."""
    height = len(labels)
    for count in range(min(MOST_ROWS, height - 1), 0, -1):
        first = height - count
        body = cells.part(slice(0, first))
        proven = False
        for row in range(first, height):
            perhaps = bool(PERHAPS.fullmatch(labels[row]))
            claim = cells.part(slice(row, row + 1))
            counted = labels[row] in ("n", "count", "counts")
            if SURELY.fullmatch(labels[row]) or (first >= FEWEST_SUMMED and _summarises(claim, body, counted)):
                proven = True
            elif not perhaps or not (proven or _is_unlike(claim, body)):  # Max may be the last sample
                break
        else:
            if proven:
                return count
    return 0


def _is_unlike(claim: _Cells, body: _Cells) -> bool:
    return bool((~np.isnan(claim.values) & ~(body.values == claim.values).any(axis=1, keepdims=True)).any())


def _row_labels(grid: WordGrid, ids: int) -> list[str]:
    """Return each row's ID or, where it has none, its first cell."""
    labels = grid.text(ids)
    if "" in labels:
        labels = [own or first for own, first in zip(labels, grid.text(0), strict=True)]
    return labels


def without_summary_rows(grid: WordGrid, ids: int) -> WordGrid:
    """Leave out totals and the like above and below the samples. `ids` is the column that would label them."""
    names = _row_labels(grid, ids)
    if len(grid.header) < 2:
        return grid
    are_levels = len(set(names)) <= len(names) / 2  # no IDs, but ratings such as "average"
    labels = [""] * len(names)
    for row in {*range(len(names))[:MOST_ROWS], *range(len(names))[-MOST_ROWS:]}:
        if not are_levels or names.count(names[row]) == 1:
            labels[row] = _label(names[row])
    cells = _edge_cells(grid, ids)
    stop = grid.height - _rows_at_end(labels, cells)
    start = _rows_at_end(labels[:stop][::-1], cells.part(slice(stop - 1, None, -1)))
    if not are_levels:
        _refuse_subtotals(grid, names, range(start, stop), ids)
    left_out = [*range(start), *range(stop, grid.height)]
    if not left_out:
        return grid
    logger.warning(
        "%s: left out %s %s of totals, means or counts, as no sample: %s.",
        grid.path,
        len(left_out),
        "column(s)" if grid.turned else "row(s)",
        some(names[row] or f"line {grid.line(row, ids)}" for row in left_out),
    )
    return grid.only_rows(start, stop)


def _refuse_subtotals(grid: WordGrid, names: Sequence[str], rows: range, ids: int) -> None:
    for row in rows:
        if not names[row][-1:].isdigit() and is_surely_summary(names[row]):
            raise CatsisError(
                f"{grid.path}, line {grid.line(row, ids)}: {names[row]!r} looks like a total or mean among the "
                "samples. Remove it; if it is a sample, give it another ID."
            )


@dataclass
class _RowSums:
    """Over some columns, for the first rows."""

    sums: Floats
    numbers: Ints
    filled: Ints

    @classmethod
    def of(cls, grid: WordGrid, columns: Sequence[int]) -> "_RowSums":
        height = min(grid.height, CHECKED)
        total = cls(np.zeros(height), np.zeros(height, np.int64), np.zeros(height, np.int64))
        wanted = np.zeros(len(grid.header), bool)
        wanted[list(columns)] = True
        top = grid.only_rows(0, height)
        for span in spans(len(grid.header), 4096):
            if wanted[span].any():
                cells = _Cells.of(grid, top.columns(span.start, span.stop)[wanted[span]])
                total.sums += np.nansum(cells.values, axis=0)
                total.numbers += (~np.isnan(cells.values)).sum(axis=0)
                total.filled += cells.filled.sum(axis=0)
        return total

    def match(self, claim: _Cells) -> bool:
        stated = claim.values[0, : len(self.sums)]
        tolerance = claim.rounding[0, : len(self.sums)] + 1e-9 * np.abs(stated)
        candidates = (self.sums, self.sums / np.maximum(self.numbers, 1), self.filled)
        return any((np.abs(stated - expected) <= tolerance).mean() >= 0.95 for expected in candidates)


def summary_columns(grid: WordGrid, predictors: Sequence[int], described: Sequence[int], kept: set[int]) -> set[int]:
    """Return the columns that are named as a summary, and are one of the other predictors. Warn of lesser signs.

    `described` are columns such as the response, which a careless total takes in. Those in `kept` have a given kind.
    """
    if len(predictors) <= 2 or grid.height < FEWEST_SUMMED:
        return set()
    labels = {column: _label(grid.header[column]) for column in predictors if not grid.header[column][-1:].isdigit()}
    named = [column for column, label in labels.items() if PERHAPS.fullmatch(label)][: 4 * MOST_ROWS]
    claims = {}
    for column in {*named, predictors[0], predictors[-1]} - kept:
        claim = _Cells.of(grid, grid.columns(column, column + 1)[:, :CHECKED])
        seen = set(claim.values[~np.isnan(claim.values)].tolist())
        if seen and (column in named or (len(seen) > 2 and not seen <= {0, 1, 2})):
            claims[column] = claim
    found = set()
    for column in _verified(grid, claims, predictors, described=described, named=named):
        if column in named:
            found.add(column)
        else:
            _warn_kept(grid, column, "is the total, mean or count of the other predictors")
    for column in claims.keys() - found:
        if SURELY.fullmatch(labels.get(column, "")):
            _warn_kept(grid, column, "is named like a total or mean")
    if found:
        logger.warning(
            "%s: left out %s, which only sum(s) up the other predictors (a kind in tables.kinds keeps it).",
            grid.path,
            some(grid.header[column] for column in sorted(found)),
        )
    return found


def _verified(
    grid: WordGrid,
    claims: dict[int, _Cells],
    predictors: Sequence[int],
    *,
    described: Sequence[int],
    named: Sequence[int],
) -> list[int]:
    verified = []
    sums: dict[frozenset[int], _RowSums] = {}
    for column, claim in claims.items():
        # Another column with such a name may be a summary too, or be summed, as the word "all" in a table of words.
        for others in ({column, *named}, {column}):
            summed = frozenset(predictors) - others
            choices = [summed, summed.union(described)] if column in named and described else [summed]
            for choice in choices:
                if choice not in sums:
                    sums[choice] = _RowSums.of(grid, sorted(choice))
            if len(summed) > 1 and any(sums[choice].match(claim) for choice in choices):
                verified.append(column)
                break
    return verified


def _warn_kept(grid: WordGrid, column: int, sign: str) -> None:
    logger.warning(
        "%s: %r %s, and counts as a predictor. If it is none, list it in tables.ignore; else give it a kind in "
        "tables.kinds.",
        grid.path,
        grid.header[column],
        sign,
    )
