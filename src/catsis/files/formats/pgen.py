"""PLINK 2's pgen, pvar and psam, through pgenlib. Hard calls only."""

import os
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

import numpy as np
import pgenlib

from catsis.errors import CatsisError
from catsis.files.formats.bed import bim_labels
from catsis.files.formats.registry import companions
from catsis.files.labels import Label, allele
from catsis.files.store.packing import MISSING, pack
from catsis.files.store.source import BLOCK_CELLS, Block, ReadTask, Source, further_alleles
from catsis.files.tables.samples import read_pedigree
from catsis.files.text import read_lines
from catsis.parallel import spans


def read_pgen(task: ReadTask) -> Source:
    path = task.path
    pvar, psam = companions(path)
    samples = read_pedigree(psam)
    return Source(samples, _reported(path, pvar, psam, len(samples.ids)), states_reference=_states_reference(path))


def _states_reference(path: Path) -> bool:
    """The top two bits of the header's twelfth byte are 01 if no REF is provisional, as those from a bed are."""
    with path.open("rb") as file:
        header = file.read(12)
    return len(header) == 12 and header[2] > 1 and header[11] >> 6 == 1


def _reported(path: Path, pvar: Path, psam: Path, n: int) -> Iterator[Block]:
    try:
        yield from _blocks(path, pvar, n)
    except RuntimeError as error:
        raise CatsisError(
            f"{path}: pgenlib cannot read it with {pvar.name} and {psam.name} ({str(error).strip()}). "
            "It may be truncated, or the three may not belong together. Copy them again."
        ) from None


def _sites(pvar: Path) -> tuple[Iterator[list[Label]], int, np.ndarray | None]:
    """Return each site's predictors (one for each ALT), the count of sites, and pgenlib's allele offsets."""
    if pvar.suffix == ".bim":
        return ([Label(*label)] for label in bim_labels(pvar)), sum(1 for _ in read_lines(pvar)), None
    reader = pgenlib.PvarReader(os.fsencode(pvar))

    def site(index: int) -> list[Label]:
        name = reader.get_variant_id(index).decode()
        chrom = reader.get_variant_chrom(index).decode()
        pos = str(reader.get_variant_pos(index))
        alleles = [allele(reader.get_allele_code(index, k).decode()) for k in range(reader.get_allele_ct(index))]
        return [Label(name, chrom, pos, effect_allele=alt, other_allele=alleles[0]) for alt in alleles[1:]]

    count = reader.get_variant_ct()
    offsets = reader.get_allele_idx_offsets() if reader.get_max_allele_ct() > 2 else None
    return map(site, range(count)), count, offsets


def _blocks(path: Path, pvar: Path, n: int) -> Iterator[Block]:
    sites, count, offsets = _sites(pvar)
    with pgenlib.PgenReader(os.fsencode(path), n, count, allele_idx_offsets=offsets) as reader:
        pair = np.empty(2 * n, np.int32)
        for span in spans(count, BLOCK_CELLS // n):
            block = list(islice(sites, span.stop - span.start))
            calls = np.empty((len(block), n), np.int8)
            reader.read_range(span.start, span.stop, calls)
            alts = [len(site) for site in block]
            counts = np.repeat(calls.view(np.uint8), alts, axis=0)  # a missing call, -9, is above 2 as a byte
            firsts = np.cumsum(alts) - alts
            for index, first, size in zip(range(span.start, span.stop), firsts, alts, strict=True):
                if size > 1:
                    reader.read_alleles(index, pair)
                    copies = (pair.reshape(n, 2) == np.arange(1, size + 1)[:, None, None]).sum(axis=2)
                    counts[first : first + size] = np.where(pair[::2] < 0, MISSING, copies)
            labels = [label for site in block for label in site]
            yield Block(labels, pack(counts), further_alleles=further_alleles(block))
