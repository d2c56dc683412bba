"""VCF text, and BCF through cyvcf2.

Each ALT is a predictor that counts its copies. A haploid call counts 0 or 2, and a half-missing call is missing.
"""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Bools, Bytes
from catsis.errors import CatsisError
from catsis.files.formats.vcf_kernels import parse_calls
from catsis.files.store.packing import MISSING, pack
from catsis.files.store.source import ANY_OTHER_ALLELE, BLOCK_CELLS, Block, Label, Request, Source, allele, position
from catsis.files.tables.cell_values import clean
from catsis.files.tables.samples import Samples
from catsis.files.text import MAX_LINE, check_bgzf_end, open_bytes, too_long

END = re.compile(rb"(?:^|;)END=(\d{1,15})(?:;|$)")
PROVISIONAL = "##INFO=<ID=PR,"
"""PLINK declares this flag in a VCF whose REF alleles it has guessed."""


def _samples(path: Path, names: list[str]) -> Samples:
    if not names:
        raise CatsisError(f"{path}: no samples; it lists sites only. Use the file that has the genotype columns.")
    samples = Samples(str(path), [clean(name) for name in names])
    samples.check_unique()
    return samples


def _is_reference_block(alts: list[str], has_end: bool) -> bool:
    return alts[0] in ANY_OTHER_ALLELE if len(alts) == 1 else has_end and not alts


@dataclass
class _Records:
    """What some records say besides their calls."""

    labels: list[Label] = field(default_factory=list)
    further_alleles: list[int] = field(default_factory=list)
    ends: dict[int, int] = field(default_factory=dict)
    unread: dict[int, Bools] = field(default_factory=dict)
    """By row of a reference block, the samples of depth 0. GATK calls them 0/0 all the same."""

    def add(self, site: Label, alts: list[str]) -> None:
        first = len(self.labels)
        name, chrom, pos, _, ref = site
        self.labels += [Label(name, chrom, pos, allele(alt), ref) for alt in alts or ["."]]
        self.further_alleles += range(first + 1, len(self.labels))

    def mark_reference_block(self, end: int | None, unread: Bools | None) -> None:
        """Describe the record that was added last."""
        row = len(self.labels) - 1
        if end is not None:
            self.ends[row] = end
        if unread is not None and unread.any():
            self.unread[row] = unread

    def block(self, counts: Bytes) -> Block:
        for row, samples in self.unread.items():
            counts[row, samples] = MISSING
        polyploid = np.flatnonzero((counts + np.uint8(1)).max(axis=1) > 3)  # adding 1 wraps MISSING to 0
        wide = {int(row): np.where(counts[row] == MISSING, np.nan, counts[row]) for row in polyploid}
        return Block(self.labels, pack(counts), wide, further_alleles=self.further_alleles, ends=self.ends)


def _no_genotypes(path: Path) -> CatsisError:
    return CatsisError(f"{path}: no genotypes, as no record has a GT field. Dosages and likelihoods are not read.")


@dataclass(frozen=True)
class _Header:
    samples: list[str]
    lines: int
    provisional: bool


def _header(path: Path, stream: io.BufferedReader) -> _Header:
    provisional = False
    for number, raw in enumerate(iter(lambda: stream.readline(MAX_LINE), b""), 1):
        line = raw.decode("utf-8-sig", "replace").rstrip()
        if len(raw) == MAX_LINE:
            raise too_long(path, number)
        if line.startswith("#CHROM\t"):
            return _Header(line.split("\t")[9:], number, provisional)
        if not line.startswith("##") and (line or number > 1 << 20):
            break
        provisional = provisional or line.startswith(PROVISIONAL)
    raise CatsisError(f"{path}: no samples, as it has no tab-separated #CHROM line before its records. Is it a VCF?")


def read_vcf(path: Path, request: Request) -> Source:
    with open_bytes(path) as stream:
        header = _header(path, stream)
    samples = _samples(path, header.samples)
    return Source(samples, _text_blocks(path, samples.ids), states_reference=not header.provisional)


def _text_blocks(path: Path, ids: list[str]) -> Iterator[Block]:
    genotyped = False
    with open_bytes(path) as stream:
        number = _header(path, stream).lines
        while text := stream.read(BLOCK_CELLS):
            rest = stream.readline(MAX_LINE)
            if len(rest) == MAX_LINE:
                raise too_long(path, number + text.count(b"\n") + 1)
            text += rest
            records, tasks, number = _records(path, text, number)
            if not tasks:
                continue
            counts = np.empty((len(tasks), len(ids)), np.uint8)
            row, sample = parse_calls(np.frombuffer(text, np.uint8), np.array(tasks), counts)
            if row >= 0:
                raise _bad_calls(path, text[tasks[row][0] : tasks[row][1]], tasks[row][4], sample, ids)
            genotyped = genotyped or any(task[2] for task in tasks)
            yield records.block(counts)
    if not genotyped:
        raise _no_genotypes(path)


