"""The commands that `catsis init` offers when it must stop. One that drops anything says on what condition."""

import difflib
import json
from dataclasses import replace
from itertools import count
from pathlib import Path

from catsis.cohort.response import sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.commands.init_request import InitRequest
from catsis.commands.init_trait import trait_search
from catsis.commands.trait_guess import rarest_word
from catsis.errors import CatsisError
from catsis.files.tables.cell_values import PlacedCell
from catsis.traits import TRAITS
from catsis.traits.reading import TraitColumn, spelt, value_of

Step = tuple[str, InitRequest]
"""When to type a command, and the command."""
BY_SETTING = {
    "encoding": [("If it is from Western Windows", "cp1252")],
    "decimal": [("If the decimal mark is a point", "."), ("If it is a comma", ",")],
    "sheet": [("With the sheet's name", "NAME")],
    "id": [("With the name of the column of IDs", "COLUMN")],
}
"""For a message that names one of these keys of `tables`, the values to offer."""


def another_name(request: InitRequest) -> Step:
    out = request.out
    names = (out.with_stem(f"{out.stem}{number}") for number in count(2))
    free = next(name for name in names if not name.exists())
    return "To keep it, and write another", replace(request, out=free, force=False)


def _for_cell(request: InitRequest, error: PlacedCell) -> list[Step]:
    message = str(error)
    word = error.word
    column = str(error.column)
    steps = []
    if "tables.not_missing" in message:
        steps.append((f"If {word!r} is a value", request.setting("not_missing", json.dumps([word]))))
    if "tables.kinds" in message and column != request.response:
        kind, meaning = ("presence", "present") if "blank cell" in message else ("indicators", "a category")
        kinds = json.dumps({column: kind}, ensure_ascii=False)
        steps.append((f"If each filled cell of {column!r} means {meaning}", request.setting("kinds", kinds)))
    if "tables.missing" in message:
        listed = json.dumps([word]) if word.startswith(("[", "{")) else word
        steps.append((f"Only if {word!r} stands for a missing value", request.setting("missing", listed)))
    if "tables.ignore" in message:
        steps.append((f"Only if {column!r} is no predictor", request.setting("ignore", column)))
    return steps


def for_reading(request: InitRequest, error: CatsisError) -> list[Step]:
    """Turn the settings that an error names into commands."""
    steps = _for_cell(request, error) if isinstance(error, PlacedCell) else []
    for key, values in BY_SETTING.items():
        if f"tables.{key}" in str(error):
            steps += [(when, request.setting(key, value)) for when, value in values]
    if "cohort.calls: hard" in str(error) and request.calls != "hard":
        steps.append(("To read the hard calls instead", replace(request, calls="hard")))
    if "tables.samples" in str(error) and request.options.samples == "rows":
        steps.append(("If the predictors have a column for each sample", replace(request, samples="columns")))
    return steps


def _for_kind(request: InitRequest, column: TraitColumn) -> list[Step]:
    """Return a command for each kind that the trait could be, if that is what is in doubt."""
    if request.case or request.trait != "auto" or sure_kind(column):
        return []
    steps = []
    for trait in TRAITS.values():
        if not trait.has_classes:
            when = f"As a {trait.name} trait"
            settled = replace(request, trait=trait.name)
        elif set(column.counts) == {0, 1, 2}:
            when = f"As a {trait.name} trait, only if 0 stands for missing, as in PLINK"
            settled = replace(request, case="2", control="1")
        else:
            settled = replace(request, case=rarest_word(column))
            when = f"As a {trait.name} trait, of {settled.case!r} against all other values"
        try:
            trait.reader.read(replace(column, case=[settled.case] if settled.case else []))
        except CatsisError:
            continue
        steps.append((when, settled))
    return steps


def _for_no_trait(request: InitRequest, path: Path, sheets: Sheets) -> list[Step]:
    if not request.phenotypes:
        tables = trait_search(request).any_tables_beside(path, sheets.own)
        steps = [(f"{table} has these samples", replace(request, phenotypes=[table])) for table in tables]
        return steps or [("With a table of the samples' IDs and their trait", replace(request, phenotypes=["FILE"]))]
    names = [name for table, _ in sheets.joined for name in trait_names(table)]
    return [("With the trait's column", replace(request, response=names[0] if len(names) == 1 else "COLUMN"))]


def for_trait(request: InitRequest, path: Path, sheets: Sheets) -> list[Step]:
    try:
        found = sheets.column(request.response, "--response") if request.response else sheets.default_response([])
    except CatsisError:
        names = [*(name for table, _ in sheets.joined for name in table.columns), *sheets.own.columns]
        folded = {name.casefold(): name for name in (*names, *sheets.own_header)}
        close = difflib.get_close_matches((request.response or "").casefold(), folded, n=1)
        if close:
            return [("If that is the one", replace(request, response=folded[close[0]]))]
        steps = _for_no_trait(request, path, sheets)
        if sheets.own_header and not request.phenotypes:
            steps.append(("If the trait is among the predictors", replace(request, response="COLUMN")))
        return steps
    column = TraitColumn(*found, request.options)
    if column.table.plink and set(column.counts) <= {0} and not request.phenotypes:
        return _for_no_trait(request, path, sheets)
    if column.table.plink and set(column.counts) == {0, 1} and not request.case:
        return [("If 1 is a case and 0 a control", replace(request, case="1"))]
    is_unseen = request.case is not None and value_of(request.case) not in column.counts
    is_open = not request.case and not request.response and column.table.plink
    if len(column.counts) == 2 and (is_unseen or is_open):
        return [(f"If {word!r} is a case", replace(request, case=word)) for word in map(spelt, column.counts)]
    return _for_kind(request, column)
