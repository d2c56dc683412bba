"""Finding a table's sample IDs from where those of another table occur in it."""

import logging
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from catsis.errors import CatsisError, suggestion
from catsis.io.tables.cell_values import TableOptions, any_number, bare_name, clean, fold
from catsis.io.tables.headed_rows import ROW_NAMES, are_row_numbers, read_headed
from catsis.io.tables.joining import loose
from catsis.io.tables.samples import FAMILY_NAMES, Samples, find_column, first_filled, id_column, named_column
from catsis.io.tables.word_grid import WordGrid, upright_grid
from catsis.settings.questions import Answer, Question

logger = logging.getLogger(__name__)
IdColumns = tuple[int | None, int | None]
"""The positions of the family and the ID."""
LEADING = 12
"""IDs are looked for in this many columns, and in the last."""
FEWEST_LABELS = 20
"""Fewer different texts could be a predictor's levels."""


@dataclass(frozen=True)
class KnownIds:
    """IDs match here even if a program has rewritten them, so that the join can say what happened."""

    names: Collection[str] = ()
    source: str = ""
    count: int = 0
    """Of the samples; `names` may hold several for each."""
    heading: str | None = None
    """Of their column."""
    pairs: Collection[tuple[str, str]] = ()
    """With their families, if they have any."""

    @classmethod
    def of(cls, samples: Samples) -> "KnownIds":
        names = {*samples.ids, *(samples.iids or ()), *samples.fused()}
        pairs = set(samples.pairs()) if samples.families else set()
        return cls(names, samples.source, len(samples.ids), samples.header_id, pairs)

    @cached_property
    def _keys(self) -> frozenset[str]:
        return frozenset(map(loose, self.names)) - {""}

    def __contains__(self, name: str) -> bool:
        return bool(self.names) and (name in self.names or loose(clean(name)) in self._keys)

    def among(self, names: Iterable[str]) -> int:
        return sum(name in self for name in set(names))

    def fill(self, names: Collection[str]) -> bool:
        """Tell whether the two have half of the shorter list in common."""
        return bool(self.names) and 2 * self.among(names) >= max(1, min(self.count, len(names)))


def _candidates(grid: WordGrid) -> list[int]:
    width = len(grid.header)
    return sorted({*range(min(LEADING, width)), width - 1})


def _could_be_ids(cells: Sequence[str]) -> bool:
    """A few repeats are a fault to report, and no sign of another kind of column."""
    if len(set(cells)) < 0.9 * len(cells):
        return False
    return 2 * sum(bool((any_number(cell) or 0) % 1) for cell in cells) < len(cells)


def _are_repeated_labels(cells: Sequence[str]) -> bool:
    """A table in long form has several rows for each sample."""
    labels = set(cells)
    return len(labels) >= FEWEST_LABELS and 2 * sum(any_number(cell) is None for cell in labels) > len(labels)


def _ids_in(path: Path, options: TableOptions) -> KnownIds:
    options = options.for_file(path)
    table = read_headed(path, options)
    grid = upright_grid(table.unheaded(table.names))
    columns = [grid.text(column) for column in _candidates(grid)]
    headings = [cells[0] for cells in columns]
    named = id_column(headings, options)
    if named is not None:
        names = set(columns[named][1:])
        return KnownIds(names, str(path), len(names), headings[named])
    likely = [cells for cells in columns if _could_be_ids(cells[1:]) or _are_repeated_labels(cells[1:])]
    if len(likely) > 1 and are_row_numbers(likely[0][0], likely[0][1:]):
        likely = likely[1:]
    count = max((len(set(cells[1:])) for cells in likely[:2]), default=0)
    return KnownIds({cell for cells in likely[:2] for cell in cells[1:]}, str(path), count)


def phenotyped_ids(options: TableOptions) -> KnownIds:
    """Return the IDs in the first table of phenotypes that has any. Its other faults are reported when it is joined."""
    for path in options.phenotypes:
        try:
            known = _ids_in(Path(path), options)
        except Question:
            raise
        except (CatsisError, OSError):
            continue
        if known.names:
            return known
    return KnownIds()


def _best_column(grid: WordGrid, known: KnownIds) -> int | None:
    """Return the headed column that holds the most known IDs."""
    cells = {column: grid.text(column) for column in _candidates(grid) if grid.header[column]}
    labels = [column for column, own in cells.items() if _could_be_ids(own) or _are_repeated_ids(own, known)]
    fitting = [column for column in labels if known.fill(set(cells[column]))]
    return max(fitting, key=lambda column: known.among(cells[column]), default=None)


