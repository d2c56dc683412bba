"""VCF text. `vcf_records` says how calls are counted, and `vcf_dosages` how dosages are."""

import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from catsis.arrays import Bools, Bytes
from catsis.errors import CatsisError
from catsis.io.formats.dosage_probe import vcf_layouts
from catsis.io.formats.number_kernels import parse_field
from catsis.io.formats.vcf_dosages import FieldTally, FieldValues, takes_dosages, warn_of_last_line
from catsis.io.formats.vcf_kernels import parse_calls
from catsis.io.formats.vcf_records import (
    PROVISIONAL,
    Ploidies,
    Records,
    is_reference_block,
    named_samples,
    no_genotypes,
)
from catsis.io.labels import Label, allele, position
from catsis.io.store.dosages import Dosages, of_counts
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.tables.samples import Samples
from catsis.io.text import MAX_LINE, open_bytes, too_long

END = re.compile(rb"(?:^|;)END=(\d{1,15})(?:;|$)")
POLYPLOID = re.compile(rb"[/|][\d.]+[/|]")


@dataclass(frozen=True)
class _Header:
    samples: list[str]
    lines: int
    provisional: bool


class _Calls(NamedTuple):
    """What `parse_calls` needs for one row."""

    start: int
    stop: int
    alt: int
    """0 without a GT."""
    alts: int
    line: int


class _Field(NamedTuple):
    """A record's DS, HDS or GP."""

    name: str
    place: int


@dataclass(frozen=True)
class _Parsed:
    """Whole lines whose fixed fields are split off. The calls are left where they are, for the kernels."""

    path: Path
    text: bytes
    records: Records
    calls: list[_Calls]
    fields: dict[int, _Field]
    """By a record's first row."""
    last_line: int

    def counts(self, calls: list[_Calls], ids: list[str]) -> Bytes:
        counts = np.empty((len(calls), len(ids)), np.uint8)
        row, sample = parse_calls(np.frombuffer(self.text, np.uint8), np.array(calls), counts)
        if row >= 0:
            raise self._fault(calls[row], sample, ids, "no call of this site's alleles. Correct it")
        return counts

    def block(self, ids: list[str]) -> Block:
        if not self.fields:
            return self.records.block(self.counts(self.calls, ids))
        dosages = np.empty((len(self.calls), len(ids)), np.uint16)
        hard = dict.fromkeys(range(len(self.calls)))
        for first, field in self.fields.items():
            rows = slice(first, first + self.calls[first].alts)
            self._read_field(field, self.calls[rows], ids, dosages[rows])
            for row in range(rows.start, rows.stop):
                del hard[row]
        return self.records.dosage_block(dosages, {row: self.counts([self.calls[row]], ids)[0] for row in hard})

    def _read_field(self, field: _Field, calls: list[_Calls], ids: list[str], out: Dosages) -> None:
        first = calls[0]
        found = FieldValues.empty(field.name, len(calls), len(ids))
        text = np.frombuffer(self.text, np.uint8)
        has_gt = first.alt > 0
        bad = parse_field(text, first.start, first.stop, field.place, has_gt, found.values, found.counts, found.ploidy)
        if bad >= 0:
            raise self._fault(first, bad, ids, f"a call whose {field.name} is no number. Correct it")
        if not found.counts.all():
            out[:] = of_counts(self.counts(calls, ids))
        fault = found.encode(out)
        if fault:
            raise self._fault(first, fault[1], ids, fault[0])

    def _fault(self, row: _Calls, sample: int, ids: list[str], what: str) -> CatsisError:
        calls = self.text[row.start : row.stop].decode(errors="replace").split("\t")
        if len(calls) != len(ids):
            problem = f"{len(calls):,} calls for {len(ids):,} samples. The file may be cut off: copy it again"
        else:
            sample = min(sample, len(ids) - 1)
            problem = f"sample {ids[sample]!r} has {calls[sample][:40]!r}, which is {what}"
        return CatsisError(f"{self.path}, line {row.line}: {problem}.")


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
    calls = task.request.calls
    tally = FieldTally(path, calls, takes_dosages(calls, vcf_layouts(path)))
    return Source(samples, _text_blocks(path, samples, tally), states_reference=not header.provisional)


