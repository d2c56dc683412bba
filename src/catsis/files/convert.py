"""Stream any supported files into the packed store."""

import logging
import re
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import asdict, replace
from importlib import import_module
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError, some
from catsis.files.bed import MAGIC
from catsis.files.locate import companions, file_format, require
from catsis.files.output import as_cell, whole, write_json
from catsis.files.packing import pack, row_bytes, unpack
from catsis.files.samples import Samples
from catsis.files.source import BLOCK_CELLS, NA, Block, Request, Source
from catsis.files.store import PackedFiles, Store
from catsis.parallel import Progress, spans

logger = logging.getLogger(__name__)
READERS = {"bed": "bed", "pgen": "pgen", "vcf": "vcf", "bcf": "vcf", "ped": "ped", "raw": "ped", "table": "table"}
"""Format F is read by `read_F` in this module, imported on demand."""
NEEDS_CARE = re.compile(r"""["\r]|[\t\n][=+@'-]""")


def open_source(path: Path, request: Request) -> Source:
    kind = file_format(require(path, "predictors"))
    for companion in companions(path):
        require(companion, f"it must lie beside {path.name}")
    reader: Callable[[Path, Request], Source] = getattr(import_module(f"catsis.files.{READERS[kind]}"), f"read_{kind}")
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
    n, done = len(order), 0
    for block in source.blocks:
        for span in spans(len(block.labels), BLOCK_CELLS // n if block.packed is None else len(block.labels)):
            count = span.stop - span.start
            if (packed := block.packed) is None and source.in_place:
                bed = PackedFiles([(source.in_place, len(MAGIC), done + count)], row_bytes(n))
                packed = bed.read(done, done + count)
            assert packed is not None
            wide = {row: scores[order] for row, scores in block.wide.items()}
            yield Block(block.labels[span], pack(unpack(packed, n)[:, order]), wide, block.codings)
            done += count


class _Writer:
    def __init__(self, labels: BinaryIO, calls: BinaryIO, wide: BinaryIO) -> None:
        self.labels, self.calls, self.wide = labels, calls, wide
        self.hashes: list[Ints] = []
        self.contents: dict[str, Any] = {"predictors": 0, "parts": [], "wide": [], "codings": {}}
        self.progress = Progress("Predictors read")

    def add(self, source: Source) -> None:
        bed, first = source.in_place, self.contents["predictors"]
        part = {"bed": bed and str(bed), "offset": len(MAGIC) if bed else self.calls.tell()}
        for block in source.blocks:
            done = self.contents["predictors"]
            self.labels.write(_lines(block.labels))
            self.hashes.append(np.array([hash(label[0]) for label in block.labels], np.int64))
            if block.packed is not None:
                self.calls.write(np.ascontiguousarray(block.packed).data)
            for row, scores in block.wide.items():
                self.wide.write(scores.astype(np.float64).data)
                self.contents["wide"].append(done + row)
            self.contents["codings"] |= {str(done + row): coding for row, coding in block.codings.items()}
            self.contents["predictors"] += len(block.labels)
            self.progress.advance(len(block.labels))
        self.contents["parts"].append({**part, "rows": self.contents["predictors"] - first})

    def nameless(self) -> Ints:
        """Return the predictors whose ID is missing or not theirs alone."""
        hashes = np.concatenate([np.empty(0, np.int64), *self.hashes])
        ranked = np.sort(hashes)
        return np.flatnonzero(np.isin(hashes, [hash("."), hash(""), *np.unique(ranked[1:][ranked[1:] == ranked[:-1]])]))


def _lines(labels: Sequence[Sequence[str]]) -> bytes:
    text = "".join(["\t".join(label) + "\n" for label in labels])
    if NEEDS_CARE.search(f"\n{text}"):
        text = "".join("\t".join(as_cell(cell.replace("\r", " ")) for cell in label) + "\n" for label in labels)
    return text.encode()


def _index_lines(folder: Path) -> None:
    with (folder / "predictors.tsv").open("rb") as labels, (folder / "offsets.bin").open("wb") as offsets:
        offsets.write(np.zeros(1, np.int64).data)
        while text := labels.read(1 << 24):
            ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
            offsets.write((ends + labels.tell() - len(text) + 1).astype(np.int64).data)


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
            file.write(_lines([label]))
    logger.info("%s predictors had a repeated or missing ID, and are named by position and alleles too.", len(renamed))
    return renamed


def convert(paths: Sequence[Path], folder: Path, **reading: Any) -> Store:
    """Write the store for `paths` to `folder`. `reading` are fields of `Request`."""
    if len({path.resolve() for path in paths}) < len(paths):
        raise CatsisError(f"cohort.predictors names a file twice ({some(paths)}). List each once.")
    with whole(folder) as scratch:
        (scratch / "spill").mkdir(parents=True)
        request = Request(scratch / "spill", only_table=len(paths) == 1 and "trained" not in reading, **reading)
        with (
            (scratch / "predictors.tsv").open("wb") as labels,
            (scratch / "calls.bin").open("wb") as calls,
            (scratch / "wide.bin").open("wb") as wide,
        ):
            writer = _Writer(labels, calls, wide)
            samples = _add_all(writer, paths, request)
        shutil.rmtree(request.scratch, ignore_errors=True)  # NFS keeps mapped files until they are closed
        if not writer.contents["predictors"] and request.trained is None:
            raise CatsisError(f"{paths[0]}: no genotypes or other predictors in it. Check that it is the right file.")
        files = [{"path": str(path), "format": file_format(path)} for path in paths]
        contents = {**writer.contents, "samples": asdict(samples), "files": files, "renamed": {}}
        write_json(scratch / "store.json", contents)
        if len(nameless := writer.nameless()):
            write_json(scratch / "store.json", contents | {"renamed": _rename(Store(scratch), nameless)})
        _index_lines(scratch)
    logger.info("Read %s samples and %s predictors.", f"{len(samples.ids):,}", f"{contents['predictors']:,}")
    return Store(folder)


def _add_all(writer: _Writer, paths: Sequence[Path], request: Request) -> Samples:
    first = open_source(paths[0], request)
    writer.add(first)
    writer.contents["header"] = first.header
    columns = dict(first.samples.columns)
    for path in paths[1:]:
        source = open_source(path, request)
        order = _order(first.samples, source.samples)
        writer.add(source if order is None else Source(first.samples, _reordered(source, order)))
        for name, values in source.samples.columns.items():
            columns.setdefault(name, values if order is None else [values[row] for row in order])
    return replace(first.samples, columns=columns)
