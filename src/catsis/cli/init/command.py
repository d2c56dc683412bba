"""`catsis init`: read a cohort as a run would, and write the config for it."""

import glob
import logging
import os
import shlex
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

from catsis.cli.init import advice
from catsis.cli.init.candidates import files_beside
from catsis.cli.init.config_text import Findings, config_text
from catsis.cli.init.filters import suggest_filters
from catsis.cli.init.layout import find_orientation, find_positions
from catsis.cli.init.records import open_sheets, with_design
from catsis.cli.init.request import InitRequest, Stop
from catsis.cli.init.study import enrol_study
from catsis.cli.init.trait import guess_case, guess_in_table, guess_phenotypes, guess_response
from catsis.cohort.roster import Roster, enrol
from catsis.cohort.sample_columns import Sheets
from catsis.cohort.trials.unused import UnusedColumn
from catsis.config.inputs import check_aims
from catsis.config.load import read_config
from catsis.config.model import Config
from catsis.errors import CatsisError, quietly, some
from catsis.io.formats.convert import convert
from catsis.io.formats.dosage_probe import bcf_layouts, has_dosages, vcf_layouts
from catsis.io.formats.registry import companions, has_format, predictor_files
from catsis.io.locate import require
from catsis.io.store.source import ReadRequest
from catsis.io.store.store import Store
from catsis.io.writing.whole_files import write_text
from catsis.parallel import available_cores
from catsis.runner import estimate
from catsis.runner.costs import Workload
from catsis.settings.fields import given
from catsis.settings.mixed import MixedSettings

logger = logging.getLogger(__name__)


def _is_config(path: Path) -> bool:
    """A YAML file counts even if it cannot be read, as a broken config is one to replace."""
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    try:
        return {key.lower() for key in read_config(path)} <= Config.model_fields.keys()
    except CatsisError:
        return False


def _refuse_overwrite(request: InitRequest, paths: Sequence[Path]) -> None:
    out = request.out
    if not out.exists():
        return
    named = [Path(name) for name in (*request.phenotypes, request.map) if name]
    inputs = [*paths, *(each for path in paths for each in companions(path)), *named]
    if not request.phenotypes and not _is_config(out):
        inputs += files_beside(paths[0])
    if out.resolve() in [path.resolve() for path in inputs]:
        problem = ", and is one of the inputs"
    elif not _is_config(out):
        problem = ", and is no config, so not even --force replaces it"
    elif not request.force:
        problem = "; --force would replace it"
    else:
        return
    raise Stop(f"{out}: exists already{problem}.", [advice.another_name(request)])


@contextmanager
def _advising(request: InitRequest) -> Iterator[None]:
    """An error names keys of a config, which there is not yet."""
    try:
        yield
    except Stop:
        raise
    except CatsisError as error:
        raise Stop(str(error), advice.for_reading(request, error)) from None


def _read_predictors(request: InitRequest, paths: Sequence[Path], scratch: Path) -> tuple[InitRequest, Store]:
    first = require(paths[0], "predictors")
    if any(has_format(path, "table") for path in paths):
        request = request.finding("two_levels", "one")
    if has_format(first, "table"):
        request = find_orientation(request, first)
        request = guess_in_table(request, first, scratch)
    options = request.options
    if not request.phenotypes:
        options = replace(options, phenotypes=list(map(str, files_beside(first))))
    set_aside = [
        name for each in (request.response, *request.responses) if each for name in (each, each.partition("=")[0])
    ]
    cohort = request.config.cohort
    reading = ReadRequest(options=options, set_aside=set_aside, calls=cohort.calls, ploidy=given(cohort.ploidy))
    store = convert(paths, scratch / "store", reading)
    return guess_phenotypes(request, first, store), store


def _enrol(request: InitRequest, paths: Sequence[Path], store: Store, sheets: Sheets) -> tuple[InitRequest, Roster]:
    config = request.config
    if config.cohort.is_study:
        return enrol_study(request, paths, store)
    try:
        return request, enrol(store, config.cohort, config.tables, config.filters)
    except UnusedColumn:
        raise
    except CatsisError as error:
        with quietly():
            steps = advice.for_trait(request, paths[0], sheets)
        raise Stop(str(error), steps + advice.for_reading(request, error)) from None


def _has_both(path: Path) -> bool:
    """Tell whether a VCF or BCF has a GT field beside its dosages."""
    if not has_dosages(path):
        return False
    if has_format(path, "vcf"):
        return any("GT" in keys for keys in vcf_layouts(path))
    return has_format(path, "bcf") and any("GT" in keys for keys in bcf_layouts(path))


def _of_dosages(request: InitRequest, paths: Sequence[Path], store: Store) -> str | None:
    if store.contents.dosages:
        return "the files hold dosages, and those are analysed"
    unused = {"auto": _has_both, "hard": has_dosages}.get(request.calls)
    if unused and any(map(unused, paths)):
        return "the files hold dosages, but hard calls are analysed; `dosage` keeps the imputation's uncertainty"
    return None


def _tell(request: InitRequest, findings: Findings, store: Store) -> None:
    for key in sorted(request.guessed):
        value = getattr(request, key)
        section = "tables" if key == "map" else "cohort"
        logger.warning("Guessed %s.%s: %s. Check it.", section, key, some([value] if isinstance(value, str) else value))
    if findings.dosages:
        logger.info("cohort.calls is %s: %s.", request.calls, findings.dosages)
    for each in findings.filters:
        logger.info("Consider filters.%s: %s, as %s. It is in the config, and off.", each.key, each.value, each.reason)
    config = request.config.changed(mixed=MixedSettings(enabled=True, nonadditive=findings.affords_nonadditive))
    cohort = findings.roster.cohort
    workload = Workload(config, cohort.n, store.predictors, dosages=store.contents.dosages)
    if config.cohort.is_study:
        logger.info("This is the estimate for each trait.")
    logger.info("%s", estimate.advice(workload, available_cores()))
    logger.info("Wrote %s. Next: catsis run %s", request.out, shlex.quote(str(request.out)))


def init(request: InitRequest) -> None:
    paths = predictor_files(request.predictors)
    if not any(map(glob.has_magic, request.predictors)):
        request = replace(request, predictors=list(map(os.fspath, paths)))
    request.config  # noqa: B018 (a bad flag stops here, before any advice is built on it)
    _refuse_overwrite(request, paths)
    request.out.parent.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=request.out.parent) as scratch:
        with _advising(request):
            request, store = _read_predictors(request, paths, Path(scratch))
        with _advising(request):
            request, sheets = open_sheets(request, store)
        request = guess_response(request, sheets)
        request = guess_case(request, sheets)
        request, roster = with_design(request, partial(_enrol, paths=paths, store=store, sheets=sheets))
        request = find_positions(request, paths[0], store)
        check_aims(request.config, paths)
        with quietly():
            filters = suggest_filters(roster.cohort, store)

    findings = Findings(roster=roster, sheets=sheets, filters=filters, dosages=_of_dosages(request, paths, store))
    write_text(request.out, config_text(request, findings))
    _tell(request, findings, store)
