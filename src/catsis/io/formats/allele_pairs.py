"""From calls that are spelt as two alleles to blocks of counts."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from catsis.io.formats.variant_rows import batches
from catsis.io.labels import Label
from catsis.io.store.packing import pack
from catsis.io.store.source import Block, further_alleles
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
    """By byte."""


def _tally(alleles: bytes) -> dict[int, int]:
    tally = {}
    rest = alleles.translate(None, UNCALLED)
    while rest:
        others = rest.translate(None, rest[:1])
        tally[rest[0]] = len(rest) - len(others)
        rest = others
    return tally


def _counted(pairs: Pairs) -> tuple[list[tuple[str, int | None]], str]:
    """Return the name and byte of each allele to count, and the name of the other one."""
    alleles = pairs.first + pairs.second
    names = pairs.names
    if len(pairs.listed) > 1 and not alleles.translate(None, pairs.listed + UNCALLED):
        return [(names[code], code) for code in pairs.listed[1:]], names[pairs.listed[0]]
    tally = _tally(alleles)
    code_of = {names[code]: code for code in tally}
    effects, other = effect_alleles({names[code]: count for code, count in tally.items()})
    return [(effect, code_of.get(effect)) for effect in effects], other


@cache
def _copies_of(allele: int | None) -> bytes:
    return bytes([NO_COUNT, *(code == allele for code in range(1, 256))])


def _block(variants: Sequence[Pairs]) -> Block:
    sites = []
    firsts = []
    seconds = []
    for pairs in variants:
        effects, other = _counted(pairs)
        name, chrom, pos, _, _ = pairs.label
        sites.append([Label(name, chrom, pos, effect, other) for effect, _ in effects])
        for _, code in effects:
            firsts.append(pairs.first.translate(_copies_of(code)))
            seconds.append(pairs.second.translate(_copies_of(code)))
    counts = np.frombuffer(b"".join(firsts), np.uint8) + np.frombuffer(b"".join(seconds), np.uint8)
    labels = [label for site in sites for label in site]
    return Block(labels, pack(counts.reshape(len(labels), -1)), further_alleles=further_alleles(sites))


def pair_blocks(variants: Iterable[Pairs], samples: int) -> Iterator[Block]:
    return map(_block, batches(variants, samples))
