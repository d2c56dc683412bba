"""VCF text. Python splits off the fixed fields, and the kernels parse the calls where they lie.

`vcf_records` says how calls and dosages are counted.
"""

import io
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from catsis.arrays import Bools, Bytes
from catsis.errors import CatsisError
from catsis.io.formats.ploidies import Ploidies
from catsis.io.formats.vcf_kernels import MOST_VALUES, parse_calls, parse_field
from catsis.io.formats.vcf_records import PROVISIONAL, Records, encode_field, is_reference_block, warn_of_last_line
from catsis.io.labels import position
from catsis.io.store.dosages import Dosages, of_counts
from catsis.io.store.source import BLOCK_CELLS, Block, ReadTask, Source
from catsis.io.text import MAX_LINE, open_bytes, too_long

END = re.compile(rb"(?:^|;)END=(\d{1,15})(?:;|$)")
POLYPLOID = re.compile(rb"[/|][\d.]+[/|]")
Calls = tuple[int, int, int, int, int]
"""One row for `parse_calls`: where the calls start and stop, the ALT to count (0 without a GT), the ALTs, the line."""


def read_vcf(task: ReadTask) -> Source:
    with open_bytes(task.path) as stream:
        names, _, is_provisional = _header(task.path, stream)
    records = Records(task, names)
    return Source(records.samples, _blocks(task.path, records), states_reference=not is_provisional)


def _header(path: Path, stream: io.BufferedReader) -> tuple[list[str], int, bool]:
    """Return the samples, the number of the header's last line, and whether REF is provisional."""
    provisional = False
    for number, raw in enumerate(iter(lambda: stream.readline(MAX_LINE), b""), 1):
        line = raw.decode("utf-8-sig", "replace").rstrip()
        if len(raw) == MAX_LINE:
            raise too_long(path, number)
        if line.startswith("#CHROM\t"):
            return line.split("\t")[9:], number, provisional
        if not line.startswith("##") and (line or number > 1 << 20):
            break
        provisional = provisional or line.startswith(PROVISIONAL)
    raise CatsisError(f"{path}: no samples, as it has no tab-separated #CHROM line before its records. Is it a VCF?")


def _blocks(path: Path, records: Records) -> Iterator[Block]:
    with open_bytes(path) as stream:
        _, number, _ = _header(path, stream)
        while text := stream.read(BLOCK_CELLS):
            rest = stream.readline(MAX_LINE)
            if len(rest) == MAX_LINE:
                raise too_long(path, number + text.count(b"\n") + 1)
            is_unended = not (rest or text).endswith(b"\n")
            text += rest + b"\n" if is_unended else rest
            hard: list[Calls] = []
            for start, stop in _lines(text):
                number += 1
                if stop > start:
                    hard += _add_record(records, text, start, stop, number)
            if is_unended and records.dosages:
                warn_of_last_line(path, number)
            if records.block.labels:
                yield records.finish_block(_counts(records, text, hard))
    records.finish_file()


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


def _add_record(records: Records, text: bytes, start: int, stop: int, number: int) -> list[Calls]:
    """Return the record's rows if its GT is to be read, which is done for a whole block at once."""
    path = records.path
    fields = text[start : min(stop, start + 300)].split(b"\t", 9)
    if len(fields) < 10:
        fields = text[start:stop].split(b"\t", 9)
    if len(fields) < 10:
        raise CatsisError(f"{path}, line {number}: the record ends before its calls. Is the file cut off?")
    chrom, pos, name, ref, alt, _, filters = b"\t".join(fields[:7]).decode(errors="replace").split("\t")
    alts = [] if alt == "." else alt.split(",")
    keys = fields[8].decode(errors="replace").split(":")
    has_gt = keys[0] == "GT"
    if not has_gt and "GT" in keys:
        raise CatsisError(f"{path}, line {number}: GT is not first in FORMAT. Rewrite it with `bcftools view`.")
    field = records.add((name, chrom, position(pos, path, number)), ref, alts, filters, keys)
    start += sum(map(len, fields[:9])) + 9
    if has_gt and records.wants_ploidies():
        _note_ploidies(text[start:stop], records.ploidies)
    if has_gt and is_reference_block(alts, b"END=" in fields[7]):
        end = END.search(fields[7])
        records.mark_reference_block(int(end[1]) if end else None, _without_reads(keys, text[start:stop]))
    count = len(alts) or 1
    rows = [(start, stop, alt + 1 if has_gt else 0, count, number) for alt in range(count)]
    if not field:
        return rows
    records.add_dosages(_dosages(records, text, rows, field, keys), shows_ploidy=has_gt or field != "DS")
    return []


def _counts(records: Records, text: bytes, rows: list[Calls]) -> Bytes:
    counts = np.empty((len(rows), len(records.samples.ids)), np.uint8)
    row, sample = parse_calls(np.frombuffer(text, np.uint8), np.array(rows, np.int64).reshape(-1, 5), counts)
    if row >= 0:
        raise _fault(records, text, rows[row], "no call of this site's alleles. Correct it", sample)
    return counts


def _dosages(records: Records, text: bytes, rows: list[Calls], field: str, keys: list[str]) -> Dosages:
    n = len(records.samples.ids)
    start, stop, _, alts, _ = rows[0]
    width = {"DS": alts, "HDS": 2, "GP": min((alts + 1) * (alts + 2) // 2, MOST_VALUES)}[field]
    values = np.empty((n, width), np.float32)
    counts, ploidy = np.empty((2, n), np.uint8)
    raw = np.frombuffer(text, np.uint8)
    if (bad := parse_field(raw, start, stop, keys.index(field), "GT" in keys, values, counts, ploidy)) >= 0:
        raise _fault(records, text, rows[0], f"a call whose {field} is no number. Correct it", bad)
    dosages = np.empty((alts, n), np.uint16) if counts.all() else of_counts(_counts(records, text, rows))
    if fault := encode_field(field, values, counts, ploidy, dosages):
        raise _fault(records, text, rows[0], *fault)
    return dosages


def _fault(records: Records, text: bytes, row: Calls, what: str, sample: int) -> CatsisError:
    ids = records.samples.ids
    start, stop, _, _, line = row
    calls = text[start:stop].decode(errors="replace").split("\t")
    if len(calls) != len(ids):
        problem = f"{len(calls):,} calls for {len(ids):,} samples. The file may be cut off: copy it again"
    else:
        sample = min(sample, len(ids) - 1)
        problem = f"sample {ids[sample]!r} has {calls[sample][:40]!r}, which is {what}"
    return CatsisError(f"{records.path}, line {line}: {problem}.")


def _note_ploidies(calls: bytes, ploidies: Ploidies) -> None:
    """A missing call shows none, as it is often written ./. at any ploidy."""
    if ploidies.most == 2 and not POLYPLOID.search(calls):
        return
    genotypes = [call.partition(b":")[0].lstrip(b"/|") for call in calls.split(b"\t")]
    if len(genotypes) == len(ploidies.of_samples):  # otherwise the record is refused when it is parsed
        ploidies.add(np.array([0 if b"." in each else 1 + each.count(b"/") + each.count(b"|") for each in genotypes]))


def _without_reads(keys: list[str], calls: bytes) -> Bools | None:
    if "DP" not in keys:
        return None
    place = keys.index("DP")
    return np.array([call.split(b":")[place : place + 1] == [b"0"] for call in calls.split(b"\t")])