def _may_match_by_chance(cells: Sequence[str], known: KnownIds) -> bool:
    """Among IDs such as 1 to 100, any column of small numbers finds itself."""
    return all(cell.isdecimal() and len(cell) <= len(str(known.count)) + 1 for cell in cells)


def _are_repeated_ids(cells: Sequence[str], known: KnownIds) -> bool:
    """They may be numbers too, such as a database's, if those are too long to match by chance."""
    are_long = len(set(cells)) >= FEWEST_LABELS and not _may_match_by_chance(cells, known)
    return _are_repeated_labels(cells) or (are_long and 2 * sum(map(str.isdecimal, cells)) > len(cells))


def _found_by(grid: WordGrid, known: KnownIds) -> int | None:
    """Return a column that fits the known IDs better than the first does."""
    best = _best_column(grid, known)
    if not best:
        return None
    first = grid.text(0)
    if first == grid.text(best):
        return None
    own = known.among(first) if _could_be_ids(first) or _are_repeated_labels(first) else 0
    theirs = known.among(grid.text(best))
    if theirs > own and are_row_numbers(grid.header[0], first):
        return best
    if not own:
        return None if _may_match_by_chance(grid.text(best), known) else best
    if theirs >= own:
        names = filter(None, [grid.header[0], grid.header[best]])
        raise Question(
            f"{grid.path}: the IDs of {known.source} are in both the first column and {grid.header[best]!r}. "
            "If they are the first's and it has no heading, head it id.",
            *(Answer(f"If {name!r} holds the samples' own", "tables.id", name) for name in names),
            file=grid.path,
        )
    return None


def _paired_columns(grid: WordGrid, known: KnownIds) -> IdColumns | None:
    """Return two neighbours that hold the known families and IDs, whatever heads them."""
    for column in range(min(LEADING, len(grid.header) - 1) if known.pairs else 0):
        pairs = set(zip(grid.text(column), grid.text(column + 1), strict=True))
        if 2 * len(pairs.intersection(known.pairs)) >= min(known.count, len(pairs)):
            logger.info("%s: took %r and %r for FID and IID.", grid.path, *grid.header[column : column + 2])
            return column, column + 1
    return None


def _labels_behind_row_numbers(grid: WordGrid, options: TableOptions, wanted: Collection[str] | None) -> bool:
    if len(grid.header) < 3 or not grid.header[1] or not are_row_numbers(grid.header[0], grid.text(0)):
        return False
    cells = grid.text(1)
    is_declared = find_column(grid.header[1], [*options.ignore, *options.kinds])
    if is_declared or len(set(cells)) < len(cells) or all(any_number(cell) is not None for cell in cells):
        return False
    return len(cells) > FEWEST_LABELS if wanted is None else fold(grid.header[1]) not in wanted


def _first_labels(grid: WordGrid, required: bool) -> int | None:
    """Return the first column that is not empty, if it could name the samples, or must."""
    column = first_filled(grid)
    cells = grid.text(column)
    are_labels = len(set(cells)) == len(cells) and not any((any_number(word) or 0) % 1 for word in cells)
    return column if required or grid.turned or are_labels or ROW_NAMES.fullmatch(grid.header[column]) else None


def locate_ids(
    grid: WordGrid, options: TableOptions, known: KnownIds, *, required: bool, wanted: Collection[str] | None = None
) -> IdColumns:
    """Go by the headings, or else by the known IDs, or else by the cells. `wanted` are a model's columns, folded."""
    header = grid.header
    named = id_column(header, options)
    is_given = options.id and find_column(options.id, header)
    is_the_others = options.id and "id" not in options.aimed and find_column(options.id, [known.heading or ""])
    if options.id and named is None and not is_the_others and not grid.turned:
        raise CatsisError(f"{grid.path}: no column {options.id!r} (tables.id). {suggestion(options.id, header)}")
    if named is not None:
        return (named_column(header, FAMILY_NAMES) if is_given or bare_name(header[named]) == "iid" else None), named
    found = None
    if not grid.turned:
        if paired := _paired_columns(grid, known):
            return paired
        found = _found_by(grid, known)
        if not found and not known.among(grid.text(0)) and _labels_behind_row_numbers(grid, options, wanted):
            found = 1
    found = found or _first_labels(grid, required)
    if found is None:
        logger.info("%s: found no ID column, so samples are numbered (tables.id overrides).", grid.path)
    elif found or not grid.turned:
        column = f"column {header[found]!r}" if header[found] else "the unheaded column"
        logger.info("%s: took %s for the sample IDs (tables.id overrides).", grid.path, column)
    return None, found
