"""Stream any supported files into the packed store."""

import logging
import shutil
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID
from catsis.io.formats.call_settings import as_hard_calls, with_reference_calls
from catsis.io.formats.registry import companions, file_format
from catsis.io.locate import require
from catsis.io.store.contents import InputFile, StoreContents
from catsis.io.store.sex_chromosomes import SexChromosomes
from catsis.io.store.source import ReadRequest, ReadTask, Source
from catsis.io.store.store import Store
from catsis.io.store.writer import StoreWriter, index_lines, name_by_site
from catsis.io.writing.whole_files import whole

logger = logging.getLogger(__name__)


def convert(paths: Sequence[Path], folder: Path, request: ReadRequest | None = None) -> Store:
    """Write the store for `paths` to `folder`."""
    request = request or ReadRequest()
    if len({path.resolve() for path in paths}) < len(paths):
        raise CatsisError(f"cohort.predictors names a file twice ({some(paths)}). List each once.")
    with whole(folder) as scratch:
        writer = _write_all(paths, scratch, request)
        contents = writer.contents
        if not contents.predictors and request.trained is None:
            raise CatsisError(f"{paths[0]}: no genotypes or other predictors in it. Check that it is the right file.")
        store = Store(scratch, contents)
        if nameless := writer.nameless():
            contents.renamed = name_by_site(store, nameless)
        index_lines(scratch)
        SexChromosomes(store, np.concatenate(writer.chromosome_codes)).record(request.autosomes)
        contents.save(scratch)
    kind = ", as dosages" if contents.dosages else ""
    logger.info("Read %s samples and %s predictors%s.", f"{len(store.samples.ids):,}", f"{store.predictors:,}", kind)
    if contents.allele_scale not in (None, DIPLOID):
        logger.info("The scores count an allele: %s (cohort.ploidy overrides, for numbers).", contents.allele_scale)
    if request.calls == "dosage" and request.trained is None and not (contents.dosages or contents.wide):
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
    contents = StoreContents(first.samples, [], first.header, haploid_heterozygotes=request.haploid_heterozygotes)
    with ExitStack() as files:
        writer = StoreWriter(folder, contents, request.despite_position, files)
        writer.add(first)
        for source in sources:
            writer.add(source)
    writer.settle()
    contents.files = [InputFile(str(path), file_format(path).name) for path in paths]
    shutil.rmtree(spill, ignore_errors=True)  # NFS keeps mapped files until they are closed
    return writer
