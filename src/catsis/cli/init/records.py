"""How `catsis init` guesses the design of phenotypes in long form."""

import logging
from re import Pattern

import numpy as np

from catsis.arrays import numbered
from catsis.cli.init.candidates import likely_kind
from catsis.cli.init.request import InitRequest
from catsis.cohort.design_columns import BLOCK, ENVIRONMENT, TRAIT_NAMES, TRIAL, is_label_column
from catsis.cohort.sample_columns import Sheets, all_traits, cells
from catsis.cohort.trials.records import are_single_plots
from catsis.errors import quietly
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import any_number, bare_name
from catsis.io.tables.samples import Samples
from catsis.runner.columns import ALL
from catsis.settings.cohort import CohortSettings
from catsis.traits.reading import TraitColumn, value_of

logger = logging.getLogger(__name__)
TRIAL_P = 0.01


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


def _differs_between(column: TraitColumn, labels: list[str | None]) -> bool:
    """Test the trait's ranks between the samples' labels, as Kruskal and Wallis do."""
    from scipy.stats import kruskal  # SciPy is slow to load

    values = column.numbers if len(column.numbers) > 2 else list(column.counts)
    rank = {value: place for place, value in enumerate(sorted(values, key=lambda each: (type(each) is str, each)))}
    groups: dict[str, list[int]] = {}
    for row, label in zip(column.rows, labels, strict=True):
        if label and row is not None and value_of(column.cells[row]) in rank:
            groups.setdefault(label, []).append(rank[value_of(column.cells[row])])
    return len(groups) > 1 and len(rank) > 1 and bool(kruskal(*groups.values()).pvalue < TRIAL_P)


def guess_trial(request: InitRequest, sheets: Sheets) -> InitRequest:
    """With one row for each line, no repeat shows a trial's effect, and a family's trial would pass for its genes.

    The records' model adjusts no trait with classes, so for such a trait the trial becomes a covariate.
    """
    told = request.settings
    for table, rows in [] if told.has_records else sheets.joined:
        trials = _named(request, table, TRIAL)
        names = all_traits(table, [], sheets.options) if trials and told.responses == [ALL] else told.responses
        found = filter(None, map(sheets.find, names or [told.response or ""]))
        columns = list(map(sheets.trait_column, found))
        for trial in trials:
            moved = [column for column in columns if _differs_between(column, cells((table, trial, rows)))]
            if not moved:
                continue
            logger.info("%s: differs between the levels of %r.", moved[0].place, trial)
            kinds = [likely_kind(request, column) for column in moved]
            are_beside = all(column.table is table for column in columns)
            if are_beside and all(kind and kind.has_mean for kind in kinds):
                return guess_design(request.guessing("cohort.replicates", "mean"), sheets)
            return request.guessing("cohort.covariates", [trial]).choosing(categorical=[trial])
    return request
