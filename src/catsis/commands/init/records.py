"""How `catsis init` knows phenotypes in long form, and their environments."""

import logging

from catsis.cohort.sample_columns import ENVIRONMENT, Sheets
from catsis.commands.init.request import InitRequest
from catsis.errors import quietly
from catsis.files.store.store import Store
from catsis.files.tables.cell_values import bare_name
from catsis.files.tables.samples import LongForm

logger = logging.getLogger(__name__)


def _sheets(request: InitRequest, store: Store) -> Sheets:
    with quietly():
        return Sheets(
            store.samples, request.phenotypes, request.options, store.contents.header, bool(request.replicates)
        )


def environment_names(sheets: Sheets) -> list[str]:
    """Return the columns that are named as environments are, and that differ among a sample's records."""
    names = []
    for table, _ in sheets.joined:
        records = sheets.records[table.source]
        for name, cells in table.columns.items():
            if ENVIRONMENT.fullmatch(bare_name(name)) and any(len({cells[row] for row in own}) > 1 for own in records):
                names.append(name)
    return names


def open_sheets(request: InitRequest, store: Store) -> tuple[InitRequest, Sheets]:
    try:
        sheets = _sheets(request, store)
    except LongForm as error:
        logger.info("%s: is in long form, with several records for each sample.", error.source)
        request = request.guessing("replicates", "mean")
        sheets = _sheets(request, store)
    names = [name for name in environment_names(sheets) if name not in (request.response, *request.responses)]
    if names and not request.environment:
        request = request.guessing("environment", names)
    elif request.replicates and not request.environment:
        logger.warning("Took each sample's plain mean. If the records are from several trials, name --environment.")
    return request, sheets
