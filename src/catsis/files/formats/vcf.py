"""VCF text. `vcf_records` says how calls are counted."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from catsis.arrays import Bools
from catsis.errors import CatsisError
from catsis.files.formats.vcf_kernels import parse_calls
from catsis.files.formats.vcf_records import PROVISIONAL, Records, is_reference_block, named_samples, no_genotypes
from catsis.files.labels import Label, allele, position
from catsis.files.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.files.text import MAX_LINE, open_bytes, too_long

END = re.compile(rb"(?:^|;)END=(\d{1,15})(?:;|$)")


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


def read_vcf(task: ReadTask) -> Source:
    path = task.path
    with open_bytes(path) as stream:
        header = _header(path, stream)
    samples = named_samples(path, header.samples)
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
                start, stop, _, _, line = tasks[row]
                raise _bad_calls(f"{path}, line {line}", text[start:stop], sample, ids)
            genotyped = genotyped or any(alt for _, _, alt, _, _ in tasks)
            yield records.block(counts)
    if not genotyped:
        raise no_genotypes(path)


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


def _records(path: Path, text: bytes, number: int) -> tuple[Records, list[tuple[int, ...]], int]:
    """Split off the fixed fields of whole lines, leaving the calls where they are for `parse_calls`.

    Returns the records, that function's tasks with the line number added to each, and the last line's number.
    """
    records = Records()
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
        if has_calls and is_reference_block(alts, b"END=" in fields[7]):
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


def _bad_calls(place: str, text: bytes, sample: int, ids: list[str]) -> CatsisError:
    calls = text.decode(errors="replace").split("\t")
    if len(calls) != len(ids):
        problem = f"{len(calls):,} calls for {len(ids):,} samples. The file may be cut off: copy it again"
    else:
        problem = (
            f"sample {ids[sample]!r} has {calls[sample][:40]!r}, which is no call of this site's alleles. Correct it"
        )
    return CatsisError(f"{place}: {problem}.")
