"""Stream any supported files into the packed store."""

import logging
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError, some
from catsis.files.chromosomes import count_autosomes
from catsis.files.formats.bed import MAGIC
from catsis.files.locate import companions, file_format, require
from catsis.files.store.packed_files import PackedFiles
from catsis.files.store.packing import pack, row_bytes, unpack
from catsis.files.store.ploidy import MALE, ChromosomeRows, MaleCalls, of_sex
from catsis.files.store.source import BLOCK_CELLS, NA, Block, Request, Source
from catsis.files.store.store import Store
from catsis.files.store.writer import StoreWriter, index_lines, label_lines
from catsis.files.tables.samples import Samples
from catsis.files.writing.output import whole, write_json
from catsis.parallel import spans

logger = logging.getLogger(__name__)
READERS = {
    "bed": "bed",
    "pgen": "pgen",
    "vcf": "vcf",
    "bcf": "vcf",
    "ped": "ped",
    "raw": "ped",
    "table": "predictor_table",
}
"""Format F is read by `read_F` in this module, imported on demand."""


def open_source(path: Path, request: Request) -> Source:
    kind = file_format(require(path, "predictors"))
    for companion in companions(path):
        require(companion, f"it must lie beside {path.name}")
    reader: Callable[[Path, Request], Source] = getattr(
        import_module(f"catsis.files.formats.{READERS[kind]}"), f"read_{kind}"
    )
    return reader(path, request)


def _order(first: Samples, other: Samples) -> Ints | None:
    """Return where `other` has each of the first file's samples; None if in the same places."""
    both = first.families and other.families
    ours, theirs = (each.pairs() if both else [("", iid) for iid in each.ids] for each in (first, other))
    if ours == theirs:
        return None
    row = {key: index for index, key in enumerate(theirs)}
    if (odd := set(ours) ^ set(theirs)) or len(row) < len(theirs) or len(ours) != len(theirs):
        raise CatsisError(
            f"{other.source} and {first.source} hold different samples ({some(sorted(iid for _, iid in odd))}). "
            "Files of one cohort need the same samples: subset them alike, for instance with `plink2 --keep`."
        )
    return np.array([row[key] for key in ours])


def _reordered(source: Source, order: Ints) -> Iterator[Block]:
    n = len(order)
    for block in _bed_blocks(source, source.in_place) if source.in_place else source.blocks:
        assert block.packed is not None
        wide = {row: scores[order] for row, scores in block.wide.items()}
        yield replace(block, packed=pack(unpack(block.packed, n)[:, order]), wide=wide)


def _bed_blocks(source: Source, bed: Path) -> Iterator[Block]:
    """Fetch the calls of a bed that would otherwise be read in place."""
    n = len(source.samples.ids)
    done = 0
    for block in source.blocks:
        for span in spans(len(block.labels), BLOCK_CELLS // n):
            stop = done + span.stop - span.start
            yield Block(block.labels[span], PackedFiles([(bed, len(MAGIC), stop)], row_bytes(n)).read(done, stop))
            done = stop


def _rename(store: Store, nameless: Ints) -> dict[str, str]:
    """Name those predictors by their site, and return the IDs that they had."""
    wanted, renamed = set(nameless.tolist()), {}
    taken = {
        label.predictor for row, (label, _) in enumerate(store.all_labels()) if row not in wanted and ":" in label[0]
    }
    with whole(store.folder / "predictors.tsv") as scratch, scratch.open("wb") as file:
        for row, (label, own) in enumerate(store.all_labels()):
            if row in wanted:
                site = [
                    part for part in (label.chrom, label.pos, label.other_allele, label.effect_allele) if part != NA
                ]
                name = base = ":".join([own] * (own not in (".", "")) + site) or "."
                if name in taken:
                    name = f"{base}#{row + 1}"
                taken.add(name)
                renamed[str(row)] = own
                label = label._replace(predictor=name)
            file.write(label_lines([label]))
    logger.info("%s predictors had a repeated or missing ID, and are named by position and alleles too.", len(renamed))
    return renamed


def _ploidy(store: Store, chromosomes: ChromosomeRows, request: Request) -> dict[str, Any]:
    """Return the entries of `store.json` on sex chromosomes."""
    autosomes = count_autosomes(chromosomes.runs) or request.autosomes
    calls = MaleCalls(store.files, of_sex(store.samples, MALE), chromosomes, autosomes, store.positions)
    return {
        "chromosomes": list(chromosomes.runs),
        "autosomes": autosomes,
        "haploid_heterozygotes": request.haploid_heterozygotes,
        "masked": calls.rows_to_mask(request.haploid_heterozygotes).edges,
        **chromosomes.sex_linked(autosomes),
    }


def convert(paths: Sequence[Path], folder: Path, **reading: Any) -> Store:
    """Write the store for `paths` to `folder`. `reading` are fields of `Request`."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise CatsisError(f"cohort.predictors names a file twice ({some(paths)}). List each once.")
    with whole(folder) as scratch:
        (scratch / "spill").mkdir(parents=True)
        request = Request(scratch / "spill", only_table=len(paths) == 1 and "trained" not in reading, **reading)
        with StoreWriter(scratch, request.despite_position) as writer:
            samples = _add_all(writer, paths, request)
        shutil.rmtree(request.scratch, ignore_errors=True)  # NFS keeps mapped files until they are closed
        if not writer.contents["predictors"] and request.trained is None:
            raise CatsisError(f"{paths[0]}: no genotypes or other predictors in it. Check that it is the right file.")
        files = [{"path": str(path), "format": file_format(path)} for path in paths]
        contents = {**writer.contents, "samples": asdict(samples), "files": files, "renamed": {}}
        write_json(scratch / "store.json", contents)
        store = Store(scratch)
        nameless = writer.nameless()
        if len(nameless):
            contents["renamed"] = _rename(store, nameless)
        index_lines(scratch)
        write_json(scratch / "store.json", contents | _ploidy(store, writer.chromosomes, request))
    logger.info("Read %s samples and %s predictors.", f"{len(samples.ids):,}", f"{contents['predictors']:,}")
    return Store(folder)


def _add_all(writer: StoreWriter, paths: Sequence[Path], request: Request) -> Samples:
    first = open_source(paths[0], request)
    writer.add(first)
    writer.contents["header"] = first.header
    columns = dict(first.samples.columns)
    for path in paths[1:]:
        source = open_source(path, request)
        order = _order(first.samples, source.samples)
        writer.add(source if order is None else replace(source, blocks=_reordered(source, order), in_place=None))
        for name, values in source.samples.columns.items():
            columns.setdefault(name, values if order is None else [values[row] for row in order])
    return replace(first.samples, columns=columns)
