"""Putting a further file's samples in the order of the first file's."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError, some
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import pack, row_bytes, unpack
from catsis.io.store.source import BLOCK_CELLS, Block, InPlace, Source
from catsis.io.tables.samples import Samples
from catsis.parallel import spans


def _keys(samples: Samples, by_family: bool) -> list[tuple[str, str]]:
    return samples.pairs() if by_family else [("", iid) for iid in samples.ids]


def sample_order(first: Samples, other: Samples) -> Ints | None:
    """Return where `other` has each of the first file's samples; None if in the same places."""
    by_family = bool(first.families and other.families)
    ours = _keys(first, by_family)
    theirs = _keys(other, by_family)
    if ours == theirs:
        return None
    row = {key: index for index, key in enumerate(theirs)}
    odd = set(ours) ^ set(theirs)
    if odd or len(row) < len(theirs) or len(ours) != len(theirs):
        raise CatsisError(
            f"{other.source} and {first.source} hold different samples ({some(sorted(iid for _, iid in odd))}). "
            "Files of one cohort need the same samples: subset them alike, for instance with `plink2 --keep`."
        )
    return np.array([row[key] for key in ours])


def with_calls_in_order(source: Source, order: Ints) -> Source:
    blocks = fetched(source, source.in_place) if source.in_place else source.blocks
    return replace(source, blocks=(_reordered(block, order) for block in blocks), in_place=None)


def _reordered(block: Block, order: Ints) -> Block:
    packed = None if block.packed is None else pack(unpack(block.packed, len(order))[:, order])
    dosages = None if block.dosages is None else block.dosages.take(order, axis=1)
    wide = {row: scores[order] for row, scores in block.wide.items()}
    return replace(block, packed=packed, wide=wide, dosages=dosages)


def fetched(source: Source, calls: InPlace) -> Iterator[Block]:
    """Fetch the calls that would otherwise be read in place."""
    n = len(source.samples.ids)
    done = 0
    for block in source.blocks:
        for span in spans(len(block.labels), BLOCK_CELLS // n):
            stop = done + span.stop - span.start
            file = PackedFiles([(calls.path, calls.offset, stop)], row_bytes(n))
            yield Block(block.labels[span], file.read(done, stop))
            done = stop
