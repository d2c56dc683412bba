"""VCF text, and BCF through cyvcf2.

Each ALT is a predictor that counts its copies. A haploid call counts 0 or 2, and a half-missing call is missing.
"""

import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes
from catsis.errors import CatsisError
from catsis.files.cells import clean
from catsis.files.packing import MISSING, pack
from catsis.files.samples import Samples
from catsis.files.source import BLOCK_CELLS, Block, Label, Request, Source, allele, position
from catsis.files.text import MAX_LINE, check_bgzf_end, open_bytes, too_long
from catsis.files.vcf_kernels import parse_calls


def _samples(path: Path, names: list[str]) -> Samples:
    if not names:
        raise CatsisError(f"{path}: no samples; it lists sites only. Use the file that has the genotype columns.")
    samples = Samples(str(path), [clean(name) for name in names])
    samples.check_unique()
    return samples


def _labels(name: str, chrom: str, pos: str, ref: str, alts: list[str]) -> list[Label]:
    return [Label(name, chrom, pos, allele(alt), allele(ref)) for alt in alts or ["."]]


def _block(labels: list[Label], counts: Bytes) -> Block:
    polyploid = np.flatnonzero((counts + np.uint8(1)).max(axis=1) > 3)  # adding 1 wraps MISSING to 0
    wide = {int(row): np.where(counts[row] == MISSING, np.nan, counts[row]) for row in polyploid}
    return Block(labels, pack(counts), wide)


def _no_genotypes(path: Path) -> CatsisError:
    return CatsisError(f"{path}: no genotypes, as no record has a GT field. Dosages and likelihoods are not read.")


def _header(path: Path, stream: io.BufferedReader) -> tuple[list[str], int]:
    """Return the sample names and the header's last line number."""
    for number, raw in enumerate(iter(lambda: stream.readline(MAX_LINE), b""), 1):
        line = raw.decode("utf-8-sig", "replace").rstrip()
        if len(raw) == MAX_LINE:
            raise too_long(path, number)
        if line.startswith("#CHROM\t"):
            return line.split("\t")[9:], number
        if not line.startswith("##") and (line or number > 1 << 20):
            break
    raise CatsisError(f"{path}: no samples, as it has no tab-separated #CHROM line before its records. Is it a VCF?")


def read_vcf(path: Path, request: Request) -> Source:
    with open_bytes(path) as stream:
        samples = _samples(path, _header(path, stream)[0])
    return Source(samples, _text_blocks(path, samples.ids))


def _text_blocks(path: Path, ids: list[str]) -> Iterator[Block]:
    genotyped = False
    with open_bytes(path) as stream:
        number = _header(path, stream)[1]
        while text := stream.read(BLOCK_CELLS):
            rest = stream.readline(MAX_LINE)
            if len(rest) == MAX_LINE:
                raise too_long(path, number + text.count(b"\n") + 1)
            text += rest
            labels, tasks, number = _records(path, text, number)
            if not tasks:
                continue
            counts = np.empty((len(tasks), len(ids)), np.uint8)
            row, sample = parse_calls(np.frombuffer(text, np.uint8), np.array(tasks), counts)
            if row >= 0:
                raise _bad_calls(path, text[tasks[row][0] : tasks[row][1]], tasks[row][4], sample, ids)
            genotyped = genotyped or any(task[2] for task in tasks)
            yield _block(labels, counts)
    if not genotyped:
        raise _no_genotypes(path)


def _records(path: Path, text: bytes, number: int) -> tuple[list[Label], list[tuple[int, ...]], int]:
    """Split off the fixed fields of whole lines, leaving the calls where they are for `parse_calls`."""
    labels: list[Label] = []
    tasks: list[tuple[int, ...]] = []
    start = 0
    while start < len(text):
        number += 1
        following = text.find(b"\n", start) + 1 or len(text) + 1
        stop = following - 1
        while stop > start and text[stop - 1] in b"\r\t ":
            stop -= 1
        fields = text[start : min(stop, start + 300)].split(b"\t", 9)
        if len(fields) < 10 and stop > start:
            fields = text[start:stop].split(b"\t", 9)
            if len(fields) < 10:
                raise CatsisError(f"{path}, line {number}: the record ends before its calls. Is the file cut off?")
        if stop > start:
            chrom, pos, name, ref, alt = b"\t".join(fields[:5]).decode(errors="replace").split("\t")
            alts = [] if alt == "." else alt.split(",")
            site = _labels(name, chrom, position(pos, path, number), ref, alts)
            calls = start + sum(map(len, fields[:9])) + 9
            has_calls = fields[8] == b"GT" or fields[8].startswith(b"GT:")
            if not has_calls and b"GT" in fields[8].split(b":"):
                raise CatsisError(f"{path}, line {number}: GT is not first in FORMAT. Rewrite it with `bcftools view`.")
            labels += site
            tasks += [(calls, stop, (k + 1) * has_calls, len(site), number) for k in range(len(site))]
        start = following
    return labels, tasks, number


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
    return Source(_samples(path, reader.samples), _binary_blocks(path, iter(reader), len(reader.samples)))


def _binary_blocks(path: Path, records: Iterator, n: int) -> Iterator[Block]:
    labels: list[Label] = []
    rows: list[Bytes] = []
    genotyped, last = False, "the header"
    while True:
        try:
            record = next(records, None)
        except Exception as error:
            raise CatsisError(f"{path}: unreadable after {last} ({error}). Copy or write it again.") from None
        if rows and (record is None or len(rows) * n >= BLOCK_CELLS):
            yield _block(labels, np.array(rows, np.uint8))
            labels, rows = [], []
        if record is None:
            break
        last = f"{record.CHROM}:{record.POS}"
        site = _labels(record.ID or ".", record.CHROM, str(record.POS), record.REF, record.ALT)
        labels += site
        if "GT" not in record.FORMAT:
            rows += [np.full(n, MISSING, np.uint8)] * len(site)
            continue
        genotyped = True
        alleles = record.genotype.array()[:, :-1].T.copy()  # -1 is missing, and -2 pads a lower ploidy
        weight, absent = 1 + ((alleles != -2).sum(axis=0) == 1), (alleles == -1).any(axis=0) | (alleles[0] == -2)
        rows += [np.where(absent, MISSING, weight * (alleles == k + 1).sum(axis=0)) for k in range(len(site))]
    if not genotyped:
        raise _no_genotypes(path)
