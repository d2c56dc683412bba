"""Rows and columns of totals or means, which spreadsheets add and which are not data.

One is left out if it is both labelled as such and adds up. With only one of the two signs, the user must say.
"""

import logging
import re
import warnings
from collections.abc import Container, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.errors import some
from catsis.io.tables.cell_values import LARGEST, MISSING, TableOptions, any_number, fold
from catsis.io.tables.raw_rows import Row
from catsis.io.tables.word_grid import WordGrid
from catsis.settings.questions import Answer, Question

logger = logging.getLogger(__name__)
SUMS = r"(sub)?totals?|totale|totaal|sums?|summe|gesamt|合计|总计|合計"
MEANS = r"means?|averages?|avg|mittelwert|moyenne"
SURELY = re.compile(rf"((grand|overall|col|column|row) ?)?({SUMS}|{MEANS})( (n|count|result|all))?")
STATISTICS = {
    rf"(.* )?({SUMS}|{MEANS})( .*)?|all|overall|n|counts?|num found": ("sum", "mean", "count"),
    r"median": ("median",),
    r"min|minimum": ("min",),
    r"max|maximum": ("max",),
    r"sd|std|stdev|std dev|var|variance": ("sd", "variance"),
    r"se|maf|freq|frequency|missing|call rate": (),
}
"""By label, what a row may hold. Each label may also name a sample."""
ADDING = ("sum", "mean", "count")
EDGE = 8
"""Only so many rows at each end are suspected for a label that is not surely a total's."""
TELLING = 3
"""Without a label, so many columns must add up."""
CHECKED = 200
"""Arithmetic is checked on this many columns at each end, or on at most this many rows."""


def _label(word: str) -> str:
    """Return nothing for a word that ends in a digit, as the IDs of most samples do."""
    return "" if word[-1:].isdigit() else " ".join(re.sub(r"\(.*\)|[\W_]", " ", fold(word)).split())


def is_surely_summary(word: str) -> bool:
    return bool(SURELY.fullmatch(_label(word)))


def is_total(path: Path, number: int, name: str) -> bool:
    """A spreadsheet's sums would pass for a variant."""
    if not is_surely_summary(name):
        return False
    logger.warning("%s, line %s: left out %r, as a row of totals or means.", path, number, name)
    return True


def variants_only(path: Path, rows: Iterable[Row], names: int) -> Iterator[Row]:
    """Leave out the totals below a list of variants or genes, which the column `names` names."""
    return (row for row in rows if not is_total(path, row[0], row[1][names]))


def _statistics(word: str) -> Sequence[str] | None:
    label = _label(word)
    return next((own for pattern, own in STATISTICS.items() if label and re.fullmatch(pattern, label)), None)


class _Cells(NamedTuple):
    """Part of a table, as [line, cell]. Each line's cells are summed up."""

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
        values[np.abs(values) > LARGEST] = np.nan
        filled = np.array([fold(word) not in MISSING for word in words], bool)
        decimals = np.array([len(word.replace(",", ".").partition(".")[2]) for word in words])
        rounding = np.where(decimals > 0, 0.51 * 0.1 ** np.minimum(decimals, 9), 1e-9) + 1e-9 * np.abs(values)
        return cls(*(each[which.reshape(codes.shape)] for each in (values, filled, rounding)))

    def statistic(self, name: str, body: Any) -> Floats:
        values = self.values[:, body]
        with warnings.catch_warnings(action="ignore"):  # of lines without a number
            if name in ("sd", "variance"):
                return np.nanvar(values, axis=1, ddof=1) ** (0.5 if name == "sd" else 1)
            return self.filled[:, body].sum(axis=1) if name == "count" else getattr(np, f"nan{name}")(values, axis=1)

    def evidence(self, claim: int, body: Any, statistics: Iterable[str]) -> int | None:
        """Return None unless the cells at `claim` are one of those statistics of the cells in `body`.

        Otherwise count the lines in which chance would not give that, as the value is none of the body's.
        """
        stated = self.values[:, claim]
        given = ~np.isnan(stated)
        for name in statistics if given.any() and self.values[:, body].size else ():
            agrees = np.abs(stated - self.statistic(name, body)) <= self.rounding[:, claim]
            if agrees.sum() >= 0.9 * given.sum():
                return int((agrees & (self.values[:, body] != stated[:, None]).all(axis=1)).sum())
        return None