def _text_blocks(path: Path, samples: Samples, tally: FieldTally) -> Iterator[Block]:
    ploidies = Ploidies(samples)
    with open_bytes(path) as stream:
        number = _header(path, stream).lines
        while text := stream.read(BLOCK_CELLS):
            rest = stream.readline(MAX_LINE)
            if len(rest) == MAX_LINE:
                raise too_long(path, number + text.count(b"\n") + 1)
            text += rest
            is_unended = not text.endswith(b"\n")
            parsed = _records(path, text + b"\n" if is_unended else text, number, tally, ploidies)
            number = parsed.last_line
            if parsed.calls:
                yield parsed.block(samples.ids)
            if is_unended and parsed.fields:
                warn_of_last_line(path, number)
    tally.report()
    if not tally.records:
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


def _records(path: Path, text: bytes, number: int, tally: FieldTally, ploidies: Ploidies) -> _Parsed:
    records = Records(ploidies)
    tasks: list[_Calls] = []
    dosage_fields = {}
    for start, stop in _lines(text):
        number += 1
        if stop == start:
            continue
        fields = text[start : min(stop, start + 300)].split(b"\t", 9)
        if len(fields) < 10:
            fields = text[start:stop].split(b"\t", 9)
        if len(fields) < 10:
            raise CatsisError(f"{path}, line {number}: the record ends before its calls. Is the file cut off?")
        chrom, pos, name, ref, alt, _, filters = b"\t".join(fields[:7]).decode(errors="replace").split("\t")
        alts = [] if alt == "." else alt.split(",")
        records.add(Label(name, chrom, position(pos, path, number), other_allele=allele(ref)), alts, filters)
        calls = start + sum(map(len, fields[:9])) + 9
        keys = fields[8].decode(errors="replace").split(":")
        has_calls = keys[0] == "GT"
        if not has_calls and "GT" in keys:
            raise CatsisError(f"{path}, line {number}: GT is not first in FORMAT. Rewrite it with `bcftools view`.")
        if has_calls and records.wants_ploidies():
            _note_ploidies(text[calls:stop], ploidies)
        if has_calls and is_reference_block(alts, b"END=" in fields[7]):
            end = END.search(fields[7])
            records.mark_reference_block(int(end[1]) if end else None, _without_reads(fields[8], text[calls:stop]))
        field = tally.field_to_read(keys, chrom, len(alts))
        if field:
            dosage_fields[len(tasks)] = _Field(field, keys.index(field))
        rows = len(alts) or 1
        tasks += [_Calls(calls, stop, alt + 1 if has_calls else 0, rows, number) for alt in range(rows)]
    return _Parsed(path, text, records, tasks, dosage_fields, number)


def _note_ploidies(calls: bytes, ploidies: Ploidies) -> None:
    """A missing call shows none, as it is often written ./. at any ploidy."""
    if ploidies.most == 2 and not POLYPLOID.search(calls):
        return
    genotypes = [call.partition(b":")[0].lstrip(b"/|") for call in calls.split(b"\t")]
    if len(genotypes) == len(ploidies.of_samples):  # otherwise the record is refused when it is parsed
        ploidies.add(np.array([0 if b"." in each else 1 + each.count(b"/") + each.count(b"|") for each in genotypes]))


def _without_reads(layout: bytes, calls: bytes) -> Bools | None:
    keys = layout.split(b":")
    if b"DP" not in keys:
        return None
    place = keys.index(b"DP")
    return np.array([call.split(b":")[place : place + 1] == [b"0"] for call in calls.split(b"\t")])
