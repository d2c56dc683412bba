"""`catsis init`: read a cohort as a run would, and write the config for it."""

import glob
import logging
import os
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import yaml

from catsis.cohort.response import sure_kind
from catsis.cohort.roster import Roster, enrol
from catsis.cohort.sample_columns import Sheets
from catsis.commands.trait_guess import Candidate, TraitSearch, best_guess, rarest_word
from catsis.config.load import resolve
from catsis.config.model import MixedSection
from catsis.config.stage_settings import enrol_settings
from catsis.errors import CatsisError, some
from catsis.files.formats.convert import convert
from catsis.files.formats.registry import companions, file_format, predictor_files
from catsis.files.locate import require
from catsis.files.store.source import ReadRequest
from catsis.files.store.store import Store
from catsis.files.tables.cell_values import TableOptions
from catsis.files.writing.whole_files import write_text
from catsis.parallel import available_cores
from catsis.runner.costs import Workload
from catsis.runner.estimate import advice, measure_gflops
from catsis.traits import TRAITS
from catsis.traits.reading import TraitColumn

logger = logging.getLogger(__name__)
LISTED_TRAITS = 50


@dataclass(frozen=True, kw_only=True)
class InitRequest:
    predictors: Sequence[str]
    phenotypes: Sequence[str] = ()
    response: str | None = None
    trait: str = "auto"
    case: str | None = None
    samples: str = "rows"
    out: Path = Path("study.yaml")
    force: bool = False
    guessed: frozenset[str] = frozenset()
    """The fields that were guessed, not given."""

    @property
    def options(self) -> TableOptions:
        return TableOptions(samples=self.samples)

    @property
    def search(self) -> TraitSearch:
        return TraitSearch(self.options, None if self.trait == "auto" else self.trait)

    def guessing(self, key: str, value: Any) -> "InitRequest":
        return replace(self, **{key: value}, guessed=self.guessed | {key})

    def command(self) -> str:
        words = ["catsis", "init", *self.predictors]
        if self.phenotypes:
            words += ["--phenotypes", *self.phenotypes]
        for key in ("response", "trait", "case", "samples", "out"):
            value = getattr(self, key)
            if value != getattr(InitRequest, key):
                words += [f"--{key}={value}"] if str(value).startswith("-") else [f"--{key}", str(value)]
        if self.force:
            words.append("--force")
        return shlex.join(words)


@contextmanager
def _quietly() -> Iterator[None]:
    """For trial readings, whose remarks would confuse."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _refuse_overwrite(request: InitRequest, paths: Sequence[Path]) -> None:
    out = request.out
    inputs = [*paths, *(each for path in paths for each in companions(path)), *map(Path, request.phenotypes)]
    is_input = out.resolve() in [path.resolve() for path in inputs]
    if out.exists() and (is_input or not request.force):
        raise CatsisError(f"{out}: exists already. Give another name with --out, or replace a config with --force.")


def _choose(request: InitRequest, source: str, candidates: Sequence[Candidate]) -> Candidate | None:
    """Return the candidate to take, or list them if none is likelier than the rest."""
    guess = best_guess(candidates)
    if guess or not candidates:
        return guess
    if len(candidates) == 1:
        return candidates[0]
    first = max(candidates, key=lambda each: each.is_sure)
    example = replace(request, response=first.name, trait=request.trait if first.is_sure else first.trait.name)
    raise CatsisError(
        f"{source}: which column is the trait? It could be {some((each.name for each in candidates), LISTED_TRAITS)}. "
        f"Name one with --response, as in:\n  {example.command()}"
    )


def _guess_in_predictors(request: InitRequest, path: Path, scratch: Path) -> InitRequest:
    """A table's trait must be known before its predictors are read."""
    if request.response or request.phenotypes or file_format(require(path, "predictors")).name != "table":
        return request
    chosen = _choose(request, str(path), request.search.in_predictor_table(path, scratch))
    return request.guessing("response", chosen.name) if chosen else request


def _guess_phenotypes(request: InitRequest, path: Path, store: Store) -> InitRequest:
    if request.phenotypes:
        return request
    if request.response:
        has_own = Sheets(store.samples, [], request.options).find(request.response) is not None
    else:
        has_own = request.search.has_own_trait(store.samples)
    table = None if has_own else request.search.table_beside(path, store.samples, request.response)
    return request.guessing("phenotypes", [table]) if table else request


def _guess_response(request: InitRequest, sheets: Sheets) -> InitRequest:
    if request.response or not sheets.joined:
        return request
    table = sheets.joined[0][0]
    candidates = request.search.candidates(table)
    chosen = _choose(request, table.source, candidates)
    if not chosen:
        return request
    if len(candidates) == 1:
        return replace(request, response=chosen.name)
    return request.guessing("response", chosen.name)


def _guess_case(request: InitRequest, sheets: Sheets) -> InitRequest:
    if request.case or not request.response:
        return request
    case = request.search.case(TraitColumn(*sheets.column(request.response, "--response"), request.options))
    return request.guessing("case", case) if case else request


