"""How `catsis init` knows cases, classes, grades and survival times."""

from catsis.cli.init.candidates import has_named_classes, is_readable, likely_kind, rarest_word
from catsis.cli.init.request import InitRequest
from catsis.cohort.sample_columns import Sheets, with_its_event
from catsis.errors import quietly
from catsis.traits import BINARY
from catsis.traits.binary.reading import CASES_AND_CONTROLS
from catsis.traits.reading import NO_CLASS, TraitColumn, spelt
from catsis.traits.survival.reading import event_beside

SCALES = (
    "none no absent healthy normal never minimal trace slight mild rarely sometimes moderate often marked "
    "severe always",
    "very_low low lower small mid middle medium intermediate moderate large higher high very_high",
    "susceptible sensitive s intermediate i resistant r",
    "very_poor bad poor fair average good very_good excellent",
    "strongly_disagree disagree neutral agree strongly_agree",
    "i ii iii iv v",
)
"""Words of grades, from the lowest."""


def likely_order(column: TraitColumn) -> list[str] | None:
    """Return the column's words in order, if they seem to be grades."""
    words = sorted(map(spelt, column.counts.keys() - NO_CLASS))
    for scale in ([word.replace("_", " ") for word in each.split()] for each in SCALES):
        if sum(word in scale for word in words) >= max(len(words) - 1, 3):
            return sorted(words, key=lambda word: scale.index(word) if word in scale else len(scale))
    stems = {word.rstrip("0123456789") for word in words}
    return words if len(stems) == 1 and words[0].startswith(("grade", "stage")) else None


def _is_multiclass(column: TraitColumn) -> bool:
    """A case and a control with stray words beside them are no third class."""
    is_binary = any(set(pair.split("/")) <= column.counts.keys() for pair in CASES_AND_CONTROLS.split())
    is_plain = len(column.counts.keys() - NO_CLASS) > 2 and not is_binary
    return has_named_classes(column) and is_plain and not likely_order(column)


def _in_study(request: InitRequest, sheets: Sheets, name: str) -> str:
    found = sheets.find(name)
    if not found or request.settings.trait != "auto":
        return name
    column = sheets.trait_column(found)
    return f"{name}=*" if not request.settings.case and _is_multiclass(column) else with_its_event(column)


def guess_kind(request: InitRequest, sheets: Sheets) -> InitRequest:
    """Of two values whose meaning is in doubt, the rarer is the case. The order of grades is never guessed."""
    told = request.settings
    if told.responses:
        names = [_in_study(request, sheets, name) for name in told.responses]
        return request if names == told.responses else request.guessing("cohort.responses", names)
    if not told.response or not (found := sheets.find(told.response)):
        return request
    column = sheets.trait_column(found)
    if told.kind in (None, "survival") and not told.event and (event := event_beside(column)):
        return request.guessing("cohort.event", event)
    if told.case or told.control:
        return request
    if not told.kind and _is_multiclass(column):
        return request.guessing("cohort.trait", "multiclass")
    with quietly():
        is_in_doubt = likely_kind(request, column) is BINARY and not is_readable(column, BINARY)
    return request.guessing("cohort.case", rarest_word(column)) if is_in_doubt and len(column.counts) == 2 else request
