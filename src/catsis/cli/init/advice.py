"""The commands that `catsis init` offers when it must stop. One that drops anything says on what condition."""

import difflib
import json
from dataclasses import replace
from itertools import count
from pathlib import Path

from catsis.cli.init.candidates import rarest_word
from catsis.cli.init.request import InitRequest
from catsis.cli.init.trait import trait_search
from catsis.cohort.leaks import Leak
from catsis.cohort.response import sure_kind
from catsis.cohort.sample_columns import Sheets, trait_names
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import PlacedCell
from catsis.io.tables.missing_codes import SuspectCodes
from catsis.settings.tables import FileSettings
from catsis.traits import TRAITS
from catsis.traits.kind import Trait
from catsis.traits.reading import NO_CLASS, TraitColumn, spelt, value_of

Step = tuple[str, InitRequest]
"""When to type a command, and the command."""
BY_SETTING = {
    "encoding": [("If it is from Western Windows", "cp1252")],
    "decimal": [("If the decimal mark is a point", "."), ("If it is a comma", ",")],
    "missing_calls": [("If they are homozygous reference", "reference"), ("If they are unknown", "missing")],
    "similar_levels": [("If they are the same", "same"), ("If they are different", "different")],
    "sheet": [("With the sheet's name", "NAME")],
    "id": [("With the name of the column of IDs", "COLUMN")],
    "position_unit": [("If they are base pairs", "bp"), ("If they are centimorgans", "cM"), ("If megabases", "Mb")],
}
"""For a message that names one of these keys of `tables`, the values to offer."""
MOST_CLASSES_OFFERED = 6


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


def _for_codes(request: InitRequest, error: SuspectCodes) -> list[Step]:
    listed = ", ".join(error.words)
    meanings = {"missing": "a missing value", "not_missing": "a real value"}
    return [
        (f"If {listed} stands for {meaning}", request.setting(_aimed(request, key, error), json.dumps(error.words)))
        for key, meaning in meanings.items()
    ]


def _aimed(request: InitRequest, key: str, error: CatsisError) -> str:
    """Aim a setting at the file at fault, where it could break another."""
    files = [*request.predictors, *request.phenotypes]
    at_fault = [name for name in files if str(error).startswith(str(Path(name)))]
    can_be_aimed = key in FileSettings.model_fields and key != "encoding"
    return f"{at_fault[0]}:{key}" if at_fault and len(files) > 1 and can_be_aimed else key


def for_reading(request: InitRequest, error: CatsisError) -> list[Step]:
    """Turn the settings that an error names into commands."""
    steps = _for_cell(request, error) if isinstance(error, PlacedCell) else []
    if isinstance(error, SuspectCodes):
        steps += _for_codes(request, error)
    if isinstance(error, Leak):
        steps.append(("If it follows from the trait", request.setting("ignore", error.column)))
        steps.append(("If it is a true predictor", request.setting("kinds", error.kinds)))
    for key, values in BY_SETTING.items():
        if f"tables.{key}" in str(error):
            steps += [(when, request.setting(_aimed(request, key, error), value)) for when, value in values]
    if "cohort.replicates: mean" in str(error) and any(str(error).startswith(name) for name in request.phenotypes):
        steps.append(("If those are a sample's repeated records", replace(request, replicates="mean")))
    if "cohort.other_units" in str(error):
        steps.append(("To give them the others' spread", replace(request, other_units="rescale")))
    if "cohort.calls: hard" in str(error) and request.calls != "hard":
        steps.append(("To read the hard calls instead", replace(request, calls="hard")))
    if "cohort.calls: dosage" in str(error) and request.calls != "dosage":
        steps.append(("To read the dosages", replace(request, calls="dosage")))
    if "cohort.ploidy: 1" in str(error):
        steps.append(("If they count copies of genes, or a haploid's alleles", replace(request, ploidy="1")))
        steps.append(("If they are a diploid's calls", replace(request, ploidy="2")))
    if "tables.samples" in str(error) and request.options.samples == "rows":
        steps.append(("If the predictors have a column for each sample", replace(request, samples="columns")))
    return steps


def _for_classes(request: InitRequest, column: TraitColumn) -> list[Step]:
    """Return the ways to make two classes of several."""
    if set(column.counts) == {0, 1, 2}:
        return [("only if 0 stands for missing, as in PLINK", replace(request, case="2", control="1"))]
    if column.numbers:
        case = rarest_word(column)
        return [(f"of {case!r} against all other values", replace(request, case=case))]
    words = {value_of(word): word for word in column.cells}
    unknown = [words[value] for value in column.counts if value in NO_CLASS]
    ranked = sorted(column.counts.keys() - NO_CLASS, key=lambda value: (-column.counts[value], value))
    classes = [words[value] for value in ranked]
    if len(classes) == 2:
        when = f"of {classes[1]!r} against {classes[0]!r}, without {some(unknown)}"
        return [(when, replace(request, case=classes[1], control=classes[0]))]
    for word in unknown:
        request = request.setting("missing", word)
    offered = classes[:MOST_CLASSES_OFFERED]
    ways = [(f"of {case!r} against all other classes", replace(request, case=case)) for case in offered]
    each = replace(request, response=None, responses=[f"{column.name}={case}" for case in classes])
    return [*ways, ("for each class, as one study", each)]


def _is_readable(request: InitRequest, trait: Trait, column: TraitColumn) -> bool:
    cohort = request.config.cohort
    if request.responses:
        return True
    try:
        trait.reader.read(replace(column, case=cohort.case, control=cohort.control))
    except SuspectCodes:  # the next question, with commands of its own
        return True
    except CatsisError:
        return False
    return True


def _for_kind(request: InitRequest, column: TraitColumn) -> list[Step]:
    """Return a command for each kind that the trait could be, if that is what is in doubt."""
    if request.case or request.control or len(column.counts) < 3 or (request.trait == "auto" and sure_kind(column)):
        return []
    steps = []
    for trait in TRAITS.values():
        ways = [(f"As a {trait.name} trait", replace(request, trait=trait.name))]
        if trait.has_classes:
            ways = [(f"As a {trait.name} trait, {when}", way) for when, way in _for_classes(request, column)]
        if request.trait == "auto" or (trait.has_classes and request.trait == trait.name):
            steps += [(when, way) for when, way in ways if _is_readable(way, trait, column)]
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
    column = sheets.trait_column(found)
    if column.table.plink and set(column.counts) <= {0} and not request.phenotypes:
        return _for_no_trait(request, path, sheets)
    if column.table.plink and set(column.counts) == {0, 1} and not request.case:
        return [("If 1 is a case and 0 a control", replace(request, case="1"))]
    is_unseen = request.case is not None and value_of(request.case) not in column.counts
    is_open = not request.case and not request.response and column.table.plink
    if len(column.counts) == 2 and (is_unseen or is_open):
        return [(f"If {word!r} is a case", replace(request, case=word)) for word in map(spelt, column.counts)]
    return _for_kind(request, column)
