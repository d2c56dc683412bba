"""How `catsis init` guesses the design of phenotypes in long form."""

from re import Pattern

import numpy as np

from catsis.arrays import numbered
from catsis.cli.init.request import InitRequest
from catsis.cohort.design_columns import BLOCK, ENVIRONMENT, TRAIT_NAMES, is_label_column
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.trials.records import are_single_plots
from catsis.errors import quietly
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import any_number, bare_name
from catsis.io.tables.samples import Samples
from catsis.settings.cohort import CohortSettings


def open_sheets(request: InitRequest, store: Store) -> Sheets:
    trial = CohortSettings() if request.settings.has_records else None
    with quietly():
        return Sheets(store.samples, request.settings.phenotypes, request.options, store.contents.header, trial)


def _named(request: InitRequest, table: Samples, pattern: Pattern[str]) -> list[str]:
    """Return the unused columns with such a name, those with the most levels first, and text before numbers."""

    def rank(name: str) -> tuple[int, bool]:
        return -len(set(table.columns[name])), any_number(table.columns[name][0]) is not None

    used = (request.settings.response, *request.settings.responses, *request.settings.other_columns)
    return sorted((name for name in table.columns if name not in used and pattern.fullmatch(bare_name(name))), key=rank)


def _environment(request: InitRequest, table: Samples) -> list[str]:
    """Return the columns that are named as environments are, but for any that follows from the others."""
    levels = numbered(np.array(table.columns.get(request.settings.by or "", np.zeros(len(table.ids)))))
    names = []
    for name in _named(request, table, ENVIRONMENT):
        finer = numbered(levels, np.array(table.columns[name]))
        if finer.max() > levels.max() and not are_single_plots(finer):
            levels = finer
            names.append(name)
    return [name for name in table.columns if name in names]


def _blocks(request: InitRequest, table: Samples) -> list[str]:
    """Return the columns that are named as blocks are, the coarsest first, each once."""
    columns = (np.array(table.columns.get(name, table.ids)) for name in request.settings.environment)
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


def guess_design(request: InitRequest, sheets: Sheets) -> InitRequest:
    """Go by the columns' names. Reading the records then adds each column that they show to matter."""
    for table, _ in sheets.joined if request.settings.has_records else []:
        labels = [name for name in _named(request, table, TRAIT_NAMES) if is_label_column(table, name, sheets.options)]
        if labels and not request.settings.by:
            request = request.guessing("cohort.by", labels[0])
        if not request.settings.environment and (names := _environment(request, table)):
            request = request.guessing("cohort.environment", names)
        if not request.settings.blocks and (names := _blocks(request, table)):
            request = request.guessing("cohort.blocks", names)
    return request