def _edge_columns(grid: WordGrid, ids: int) -> Ints:
    width = len(grid.header)
    places = np.union1d(np.arange(width)[:CHECKED], np.arange(width)[-CHECKED:])
    codes = np.concatenate([grid.columns(0, min(CHECKED, width)), grid.columns(max(CHECKED, width - CHECKED), width)])
    return codes[places != ids][: max(8, (1 << 20) // grid.height)]


def _unlabelled(cells: _Cells, rows: Ints) -> list[int]:
    """Return the last few of those rows, if the first of them holds the sums or means of all before it."""
    for first in range(max(len(rows) - 3, EDGE), len(rows)):
        claim = rows[first]
        summands = (np.nan_to_num(cells.values[:, rows[:first]]) != 0).sum(axis=1)
        is_large_sum = (summands >= EDGE).any() and cells.evidence(claim, rows[:first], ["sum"])
        if is_large_sum or (cells.evidence(claim, rows[:first], ADDING) or 0) >= TELLING:
            return rows[first:].tolist()
    return []


def _judge_rows(grid: WordGrid, ids: int, labelled: dict[int, str], rows: Ints) -> tuple[list[int], dict[int, bool]]:
    """Return those of `rows` that are surely totals, and for each that is in doubt whether it adds up."""
    codes = _edge_columns(grid, ids)
    cells = _Cells.of(grid, codes)
    body = np.setdiff1d(rows, list(labelled))
    found = {row: cells.evidence(row, body, _statistics(name or "total") or ()) for row, name in labelled.items()}
    totals = [row for row in labelled if found[row] or (found[row] is not None and any(found.values()))]
    doubtful = dict.fromkeys(_unlabelled(cells, body) + _unlabelled(cells, body[::-1]), True)
    for row, name in labelled.items():
        is_ordinary = _label(name) in ("min", "max") or np.isin(codes[:, row], codes[:, body]).all()
        if name and row not in totals and (found[row] is not None or is_surely_summary(name) or not is_ordinary):
            doubtful[row] = found[row] is not None or (bool(totals) and not is_ordinary)
    return totals, doubtful


def without_total_rows(grid: WordGrid, ids: int, options: TableOptions, known: Container[str] = ()) -> WordGrid:
    """`ids` is the column that would label a total. The `known` IDs are surely samples."""
    if len(grid.header) < 2:
        return grid
    names = [own or first for own, first in zip(grid.text(ids), grid.text(0), strict=True)]
    _, which, repeats = np.unique(np.array(names, object), return_inverse=True, return_counts=True)
    are_ids = len(repeats) > len(names) / 2  # and not ratings such as "average"
    keys = [name if name and repeats[which[row]] == 1 else f"row {row + 1}" for row, name in enumerate(names)]
    told = {row: options.rows[key] for row, key in enumerate(keys) if key in options.rows}
    told |= {row: "sample" for row, name in enumerate(names) if name in known and row not in told}
    rows = np.array([row for row in range(len(names)) if told.get(row) != "total"], int)

    def is_labelled(row: int) -> bool:
        at_edge = not EDGE <= row < len(names) - EDGE
        is_named = not names[row] or _statistics(names[row]) is not None if at_edge else is_surely_summary(names[row])
        return is_named and row not in told and (are_ids or keys[row] == names[row])

    totals, doubtful = _judge_rows(grid, ids, {row: names[row] for row in filter(is_labelled, rows.tolist())}, rows)
    asked = {keys[row]: row for row in sorted(doubtful) if row not in told}
    if asked:
        raise Question(
            f"{grid.path}, line {grid.line(min(asked.values()), ids)}: {some(asked)} looks like a total or another "
            "summary, by its label or by its values, but could be a sample.",
            Answer.for_file("If it is no sample", grid.path, rows=dict.fromkeys(asked, "total")),
            Answer.for_file("If it is one", grid.path, rows=dict.fromkeys(asked, "sample")),
            has_guess=all(doubtful[row] for row in asked.values()),
        )
    if totals:
        left_out = some(keys[row] for row in totals)
        logger.warning("%s: left out %s, as made of totals, means or counts of the samples.", grid.path, left_out)
    return grid if len(rows) == len(names) and not totals else grid.only_rows(np.setdiff1d(rows, totals))


def total_columns(grid: WordGrid, predictors: Sequence[int], described: Sequence[int], kept: set[int]) -> set[int]:
    """Return the columns that are named as totals of the other predictors, and are. Warn of those with one sign.

    `described` are columns such as the response, which a careless total takes in. Those in `kept` have a given kind.
    """
    if len(predictors) <= 2 or grid.height < 4:
        return set()
    named = [column for column in predictors if _statistics(grid.header[column]) == ADDING][: 4 * EDGE]
    ends = [end for end in (predictors[0], predictors[-1]) if len(set(grid.text(end)) - MISSING - set("012")) > 2]
    suspects = sorted({*named, *ends} - kept)
    if not suspects:
        return set()
    top = grid.only_rows(np.arange(min(grid.height, CHECKED, max(EDGE, (1 << 20) // len(grid.header)))))
    cells = _Cells.of(grid, top.columns(0, len(grid.header)).T)
    found = set()
    for column in suspects:
        # Another column with such a name may be a total too, or be summed, as the word "all" in a table of words is.
        bodies = [np.setdiff1d(predictors, others) for others in ([column, *named], [column])]
        bodies += [np.union1d(body, described) for body in bodies if described]
        adds_up = any(cells.evidence(column, body, ADDING) for body in bodies)
        if adds_up and column in named:
            logger.warning("%s: left out %r, which only sums up the other predictors.", grid.path, grid.header[column])
            found.add(column)
        elif adds_up or is_surely_summary(grid.header[column]):
            logger.warning(
                "%s: %r is %s, and counts as a predictor. If it is none, list it in tables.ignore.",
                grid.path,
                grid.header[column],
                "the total, mean or count of the other predictors" if adds_up else "named like a total or mean",
            )
    return found
