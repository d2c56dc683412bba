"""Stream any supported files into the packed store."""

import logging
import shutil
from collections.abc import Callable, Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path

from catsis.arrays import evenly
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.io.chromosomes import BEYOND_HUMAN, HAPLOID, LAST_CODE, count_autosomes
from catsis.io.formats.hard_calls import as_hard_calls
from catsis.io.formats.reference_calls import with_reference_calls
from catsis.io.formats.registry import companions, file_format
from catsis.io.locate import require
from catsis.io.store.contents import InputFile, StoreContents
from catsis.io.store.naming import name_by_site
from catsis.io.store.ploidy import MALE, ChromosomeRows, MaleCalls, Runs, of_sex
from catsis.io.store.sample_order import sample_order, with_calls_in_order
from catsis.io.store.source import ReadRequest, ReadTask, Source
from catsis.io.store.store import Store
from catsis.io.store.writer import StoreWriter, index_lines
from catsis.io.writing.whole_files import whole

logger = logging.getLogger(__name__)
JUDGED_POSITIONS = 200
JUDGED_SHARE = 0.25


def convert(paths: Sequence[Path], folder: Path, request: ReadRequest | None = None) -> Store:
    """Write the store for `paths` to `folder`."""
    request = request or ReadRequest()
    if len({path.resolve() for path in paths}) < len(paths):
        raise CatsisError(f"cohort.predictors names a file twice ({some(paths)}). List each once.")
    with whole(folder) as scratch:
        writer = _write_all(paths, scratch, request)
        if not writer.contents.predictors and request.trained is None:
            raise CatsisError(f"{paths[0]}: no genotypes or other predictors in it. Check that it is the right file.")
        writer.contents.save(scratch)
        store = Store(scratch)
        nameless = writer.nameless()
        if len(nameless):
            store.contents.renamed = name_by_site(store, nameless)
        index_lines(scratch)
        _note_ploidy(store, writer.chromosomes, request)
        store.contents.save(scratch)
    kind = ", as dosages" if store.contents.dosages else ""
    logger.info("Read %s samples and %s predictors%s.", f"{len(store.samples.ids):,}", f"{store.predictors:,}", kind)
    if store.contents.allele_scale not in (None, DIPLOID):
        logger.info(
            "The scores count an allele: %s (cohort.ploidy overrides, for numbers).", store.contents.allele_scale
        )
    if request.calls == "dosage" and request.trained is None and not (store.contents.dosages or store.contents.wide):
        logger.info("cohort.calls is dosage, but the files hold nothing but hard calls.")
    return Store(folder)


def open_source(task: ReadTask) -> Source:
    found = file_format(require(task.path, "predictors"))
    for companion in companions(task.path):
        require(companion, f"it must lie beside {task.path.name}")
    module, function = found.reader.split(".")
    reader: Callable[[ReadTask], Source] = getattr(import_module(f"catsis.io.formats.{module}"), function)
    source = reader(task)
    if task.request.options.missing_calls == "reference":
        source = with_reference_calls(source, task)
    if task.request.calls == "hard":
        return replace(source, blocks=as_hard_calls(task.path, source.blocks))
    return source


def _write_all(paths: Sequence[Path], folder: Path, request: ReadRequest) -> StoreWriter:
    spill = folder / "spill"
    spill.mkdir(parents=True)
    only_table = len(paths) == 1 and request.trained is None
    sources = (open_source(ReadTask(path, request, spill, only_table)) for path in paths)
    first = next(sources)
    contents = StoreContents(first.samples, files=[], header=first.header)
    with StoreWriter(folder, contents, request.despite_position) as writer:
        writer.add(first)
        for source in sources:
            _add_further(writer, source)
        writer.settle()
    contents.files = [InputFile(str(path), file_format(path).name) for path in paths]
    shutil.rmtree(spill, ignore_errors=True)  # NFS keeps mapped files until they are closed
    return writer


def _add_further(writer: StoreWriter, source: Source) -> None:
    """Add a file after the first, and whatever more it says of the samples."""
    samples = writer.contents.samples
    order = sample_order(samples, source.samples)
    writer.add(source if order is None else with_calls_in_order(source, order))
    columns = dict(samples.columns)
    for name, values in source.samples.columns.items():
        columns.setdefault(name, values if order is None else [values[row] for row in order])
    writer.contents.samples = replace(samples, columns=columns, types=source.samples.types | samples.types)


def _overlong(store: Store, chromosomes: ChromosomeRows) -> bool:
    """Tell whether the numbers run on to a 25 or 26 that has many variants where a human XY or MT has none."""
    if not all(len(chromosomes.rows([number], LAST_CODE)) for number in ("23", "24", "25")):
        return False
    for code, beyond in BEYOND_HUMAN.items():
        rows = chromosomes.rows([code], LAST_CODE)
        positions = store.positions(rows[evenly(len(rows), JUDGED_POSITIONS)]).tolist()
        if JUDGED_SHARE * len(positions) < sum(position in beyond for position in positions):
            return True
    return False


def _note_ploidy(store: Store, chromosomes: ChromosomeRows, request: ReadRequest) -> None:
    """Fill in what the store's contents say of sex chromosomes."""
    autosomes = count_autosomes(chromosomes.runs, _overlong(store, chromosomes)) or request.autosomes
    calls = MaleCalls(
        files=store.files,
        males=of_sex(store.samples, MALE),
        chromosomes=chromosomes,
        autosomes=autosomes,
        positions=store.positions,
    )
    contents = store.contents
    contents.chromosomes = list(chromosomes.runs)
    contents.autosomes = autosomes
    contents.haploid_heterozygotes = request.haploid_heterozygotes
    contents.masked = calls.rows_to_mask(request.haploid_heterozygotes).edges
    contents.x = Runs.of(chromosomes.rows(["X"], autosomes)).edges
    contents.y = Runs.of(chromosomes.rows(["Y"], autosomes)).edges
    contents.haploid = Runs.of(chromosomes.rows(HAPLOID, autosomes)).edges
