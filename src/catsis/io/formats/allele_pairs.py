"""From calls that are spelt as two alleles to blocks of counts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from catsis.io.formats.variant_rows import batches
from catsis.io.labels import Label
from catsis.io.store.packing import pack
from catsis.io.store.source import Block
from catsis.io.tables.codings import effect_alleles

UNCALLED = b"\0"
LETTERS = [chr(code) for code in range(256)]
NO_COUNT = 4
"""An uncalled allele adds this, and a sum above 2 is packed as missing."""


class Pairs(NamedTuple):
    """One variant's calls, as a byte for each allele of each sample."""

    label: Label
    first: bytes
    second: bytes
    listed: bytes = b""
    """The alleles that the file gives it, the uncounted one first."""
    names: Sequence[str] = LETTERS
    """The name of the allele that each byte stands for."""


def _tally(alleles: bytes) -> dict[int, int]:
    tally = {}
    rest = alleles.translate(None, UNCALLED)
    while rest:
        others = rest.translate(None, rest[:1])
        tally[rest[0]] = len(rest) - len(others)
        rest = others
    return tally


def _counted(pairs: Pairs) -> tuple[dict[str, int | None], str]:
    """Return the name and byte of each allele to count, and the name of the other one."""
    alleles = pairs.first + pairs.second
    names = pairs.names
    if len(pairs.listed) > 1 and not alleles.translate(None, pairs.listed + UNCALLED):
        return {names[code]: code for code in pairs.listed[1:]}, names[pairs.listed[0]]
    tally = _tally(alleles)
    code_of = {names[code]: code for code in tally}
    effects, other = effect_alleles({names[code]: count for code, count in tally.items()})
    return {effect: code_of.get(effect) for effect in effects}, other


@cache
def _copies_of(allele: int | None) -> bytes:
    return bytes([NO_COUNT, *(code == allele for code in range(1, 256))])


def _block(variants: Sequence[Pairs]) -> Block:
    block = Block()
    firsts = []
    seconds = []
    for pairs in variants:
        effects, other = _counted(pairs)
        block.add_record(pairs.label, other, effects)
        firsts += [pairs.first.translate(_copies_of(code)) for code in effects.values()]
        seconds += [pairs.second.translate(_copies_of(code)) for code in effects.values()]
    counts = np.frombuffer(b"".join(firsts), np.uint8) + np.frombuffer(b"".join(seconds), np.uint8)
    block.packed = pack(counts.reshape(len(firsts), -1))
    return block


def pair_blocks(variants: Iterable[Pairs], samples: int) -> Iterator[Block]:
    return map(_block, batches(variants, samples))
