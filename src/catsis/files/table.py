"""Tables of categorical predictors: CSV, TSV, xlsx and Parquet."""

import logging
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from catsis.errors import CatsisError, some, suggestion
from catsis.files.cells import BadCell, fold, sentinels
from catsis.files.coding import Coded, code_as_trained, code_column
from catsis.files.grid import Grid, read_grid
from catsis.files.samples import check_header, find_column, grid_samples, id_columns
from catsis.files.source import BLOCK_CELLS, Block, Request, Source
from catsis.parallel import spans

logger = logging.getLogger(__name__)
Setting = TypeVar("Setting")


def read_table(path: Path, request: Request) -> Source:
    grid = read_grid(path, request.options, request.scratch)
    check_header(grid)
    ids = id_columns(grid, request.options, required=False)
    position = {name: index for index, name in enumerate(grid.header)}
    described = {position[found] for name in request.set_aside if (found := find_column(name, grid.header))}
    ignored = _by_column(grid, dict.fromkeys(request.options.ignore), "tables.ignore", request)
    passed_over = {*ids, *described, *(position[name] for name in ignored if name in position)}
    columns = [index for index in range(len(grid.header)) if index not in passed_over]
    family = [] if ids[0] is None else [ids[0]]
    samples = grid_samples(grid, ids, [*sorted(described), *family])
    header = [grid.header[index] for index in sorted({*columns[:5000], *columns[-5000:]})]
    return Source(samples, _blocks(grid, set(columns), request), header=header)


def _by_column(grid: Grid, setting: Mapping[str, Setting], key: str, request: Request) -> dict[str, Setting]:
    """Respell a setting's columns as the header does."""
    found = {}
    for name, value in setting.items():
        if column := (name if name == "*" else find_column(name, grid.header)):
            found[column] = value
        elif request.only_table:
            raise CatsisError(f"{grid.path}: no column {name!r} ({key}). {suggestion(name, grid.header)}")
    return found


def _trained_columns(request: Request) -> dict[str, list[dict[str, Any]]]:
    wanted = defaultdict(list)
    for predictor in request.trained or ():
        wanted[fold((predictor.get("coding") or {}).get("column") or predictor["id"])].append(predictor)
    return wanted


def _blocks(grid: Grid, columns: set[int], request: Request) -> Iterator[Block]:
    options, trained = request.options, _trained_columns(request)
    kinds = _by_column(grid, options.kinds, "tables.kinds", request)
    scales = _by_column(grid, options.column_levels, "tables.column_levels", request)
    read_as: dict[str, list[str]] = defaultdict(list)
    for span in spans(len(grid.header), BLOCK_CELLS // (4 * grid.height)):
        predictors: list[Coded] = []
        scores = []
        for column, codes in enumerate(grid.columns(span.start, span.stop), span.start):
            name = grid.header[column]
            if column not in columns or (request.trained is not None and fold(name) not in trained):
                continue
            distinct, which, tallies = np.unique(codes, return_inverse=True, return_counts=True)
            words = [grid.words[code] for code in distinct]
            counts = dict(sorted(zip(words, tallies.tolist(), strict=True), key=lambda pair: (-pair[1], pair[0])))
            try:
                if not name:
                    if any(words):
                        raise BadCell(max(words), "values without a name in the header. Name or remove the column.")
                    continue
                if trained:
                    kind, coded = (
                        "in training",
                        code_as_trained(name, counts, trained[fold(name)], options, grid.semicolons),
                    )
                else:
                    given = kinds.get(name, kinds.get("*"))
                    kind, coded = code_column(name, counts, given, scales.get(name), options, grid.semicolons)
            except BadCell as error:
                row = int(np.argmax(which == words.index(error.word)))
                place = f"line {grid.line(row, column)}, column {name or column + 1!r}"
                raise CatsisError(f"{grid.path}, {place}: {error}") from None
            read_as[kind].append(name)
            if kind == "number" and sentinels(coded[0].scores):
                read_as["sentinel"].append(name)
            predictors += coded
            scores += [np.array([each.scores[word] for word in words], float)[which] for each in coded]
        if predictors:
            codings = {row: each.coding for row, each in enumerate(predictors) if each.coding}
            yield Block.of_scores([each.label for each in predictors], np.array(scores), codings)
    _log_guesses(grid.path, read_as)


def _log_guesses(path: Path, read_as: dict[str, list[str]]) -> None:
    if coded := read_as.pop("sentinel", None):
        logger.warning("%s: took -9 or the like for missing in %s (tables.not_missing overrides).", path, some(coded))
    for kind, names in read_as.items():
        logger.info("%s: read %s column(s) as %s (tables.kinds overrides): %s", path, len(names), kind, some(names))
        logger.debug("All of them: %s", ", ".join(names))
