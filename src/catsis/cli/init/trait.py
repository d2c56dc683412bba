"""How `catsis init` settles the phenotypes, the trait and its cases."""

import logging
from collections.abc import Sequence
from pathlib import Path

from catsis.cli.init.candidates import (
    LIKE_PREDICTORS,
    Candidate,
    best_guess,
    candidates_among_predictors,
    candidates_in,
    files_beside,
    is_readable,
    joining,
    likely_kind,
)
from catsis.cli.init.request import InitRequest, Stop
from catsis.cohort.sample_columns import Sheets
from catsis.errors import CatsisError, quietly
from catsis.io.store.store import Store
from catsis.io.tables.samples import find_column
from catsis.runner.columns import ALL
from catsis.traits.survival.reading import event_beside

logger = logging.getLogger(__name__)
LISTED_TRAITS = 60
LONGEST_NAME = 40


def _listing(candidates: Sequence[Candidate]) -> str:
    shown = candidates[:LISTED_TRAITS]
    kinds = [each.trait.name if each.is_sure else f"{each.trait.name}?" for each in shown]
    name_width = min(LONGEST_NAME, max(len(each.name) for each in shown))
    kind_width = max(map(len, kinds))
    lines = [
        f"    {each.name:{name_width}}  {kind:{kind_width}}  {each.counts}{f'; {each.doubt}' if each.doubt else ''}"
        for each, kind in zip(shown, kinds, strict=True)
    ]
    if len(candidates) > len(shown):
        lines.append(f"    and {len(candidates) - len(shown):,} more")
    return "\n".join(lines)


def _choose(request: InitRequest, source: str, candidates: Sequence[Candidate]) -> Candidate:
    """Return the candidate to take, or stop if none is likelier than the rest. Several are listed either way."""
    if len(candidates) == 1 and candidates[0].doubt != LIKE_PREDICTORS:
        return candidates[0]
    guess = best_guess(candidates)
    if guess:
        how = "--response chooses, and --responses takes several"
        logger.info("%s: %s columns could be the trait (%s):\n%s", source, len(candidates), how, _listing(candidates))
        return guess
    first = max(candidates, key=lambda each: (not each.doubt, each.is_sure))
    kind = {} if first.is_sure or not first.trait.has_mean else {"trait": first.trait.name}
    example = request.choosing(response=first.name, **kind)
    steps = [("Name one with --response, as in", example)]
    sure = [each.name for each in candidates if each.is_sure and not each.doubt]
    if len(sure) > 1:
        study = request.choosing(responses=[ALL] if request.settings.phenotypes else sure)
        steps.append(("To analyse them all as one study", study))
    if first.doubt == LIKE_PREDICTORS:
        steps.append(("If the trait is in another table", request.choosing(phenotypes=["FILE"])))
    raise Stop(f"{source}: which column is the trait? It could be any of these:\n{_listing(candidates)}", steps)


def guess_in_table(request: InitRequest, path: Path, scratch: Path) -> InitRequest:
    """A table's trait must be known before its predictors are read."""
    if request.settings.response or request.settings.responses or request.settings.phenotypes:
        return request
    with quietly():
        candidates = candidates_among_predictors(request, path, scratch)
    return request.guessing("cohort.response", _choose(request, str(path), candidates).name) if candidates else request


def _has_own_trait(request: InitRequest, sheets: Sheets) -> bool:
    """Tell whether the predictors' own .fam or .psam holds one."""
    try:
        column = sheets.trait_column(sheets.default_response([]))
    except CatsisError:
        return False
    return is_readable(column, likely_kind(request, column))


def guess_phenotypes(request: InitRequest, path: Path, store: Store) -> InitRequest:
    """Take the first table beside the predictors that has the response, or else a trait that stands out, or any."""
    told = request.settings
    named = told.response or next((name.partition("=")[0] for name in told.responses if name != ALL), None)
    own = Sheets(store.samples, [], request.options)
    if told.phenotypes or (named and own.find(named)):
        return request
    with quietly():
        has_own = not named and _has_own_trait(request, own)
        tables = list(joining(request, files_beside(path), store.samples))
    found = {table.source: each for table in tables if (each := candidates_in(request, table))}
    if has_own:
        for source, each in found.items():
            logger.info("%s: has these samples too, with traits (--phenotypes takes it):\n%s", source, _listing(each))
        return request
    ranked = [table.source for table in tables if named and find_column(named, table.columns)]
    ranked += [name for name in found if any(each.is_sure and each.trait.reader.stands_out for each in found[name])]
    ranked += found
    return request.guessing("cohort.phenotypes", ranked[:1]) if ranked else request


def guess_response(request: InitRequest, sheets: Sheets) -> InitRequest:
    if request.settings.response or request.settings.responses:
        return request
    table = sheets.joined[0][0] if sheets.joined else sheets.own
    rows = [row for records in sheets.records[table.source] for row in records]
    candidates = [
        each for each in candidates_in(request, table, rows) if each.name not in request.settings.other_columns
    ]
    columns = [sheets.trait_column((table, each.name, [])) for each in candidates]
    times = [column.name for column in columns if event_beside(column)]
    events = set(map(event_beside, columns))
    candidates = [each for each in candidates if each.name not in events]
    if len(times) == 1 and request.settings.kind in (None, "survival"):
        return request.guessing("cohort.response", times[0])
    if len(candidates) > 1:
        return request.guessing("cohort.response", _choose(request, table.source, candidates).name)
    return request.choosing(response=candidates[0].name) if candidates and sheets.joined else request
