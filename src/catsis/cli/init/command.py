"""`catsis init`: read a cohort as a run would, guess where a run would stop to ask, and write the config."""

import glob
import logging
import re
import shlex
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TypeVar

from catsis.cli.init import advice
from catsis.cli.init.candidates import files_beside, guided_options
from catsis.cli.init.config_text import config_text
from catsis.cli.init.filters import suggest_filters
from catsis.cli.init.kinds import guess_kind
from catsis.cli.init.layout import find_orientation, find_positions
from catsis.cli.init.records import guess_design, guess_trial, open_sheets
from catsis.cli.init.request import InitRequest, Step, Stop
from catsis.cli.init.study import enrol_study
from catsis.cli.init.trait import guess_in_table, guess_phenotypes, guess_response
from catsis.cohort.roster import Roster, enrol
from catsis.config.inputs import check_aims
from catsis.config.load import read_config
from catsis.config.model import Config
from catsis.errors import CatsisError, quietly
from catsis.io.formats.convert import convert
from catsis.io.formats.dosage_probe import format_keys, has_dosages
from catsis.io.formats.registry import companions, has_format, predictor_files
from catsis.io.locate import require
from catsis.io.store.source import ReadRequest
from catsis.io.store.store import Store
from catsis.io.writing.whole_files import write_text
from catsis.lmm.limits import NONADDITIVE_AFFORDABLE
from catsis.parallel import available_cores
from catsis.runner import estimate
from catsis.runner.costs import Workload
from catsis.settings import WITHOUT_KERNELS
from catsis.settings.mixed import MixedSettings
from catsis.settings.questions import Question

logger = logging.getLogger(__name__)
Found = TypeVar("Found")


def _is_config(path: Path) -> bool:
    """A YAML file counts even if it cannot be read, as a broken config is one to replace."""
    try:
        is_yaml = path.suffix.lower() in (".yaml", ".yml")
        return is_yaml or {key.lower() for key in read_config(path)} <= Config.model_fields.keys()
    except CatsisError:
        return False


def _refuse_overwrite(request: InitRequest, paths: Sequence[Path]) -> None:
    out = request.out
    named = [Path(name) for name in (*request.settings.phenotypes, request.config.tables.map) if name]
    if not out.exists():
        return
    inputs = [*paths, *(each for path in paths for each in companions(path)), *named]
    if not request.settings.phenotypes and not _is_config(out):
        inputs += files_beside(paths[0])
    if out.resolve() in [path.resolve() for path in inputs]:
        problem = ", and is one of the inputs"
    elif not _is_config(out):
        problem = ", and is no config, so not even --force replaces it"
    elif not request.force:
        problem = "; --force would replace it"
    else:
        return
    free = next(name for number in count(2) if not (name := out.with_stem(f"{out.stem}{number}")).exists())
    another = replace(request, out=free, force=False)
    raise Stop(f"{out}: exists already{problem}.", [("To keep it, and write another", another)])


def _settled(
    request: InitRequest,
    attempt: Callable[[InitRequest], Found],
    advise: Callable[[InitRequest], list[Step]] = lambda _: [],
) -> tuple[InitRequest, Found]:
    """Attempt it again with each guess that an error offers. At one without a guess, stop with commands to type."""
    while True:
        try:
            return request, attempt(request)
        except Stop:
            raise
        except Question as question:
            aimed = [request.aimed(answer, question.file) for answer in question.answers]
            steps = [(answer.when, request.setting(*own)) for answer, own in zip(question.answers, aimed, strict=True)]
            if not question.has_guess or steps[0][1].config == request.config:
                raise Stop(question.problem, advise(request) + steps) from None
            logger.info("%s", question.problem)
            request = request.guessing(*aimed[0])
        except CatsisError as error:
            raise Stop(str(error), advise(request)) from None


def _convert(request: InitRequest, paths: Sequence[Path], scratch: Path) -> Store:
    reading = ReadRequest.of(request.settings, request.config.tables)
    set_aside = [*reading.set_aside, *(part for name in request.settings.responses for part in re.split("[=+]", name))]
    reading = replace(reading, options=guided_options(request, paths[0]), set_aside=set_aside)
    return convert(paths, scratch / "store", reading)


def _enrol(request: InitRequest, paths: Sequence[Path], store: Store) -> tuple[InitRequest, Roster]:
    config = request.config
    if config.cohort.is_study:
        return enrol_study(request, paths, store)
    return request, enrol(store, config.cohort, config.tables, config.filters)


def _note_dosages(request: InitRequest, paths: Sequence[Path], store: Store) -> InitRequest:
    calls = request.settings.calls
    if store.contents.dosages:
        note = "the files hold dosages, and those are analysed"
    elif calls != "dosage" and any(
        has_dosages(path) and (calls == "hard" or any("GT" in keys for keys in format_keys(path))) for path in paths
    ):
        note = "the files hold dosages, but hard calls are analysed; `dosage` keeps the imputation's uncertainty"
    else:
        return request
    logger.info("cohort.calls is %s: %s.", calls, note)
    return request.setting("cohort.calls", calls, note)


def init(request: InitRequest) -> None:
    paths = predictor_files(request.settings.predictors)
    first = require(paths[0], "predictors")
    if not any(map(glob.has_magic, request.settings.predictors)):
        request = request.choosing(predictors=list(map(str, paths)))
    _refuse_overwrite(request, paths)
    request.out.parent.mkdir(parents=True, exist_ok=True)

    with tempfile.TemporaryDirectory(prefix=".catsis-", dir=request.out.parent) as folder:
        scratch = Path(folder)
        if has_format(first, "table"):
            _, request = _settled(request, lambda each: find_orientation(each, first))
            _, request = _settled(request, lambda each: guess_in_table(each, first, scratch))
        request, store = _settled(request, lambda each: _convert(each, paths, scratch))
        request = guess_phenotypes(request, first, store)
        request, sheets = _settled(request, lambda each: open_sheets(each, store))
        for guess in (guess_design, guess_response, guess_kind, guess_trial):
            request = guess(request, sheets)

        def advise(each: InitRequest) -> list[Step]:
            with quietly():
                return [] if each.settings.is_study else advice.for_trait(each, first, sheets)

        _, (request, roster) = _settled(request, lambda each: _enrol(each, paths, store), advise)
        _, request = _settled(request, lambda each: find_positions(each, first, store))
        check_aims(request.config, paths)
        with quietly():
            filters = suggest_filters(roster.cohort, store)

    request = _note_dosages(request, paths, store)
    has_kernels = request.settings.is_study or roster.cohort.trait.name not in WITHOUT_KERNELS
    mixed = MixedSettings(enabled=True, nonadditive=has_kernels and roster.cohort.n <= NONADDITIVE_AFFORDABLE)
    write_text(request.out, config_text(request, roster.cohort, sheets, filters, mixed))
    for each in filters:
        logger.info("Consider filters.%s: %s, as %s. It is in the config, and off.", each.key, each.value, each.reason)
    if request.settings.is_study:
        logger.info("This is the estimate for each trait.")
    config = request.config.changed(mixed=mixed)
    workload = Workload(config, roster.cohort.n, store.predictors, dosages=store.contents.dosages)
    logger.info("%s", estimate.advice(workload, available_cores()))
    logger.info("Wrote %s. Next: catsis run %s", request.out, shlex.quote(str(request.out)))