def _lines(text: bytes) -> Iterator[tuple[int, int]]:
    """Yield each line's start, and its stop before any trailing space."""
    start = 0
    while start < len(text):
        following = text.find(b"\n", start) + 1 or len(text) + 1
        stop = following - 1
        while stop > start and text[stop - 1] in b"\r\t ":
            stop -= 1
        yield start, stop
        start = following


def _records(path: Path, text: bytes, number: int) -> tuple[_Records, list[tuple[int, ...]], int]:
    """Split off the fixed fields of whole lines, leaving the calls where they are for `parse_calls`."""
    records = _Records()
    tasks: list[tuple[int, ...]] = []
    for start, stop in _lines(text):
        number += 1
        if stop == start:
            continue
        fields = text[start : min(stop, start + 300)].split(b"\t", 9)
        if len(fields) < 10:
            fields = text[start:stop].split(b"\t", 9)
        if len(fields) < 10:
            raise CatsisError(f"{path}, line {number}: the record ends before its calls. Is the file cut off?")
        chrom, pos, name, ref, alt = b"\t".join(fields[:5]).decode(errors="replace").split("\t")
        alts = [] if alt == "." else alt.split(",")
        records.add(Label(name, chrom, position(pos, path, number), other_allele=allele(ref)), alts)
        calls = start + sum(map(len, fields[:9])) + 9
        has_calls = fields[8] == b"GT" or fields[8].startswith(b"GT:")
        if not has_calls and b"GT" in fields[8].split(b":"):
            raise CatsisError(f"{path}, line {number}: GT is not first in FORMAT. Rewrite it with `bcftools view`.")
        if has_calls and _is_reference_block(alts, b"END=" in fields[7]):
            end = END.search(fields[7])
            records.mark_reference_block(int(end[1]) if end else None, _without_reads(fields[8], text[calls:stop]))
        rows = len(alts) or 1
        tasks += [(calls, stop, alt + 1 if has_calls else 0, rows, number) for alt in range(rows)]
    return records, tasks, number


def _without_reads(layout: bytes, calls: bytes) -> Bools | None:
    keys = layout.split(b":")
    if b"DP" not in keys:
        return None
    place = keys.index(b"DP")
    return np.array([call.split(b":")[place : place + 1] == [b"0"] for call in calls.split(b"\t")])


def _bad_calls(path: Path, text: bytes, number: int, sample: int, ids: list[str]) -> CatsisError:
    calls = text.decode(errors="replace").split("\t")
    if len(calls) != len(ids):
        problem = f"{len(calls):,} calls for {len(ids):,} samples. The file may be cut off: copy it again"
    else:
        problem = (
            f"sample {ids[sample]!r} has {calls[sample][:40]!r}, which is no call of this site's alleles. Correct it"
        )
    return CatsisError(f"{path}, line {number}: {problem}.")


def read_bcf(path: Path, request: Request) -> Source:
    import cyvcf2

    check_bgzf_end(path)
    try:
        reader = cyvcf2.VCF(str(path.absolute()))  # htslib would take some relative names for URLs
    except Exception as error:  # cyvcf2 raises no narrower class
        raise CatsisError(f"{path}: not a readable BCF ({error}). Copy or write it again.") from None
    blocks = _binary_blocks(path, iter(reader), len(reader.samples))
    return Source(_samples(path, reader.samples), blocks, states_reference=PROVISIONAL not in reader.raw_header)


def _binary_blocks(path: Path, stream: Iterator, n: int) -> Iterator[Block]:
    records = _Records()
    rows: list[Bytes] = []
    genotyped = False
    last = "the header"
    while True:
        try:
            record = next(stream, None)
        except Exception as error:
            raise CatsisError(f"{path}: unreadable after {last} ({error}). Copy or write it again.") from None
        if rows and (record is None or len(rows) * n >= BLOCK_CELLS):
            yield records.block(np.array(rows, np.uint8))
            records = _Records()
            rows = []
        if record is None:
            break
        last = f"{record.CHROM}:{record.POS}"
        records.add(Label(record.ID or ".", record.CHROM, str(record.POS), other_allele=allele(record.REF)), record.ALT)
        if _is_reference_block(record.ALT, record.end >= record.POS + len(record.REF)):
            records.mark_reference_block(record.end, record.format("DP")[:, 0] == 0 if "DP" in record.FORMAT else None)
        genotyped = genotyped or "GT" in record.FORMAT
        rows += _binary_counts(record, n)
    if not genotyped:
        raise _no_genotypes(path)


def _binary_counts(record: Any, n: int) -> list[Bytes]:
    rows = len(record.ALT) or 1
    if "GT" not in record.FORMAT:
        return [np.full(n, MISSING, np.uint8)] * rows
    alleles = record.genotype.array()[:, :-1].T.copy()  # -1 is missing, and -2 pads a lower ploidy
    weight = np.where((alleles != -2).sum(axis=0) == 1, 2, 1)
    absent = (alleles == -1).any(axis=0) | (alleles[0] == -2)
    return [np.where(absent, MISSING, weight * (alleles == alt + 1).sum(axis=0)) for alt in range(rows)]