def _settling_commands(request: InitRequest, sheets: Sheets) -> list[str]:
    """Return a command for each kind that the trait could be, if that is what is in doubt."""
    try:
        found = sheets.column(request.response, "--response") if request.response else sheets.default_response([])
    except CatsisError:
        return []
    column = TraitColumn(*found, request.options)
    if request.case or request.trait != "auto" or sure_kind(column):
        return []
    commands = []
    for trait in TRAITS.values():
        if trait.has_classes:
            settled = replace(request, case=rarest_word(column))
        else:
            settled = replace(request, trait=trait.name)
        try:
            trait.reader.read(replace(column, case=[settled.case] if settled.case else []))
        except CatsisError:
            continue
        commands.append(f"As a {trait.name} trait:\n  {settled.command()}")
    return commands


def _line(key: str, value: Any, comment: str = "") -> str:
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=1 << 20).strip()[1:-1]
    return f"  {key}: {text}  # {comment}" if comment else f"  {key}: {text}"


def _cohort_lines(request: InitRequest, roster: Roster, sheets: Sheets) -> list[str]:
    lines = []
    for key in ("predictors", "phenotypes", "response", "case"):
        value = getattr(request, key)
        if value and not isinstance(value, str):
            value = value[0] if len(value) == 1 else list(value)
        if value:
            lines.append(_line(key, value, "a guess: check it" if key in request.guessed else ""))

    trait = roster.cohort.trait
    lines.append(_line("trait", request.trait, f"taken as {trait.name}" if request.trait == "auto" else ""))
    unchanged, *transforms = trait.reader.transforms
    if transforms:
        lines.append(_line("transform", unchanged, f"or {', '.join(transforms)}, for a skewed trait or wild values"))

    others = [name for table, _ in sheets.joined for name in table.columns if name not in (request.response, "FID")]
    lines.append(_line("covariates", [], f"columns to adjust for, from {some(others, 8)}" if others else ""))
    lines.append(_line("components", 0, "principal components to adjust for"))
    lines.append(_line("groups", None, "a column, such as FID, whose members stay together in every split"))
    return lines


def _why_not_mixed(samples: int) -> str | None:
    most = MixedSection().max_samples
    if samples <= most:
        return None
    return f"{samples:,} samples are more than mixed.max_samples ({most:,}), and its memory grows with their square"


def _config_text(request: InitRequest, roster: Roster, sheets: Sheets) -> str:
    cohort = roster.cohort
    samples = cohort.trait.presentation.samples({"samples": cohort.n, **cohort.trait.reader.counts(cohort.y)})
    lines = [
        f"# A {cohort.trait.name} trait in {samples}, with {len(cohort.predictors):,} predictors.",
        "# Paths are relative to the folder that catsis runs in.",
        "output: results  # give each study a folder of its own",
        "cohort:",
        *_cohort_lines(request, roster, sheets),
    ]
    if request.samples == "columns":
        lines += ["tables:", "  samples: columns"]
    obstacle = _why_not_mixed(cohort.n)
    lines += [
        "screen:",
        "  strategy: two-round  # the paper's; forward is faster and picks fewer",
        "mixed:",
        _line("enabled", not obstacle, obstacle or "loci and a predictor that allow for relatedness"),
        "evaluate:",
        "  folds: 5  # each repeats the whole analysis; 0 turns the held-out figures off",
    ]
    return "\n".join(lines) + "\n"


def _as_config(request: InitRequest) -> dict[str, Any]:
    cohort = {key: getattr(request, key) for key in ("predictors", "phenotypes", "response", "trait", "case")}
    return {"cohort": cohort, "tables": {"samples": request.samples}}


def init(request: InitRequest) -> None:
    paths = predictor_files(request.predictors)
    if not any(map(glob.has_magic, request.predictors)):
        request = replace(request, predictors=list(map(os.fspath, paths)))
    _refuse_overwrite(request, paths)
    request.out.parent.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=request.out.parent) as scratch:
        with _quietly():
            request = _guess_in_predictors(request, paths[0], Path(scratch))
        set_aside = [request.response] if request.response else []
        store = convert(paths, Path(scratch, "store"), ReadRequest(options=request.options, set_aside=set_aside))
        with _quietly():
            request = _guess_phenotypes(request, paths[0], store)
            sheets = Sheets(store.samples, request.phenotypes, request.options, store.contents.header)
            request = _guess_response(request, sheets)
            request = _guess_case(request, sheets)
        config = resolve([_as_config(request)], "catsis init")
        try:
            roster = enrol(store, enrol_settings(config))
        except CatsisError as error:
            with _quietly():
                commands = _settling_commands(request, sheets)
            flags = "For `catsis init`, these are --phenotypes, --response, --trait and --case."
            raise CatsisError("\n".join([str(error), *(commands or [flags])])) from None

    write_text(request.out, _config_text(request, roster, sheets))
    for key in sorted(request.guessed):
        value = getattr(request, key)
        logger.warning("Guessed cohort.%s: %s. Check it.", key, some([value] if isinstance(value, str) else value))
    obstacle = _why_not_mixed(roster.cohort.n)
    if obstacle:
        logger.info("Left the mixed model off: %s.", obstacle)
    else:
        config = config.model_copy(update={"mixed": MixedSection(enabled=True)})
    workload = Workload(config, roster.cohort.n, store.predictors, trait=roster.cohort.trait.name)
    logger.info("%s", advice(workload, measure_gflops(), available_cores()))
    logger.info("Wrote %s. Next: catsis run %s", request.out, shlex.quote(str(request.out)))
