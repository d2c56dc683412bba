"""How `catsis init` settles the phenotypes, the trait and its cases."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from catsis.cli.init.candidates import LIKE_PREDICTORS, Candidate, TraitSearch, best_guess
from catsis.cli.init.request import InitRequest, Stop
from catsis.cohort.sample_columns import Sheets
from catsis.errors import quietly
from catsis.io.store.store import Store
from catsis.runner.columns import ALL

logger = logging.getLogger(__name__)
LISTED_TRAITS = 60
LONGEST_NAME = 40


def trait_search(request: InitRequest) -> TraitSearch:
    return TraitSearch(request.options, None if request.trait == "auto" else request.trait)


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


def _choose(request: InitRequest, source: str, candidates: Sequence[Candidate]) -> Candidate | None:
    """Return the candidate to take, or stop if none is likelier than the rest. Several are listed either way."""
    if len(candidates) < 2 and not any(each.doubt == LIKE_PREDICTORS for each in candidates):
        return candidates[0] if candidates else None
    guess = best_guess(candidates)
    if guess:
        logger.info(
            "%s: %s columns could be the trait (--response chooses, and --responses takes several):",
            source,
            len(candidates),
        )
        logger.info("%s", _listing(candidates))
        return guess
    first = max(candidates, key=lambda each: (not each.doubt, each.is_sure))
    is_settled = first.is_sure or first.trait.has_classes
    example = replace(request, response=first.name, trait=request.trait if is_settled else first.trait.name)
    steps = [("Name one with --response, as in", example)]
    sure = [each.name for each in candidates if each.is_sure and not each.doubt]
    if len(sure) > 1:
        study = replace(request, responses=[ALL] if request.phenotypes else sure)
        steps.append(("To analyse them all as one study", study))
    if first.doubt == LIKE_PREDICTORS:
        steps.append(("If the trait is in another table", replace(request, phenotypes=["FILE"])))
    raise Stop(f"{source}: which column is the trait? It could be any of these:\n{_listing(candidates)}", steps)


def guess_in_table(request: InitRequest, path: Path, scratch: Path) -> InitRequest:
    """A table's trait must be known before its predictors are read."""
    if request.response or request.responses or request.phenotypes:
        return request
    with quietly():
        candidates = trait_search(request).in_predictor_table(path, scratch)
    chosen = _choose(request, str(path), candidates)
    return request.guessing("response", chosen.name) if chosen else request


def guess_phenotypes(request: InitRequest, path: Path, store: Store) -> InitRequest:
    if request.phenotypes:
        return request
    search = trait_search(request)
    named = request.response or next((name.partition("=")[0] for name in request.responses if name != ALL), None)
    with quietly():
        if named:
            has_own = Sheets(store.samples, [], request.options).find(named) is not None
        else:
            has_own = search.has_own_trait(store.samples)
        table = None if has_own else search.table_beside(path, store.samples, named)
        unused = search.named_tables_beside(path, store.samples) if has_own and not named else []
    for other, candidates in unused:
        logger.info("%s: has these samples too, with what could be traits (--phenotypes takes it):", other)
        logger.info("%s", _listing(candidates))
    return request.guessing("phenotypes", [table]) if table else request


def guess_response(request: InitRequest, sheets: Sheets) -> InitRequest:
    if request.response or request.responses:
        return request
    table = sheets.joined[0][0] if sheets.joined else sheets.own
    rows = [row for records in sheets.records[table.source] for row in records]
    design = (*request.environment, *request.blocks, request.by)
    candidates = [each for each in trait_search(request).candidates(table, rows) if each.name not in design]
    if not sheets.joined and len(candidates) < 2:
        return request
    chosen = _choose(request, table.source, candidates)
    if not chosen:
        return request
    if len(candidates) == 1:
        return replace(request, response=chosen.name)
    return request.guessing("response", chosen.name)


def guess_case(request: InitRequest, sheets: Sheets) -> InitRequest:
    found = sheets.find(request.response) if request.response else None
    if request.case or request.control or not found:
        return request
    with quietly():
        case = trait_search(request).case(sheets.trait_column(found))
    return request.guessing("case", case) if case else request
