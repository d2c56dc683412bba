"""The commands that `catsis init` offers when it cannot read the trait. One that drops anything says when it may."""

import difflib
from dataclasses import replace
from pathlib import Path

from catsis.cli.init.candidates import any_tables_beside, is_readable, rarest_word
from catsis.cli.init.kinds import likely_order
from catsis.cli.init.request import InitRequest, Step
from catsis.cohort.response import sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.errors import CatsisError, some
from catsis.traits import BINARY, MULTICLASS, ORDINAL, QUANTITATIVE
from catsis.traits.kind import Trait
from catsis.traits.reading import NO_CLASS, TraitColumn, spelt, value_of

MOST_CLASSES_OFFERED = 6


def _for_classes(request: InitRequest, column: TraitColumn) -> list[Step]:
    """Return the ways to make two classes of several."""
    if set(column.counts) == {0, 1, 2}:
        return [("only if 0 stands for missing, as in PLINK", request.choosing(case="2", control="1"))]
    if column.numbers:
        return [(f"of {rarest_word(column)!r} against all other values", request.choosing(case=rarest_word(column)))]
    words = {value_of(word): word for word in column.cells}
    unknown = [words[value] for value in column.counts if value in NO_CLASS]
    ranked = sorted(column.counts.keys() - NO_CLASS, key=lambda value: (-column.counts[value], value))
    classes = [words[value] for value in ranked]
    if len(classes) == 2:
        when = f"of {classes[1]!r} against {classes[0]!r}, without {some(unknown)}"
        return [(when, request.choosing(case=classes[1], control=classes[0]))]
    request = request.setting("tables.missing", unknown) if unknown else request
    ways = [(f"of {case!r} against all other classes", request.choosing(case=case)) for case in classes]
    each = request.choosing(response=None, responses=[f"{column.name}={case}" for case in classes])
    return [*ways[:MOST_CLASSES_OFFERED], ("for each class, as one study", each)]


def _would_read(request: InitRequest, column: TraitColumn, trait: Trait) -> bool:
    told = request.settings
    named = replace(column, case=told.case, control=told.control, classes=told.classes)
    return bool(told.responses) or is_readable(named, trait)


def _for_kind(request: InitRequest, column: TraitColumn) -> list[Step]:
    """Return a command for each kind that the trait could be, if that is what is in doubt."""
    told = request.settings
    if told.case or told.control or len(column.counts) < 3 or (not told.kind and sure_kind(column)):
        return []
    classes = [spelt(value) for value in column.counts if value not in NO_CLASS]
    grades = (likely_order(column) or classes) if column.has_words else []
    if_in_order = ", if that is their order from the lowest" if grades else ""
    ways = [
        (ORDINAL, if_in_order, request.choosing(trait="ordinal", classes=grades)),
        (MULTICLASS, "", request.choosing(trait="multiclass")),
        *((BINARY, f", {when}", way) for when, way in _for_classes(request, column)),
        (QUANTITATIVE, "", request.choosing(trait="quantitative")),
    ]
    steps = []
    for trait, when, way in ways:
        suits = told.kind in (None, trait.name) and (trait is BINARY or len(classes) > 2)
        if suits and way.config != request.config and _would_read(way, column, trait):
            steps.append((f"As {'an' if trait is ORDINAL else 'a'} {trait.name} trait{when}", way))
    return steps


def _for_no_trait(request: InitRequest, path: Path, sheets: Sheets) -> list[Step]:
    if request.settings.phenotypes:
        names = [name for table, _ in sheets.joined for name in trait_names(table)]
        return [("With the trait's column", request.choosing(response=names[0] if len(names) == 1 else "COLUMN"))]
    tables = any_tables_beside(request, path, sheets.own)
    steps = [(f"{table} has these samples", request.choosing(phenotypes=[table])) for table in tables]
    steps = steps or [("With a table of the samples' IDs and their trait", request.choosing(phenotypes=["FILE"]))]
    if sheets.own_header:
        steps.append(("If the trait is among the predictors", request.choosing(response="COLUMN")))
    return steps


def for_trait(request: InitRequest, path: Path, sheets: Sheets) -> list[Step]:
    told = request.settings
    try:
        found = sheets.column(told.response, "--response") if told.response else sheets.default_response([])
    except CatsisError:
        folded = {name.casefold(): name for name in sheets.names}
        for close in difflib.get_close_matches((told.response or "").casefold(), folded, n=1):
            return [("If that is the one", request.choosing(response=folded[close]))]
        return _for_no_trait(request, path, sheets)
    column = sheets.trait_column(found)
    if column.table.plink and set(column.counts) <= {0} and not told.phenotypes:
        return _for_no_trait(request, path, sheets)
    if column.table.plink and set(column.counts) == {0, 1} and not told.case:
        return [("If 1 is a case and 0 a control", request.choosing(case="1"))]
    is_unseen = any(value_of(case) not in column.counts for case in told.case)
    is_open = not told.case and not told.response and column.table.plink
    if len(column.counts) == 2 and (is_unseen or is_open):
        return [(f"If {word!r} is a case", request.choosing(case=word)) for word in map(spelt, column.counts)]
    return _for_kind(request, column)
