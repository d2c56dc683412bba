"""How `catsis init` knows phenotypes in long form, and their design."""

import logging
from collections.abc import Callable
from re import Pattern

import numpy as np

from catsis.arrays import numbered
from catsis.cli.init.request import InitRequest
from catsis.cohort.design_columns import BLOCK, ENVIRONMENT, TRAIT_NAMES, is_label_column
from catsis.cohort.roster import Roster
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.trials.records import are_single_plots
from catsis.cohort.trials.unused import UnusedColumn
from catsis.errors import quietly
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import any_number, bare_name
from catsis.io.tables.samples import LongForm, Samples
from catsis.settings.cohort import CohortSettings

logger = logging.getLogger(__name__)


def _sheets(request: InitRequest, store: Store) -> Sheets:
    trial = CohortSettings() if request.config.cohort.has_records else None
    with quietly():
        return Sheets(store.samples, request.phenotypes, request.options, store.contents.header, trial)


def _named(request: InitRequest, table: Samples, pattern: Pattern[str]) -> list[str]:
    """Return the unused columns with such a name, those with the most levels first, and text before numbers."""

    def rank(name: str) -> tuple[int, bool]:
        return -len(set(table.columns[name])), any_number(table.columns[name][0]) is not None

    used = (request.response, *request.responses, request.by, *request.environment, *request.blocks)
    return sorted((name for name in table.columns if name not in used and pattern.fullmatch(bare_name(name))), key=rank)


def _environment(request: InitRequest, table: Samples) -> list[str]:
    """Return the columns that are named as environments are, but for any that follows from the others."""
    levels = numbered(np.array(table.columns.get(request.by or "", np.zeros(len(table.ids)))))
    names = []
    for name in _named(request, table, ENVIRONMENT):
        finer = numbered(levels, np.array(table.columns[name]))
        if finer.max() > levels.max() and not are_single_plots(finer):
            levels = finer
            names.append(name)
    return [name for name in table.columns if name in names]


def _blocks(request: InitRequest, table: Samples) -> list[str]:
    """Return the columns that are named as blocks are, the coarsest first, each once."""
    columns = (np.array(table.columns.get(name, table.ids)) for name in request.environment)
    environments = numbered(np.zeros(len(table.ids)), *columns)
    terms = [environments]
    names = []
    for name in sorted(_named(request, table, BLOCK), key=lambda name: len(set(table.columns[name]))):
        levels = numbered(environments, np.array(table.columns[name]))
        is_new = all(numbered(levels, other).max() > min(levels.max(), other.max()) for other in terms)
        if is_new and not are_single_plots(levels):
            terms.append(levels)
            names.append(name)
    return names


def open_sheets(request: InitRequest, store: Store) -> tuple[InitRequest, Sheets]:
    """The columns' names make a start. `with_design` adds what the records themselves show."""
    try:
        sheets = _sheets(request, store)
    except LongForm as error:
        logger.info("%s: is in long form, with several records for each sample.", error.source)
        request = request.guessing("replicates", "mean")
        sheets = _sheets(request, store)
    for table, _ in sheets.joined if request.config.cohort.has_records else []:
        of_traits = [
            name for name in _named(request, table, TRAIT_NAMES) if is_label_column(table, name, sheets.options)
        ]
        if of_traits and not request.by:
            request = request.guessing("by", of_traits[0])
        if not request.environment and (names := _environment(request, table)):
            request = request.guessing("environment", names)
        if not request.blocks and (names := _blocks(request, table)):
            request = request.guessing("blocks", names)
    return request, sheets


def with_design(
    request: InitRequest, enrolled: Callable[[InitRequest], tuple[InitRequest, Roster]]
) -> tuple[InitRequest, Roster]:
    """Add each column that a run would stop for."""
    while True:
        try:
            return enrolled(request)
        except UnusedColumn as unused:
            logger.info("The column %r explains the records beyond the lines.", unused.column)
            named = unused.column if unused.key == "by" else [*getattr(request, unused.key), unused.column]
            request = request.guessing(unused.key, named)
