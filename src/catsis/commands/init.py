"""`catsis init`: read a cohort as a run would, and write the config for it."""

import glob
import logging
import os
import shlex
import tempfile
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import yaml

from catsis.cohort.response import read_response
from catsis.cohort.roster import enrol
from catsis.cohort.sample_columns import NOT_TRAITS, Sheets
from catsis.config.load import resolve
from catsis.errors import CatsisError, some
from catsis.files.formats.convert import convert
from catsis.files.formats.registry import companions, file_format, predictor_files
from catsis.files.locate import require
from catsis.files.store.source import ReadRequest
from catsis.files.tables.cell_values import TableOptions, is_missing
from catsis.files.tables.samples import Samples, id_columns, only_samples
from catsis.files.tables.word_grid import read_grid
from catsis.files.writing.whole_files import write_text
from catsis.parallel import available_cores
from catsis.runner.costs import Workload
from catsis.runner.estimate import advice, measure_gflops

logger = logging.getLogger(__name__)
TRAIT_NAMES = frozenset([
    "response", "phenotype", "pheno", "pheno1", "status", "case", "affected", "outcome", "y", "label", "class",
    "trait", "disease", "target", "group",
])  # fmt: skip


@contextmanager
def _quietly() -> Iterator[None]:
    """For trial readings, whose remarks would confuse."""
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _two_valued(table: Samples, options: TableOptions) -> list[str]:
    return [
        name
        for name, cells in table.columns.items()
        if name.casefold() not in NOT_TRAITS
        and len({cell.casefold() for cell in set(cells) if not is_missing(cell, options)} - {"-9"}) == 2
    ]


def _prefer(names: Sequence[str]) -> list[str]:
    return sorted(names, key=lambda name: name.casefold() not in TRAIT_NAMES)


def _table_trait(path: Path, options: TableOptions, scratch: Path) -> str | None:
    """A table's trait is a two-valued column with a telling name, or else the first or last column."""
    grid = only_samples(read_grid(require(path, "predictors"), options, scratch), options)
    ids = id_columns(grid, options, required=False)
    rest = [column for column in range(len(grid.header)) if column not in ids]
    likely = [column for column in rest if grid.header[column].casefold() in TRAIT_NAMES] + rest[:1] + rest[-1:]
    table = Samples(str(path), [], columns={grid.header[column]: grid.text(column) for column in likely})
    return next(iter(_two_valued(table, options)), None)


def _has_own_trait(samples: Samples, options: TableOptions) -> bool:
    try:
        read_response(*Sheets(samples, [], options).default_response([]), options)
    except CatsisError:
        return False
    return True


def _tables_beside(path: Path, samples: Samples, options: TableOptions) -> Iterator[str]:
    for other in sorted(path.parent.iterdir()):
        if "phen" in other.name.casefold() and other.is_file() and other != path:
            try:
                if _two_valued(Sheets(samples, [str(other)], options).joined[0][0], options):
                    yield str(other)
            except CatsisError:
                continue


def _guess_case(sheets: Sheets, response: str, options: TableOptions) -> str | None:
    """Return the rarer of two values whose meaning is in doubt; None if there is no doubt, or nothing to guess."""
    table, name, rows = sheets.column(response, "--response")
    try:
        read_response(table, name, rows, options)
    except CatsisError:
        counts = Counter(cell for cell in table.columns[name] if not is_missing(cell, options))
        return counts.most_common()[-1][0] if len(counts) == 2 else None
    return None


def _line(key: str, value: Any, comment: str = "") -> str:
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=1 << 20).strip()[1:-1]
    return f"  {key}: {text}" + f"  # {comment}" * bool(comment)


def _config_text(cohort: dict[str, Any], guessed: set[str], samples: str, found: str, columns: Sequence[str]) -> str:
    lines = [f"# {found}", "# Paths are relative to the folder that catsis runs in."]
    lines += ["output: results  # give each study a folder of its own", "cohort:"]
    for key, value in cohort.items():
        if value:
            single = value[0] if isinstance(value, list) and len(value) == 1 else value
            lines.append(_line(key, single, "a guess: check it" * (key in guessed)))
    lines += [
        "  covariates: []" + f"  # columns to adjust for, from {some(columns, 8)}" * bool(columns),
        "  components: 0  # principal components to adjust for",
        "  groups: null  # a column, such as FID, whose members stay together in every split",
        *["tables:", "  samples: columns"] * (samples == "columns"),
        "screen:",
        "  strategy: two-round  # the paper's; forward is faster and picks fewer",
        "evaluate:",
        "  folds: 5  # each repeats the whole analysis; 0 turns the held-out figures off",
    ]
    return "\n".join(lines) + "\n"


def init(
    patterns: Sequence[str], phenotypes: Sequence[str], response: str | None, case: str | None, samples: str,
    out: Path, force: bool,
) -> None:  # fmt: skip
    paths, options, guessed = predictor_files(patterns), TableOptions(samples=samples), set()
    inputs = [*paths, *(each for path in paths for each in companions(path)), *map(Path, phenotypes)]
    if out.exists() and (not force or out.resolve() in [path.resolve() for path in inputs]):
        raise CatsisError(f"{out}: exists already. Give another name with --out, or replace a config with --force.")
    out.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=out.parent) as scratch:
        is_table = file_format(require(paths[0], "predictors")).name == "table"
        if is_table and not (response or phenotypes):
            with _quietly():
                response = _table_trait(paths[0], options, Path(scratch))
            guessed.add("response")
        store = convert(
            paths, Path(scratch, "store"), ReadRequest(options=options, set_aside=[response] if response else [])
        )
        with _quietly():
            own = (
                Sheets(store.samples, [], options).find(response)
                if response
                else _has_own_trait(store.samples, options)
            )
            if not phenotypes and not own:
                phenotypes = list(_tables_beside(paths[0], store.samples, options))[:1]
                guessed.add("phenotypes")
            sheets = Sheets(store.samples, phenotypes, options, store.contents.header)
            if phenotypes and not response and (traits := _prefer(_two_valued(sheets.joined[0][0], options))):
                response = traits[0]
                guessed |= {"response"} if len(traits) > 1 else set()
            if response and not case and (case := _guess_case(sheets, response, options)):
                guessed.add("case")
        named = list(patterns) if any(map(glob.has_magic, patterns)) else list(map(os.fspath, paths))
        cohort = {"predictors": named, "phenotypes": list(phenotypes), "response": response, "case": case}
        config = resolve([{"cohort": cohort, "tables": {"samples": samples}}], "catsis init")
        try:
            roster = enrol(store, config.cohort.plain(), config.filters.plain(), options, 1)
        except CatsisError as error:
            raise CatsisError(f"{error}\nFor `catsis init`, these are --phenotypes, --response and --case.") from None

    n, cases = roster.cohort.n, int(roster.cohort.y.sum())
    found = f"{n:,} samples ({cases:,} cases, {n - cases:,} controls) and {store.predictors:,} predictors."
    columns = [name for table, _ in sheets.joined for name in table.columns if name != response and name != "FID"]
    write_text(out, _config_text(cohort, guessed, samples, found, columns))
    for key in sorted(guessed):
        if cohort[key]:
            logger.warning(
                "Guessed cohort.%s: %s. Check it.", key, some([cohort[key]] if key != "phenotypes" else phenotypes)
            )
    logger.info("%s", advice(Workload(config, n, store.predictors), measure_gflops(), available_cores()))
    logger.info("Wrote %s. Next: catsis run %s", out, shlex.quote(str(out)))
