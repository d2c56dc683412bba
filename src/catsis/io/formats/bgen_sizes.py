"""Checks each size that a BGEN declares against the file, before the library allocates anything by it."""

import math
import os
import struct
from dataclasses import dataclass
from pathlib import Path

from catsis.errors import CatsisError

MAGICS = (b"bgen", bytes(4))
UNCOMPRESSED, ZLIB, ZSTD = range(3)
MOST_ALLELE_BYTES = 1 << 24
MOST_RECORD_BYTES = 1 << 29
MOST_PLOIDY = 63
READ_AHEAD = 256
AGAIN = "Copy or download it again."


class _Cursor:
    def __init__(self, path: Path, descriptor: int) -> None:
        self.path = path
        self.descriptor = descriptor
        self.size = os.fstat(descriptor).st_size
        self.at = 0
        self.place = "the header"
        self._start = 0
        self._buffer = b""

    def fault(self, problem: str) -> CatsisError:
        return CatsisError(f"{self.path}, {self.place}: {problem}. The file is cut off or damaged. {AGAIN}")

    def skip(self, count: int) -> None:
        if self.at + count > self.size:
            raise self.fault(f"it needs {count:,} bytes from byte {self.at:,}, but the file ends at {self.size:,}")
        self.at += count

    def number(self, width: int) -> int:
        start = self.at - self._start
        if not 0 <= start <= len(self._buffer) - width:
            self._start = self.at
            self._buffer = os.pread(self.descriptor, READ_AHEAD, self.at)
            start = 0
        self.skip(width)
        return int.from_bytes(self._buffer[start : start + width], "little")


@dataclass(frozen=True)
class Header:
    first_variant: int
    """Its byte."""
    variants: int
    samples: int
    compression: int
    layout: int
    has_ids: bool


def check_header(path: Path, descriptor: int) -> Header:
    cursor = _Cursor(path, descriptor)
    start = os.pread(descriptor, 20, 0)
    if len(start) < 20 or start[16:] not in MAGICS:
        raise CatsisError(f"{path}: not a BGEN, as its bytes 17 to 20 are not `bgen`. Decompress it if it is gzipped.")
    offset, length, variants, samples = struct.unpack("<4I", start[:16])
    if not 20 <= length <= offset <= cursor.size - 4:
        raise cursor.fault(f"it declares {length:,} bytes and variants from byte {offset + 4:,} of {cursor.size:,}")
    cursor.skip(length)
    flags = cursor.number(4)
    header = Header(offset + 4, variants, samples, flags & 3, flags >> 2 & 15, bool(flags >> 31))
    if header.layout not in (1, 2) or header.compression > ZSTD:
        raise CatsisError(
            f"{path}: has layout {header.layout} and compression {header.compression}, which are not those of BGEN "
            "1.1 to 1.3. Write it again with qctool, or copy it again."
        )
    if not samples:
        raise CatsisError(f"{path}: no samples. Use the file that has the genotypes.")
    if header.has_ids:
        _check_ids(cursor, header)
    return header


def _check_ids(cursor: _Cursor, header: Header) -> None:
    cursor.place = "the sample IDs"
    end = cursor.at + cursor.number(4)
    listed = cursor.number(4)
    if listed != header.samples or not cursor.at + 2 * listed <= end <= header.first_variant:
        raise cursor.fault(f"{listed:,} are declared, up to byte {end:,}, for {header.samples:,} samples")
    for _ in range(listed):
        cursor.skip(cursor.number(2))
    if cursor.at > end:
        raise cursor.fault(f"they run past their declared end at byte {end:,}")


def _most_bytes(samples: int, alleles: int) -> int:
    """Of a record at 32 bits a probability."""
    values = max(MOST_PLOIDY * alleles, math.comb(alleles + 7, 8))
    return min(10 + samples * (1 + 4 * values), MOST_RECORD_BYTES)


def _check_variant(cursor: _Cursor, header: Header) -> None:
    if header.layout == 1 and cursor.number(4) != header.samples:
        raise cursor.fault(f"it is not of the header's {header.samples:,} samples")
    for _ in ("ID", "rsID", "chromosome"):
        cursor.skip(cursor.number(2))
    cursor.skip(4)
    alleles = 2 if header.layout == 1 else cursor.number(2)
    for _ in range(alleles):
        length = cursor.number(4)
        if length > MOST_ALLELE_BYTES:
            raise cursor.fault(f"it declares an allele of {length:,} bases")
        cursor.skip(length)
    if header.layout == 1:
        cursor.skip(cursor.number(4) if header.compression else 6 * header.samples)
        return
    stored = cursor.number(4)
    end = cursor.at + stored
    unpacked = cursor.number(4) if header.compression else stored
    if not alleles or end < cursor.at or not 10 + header.samples <= unpacked <= _most_bytes(header.samples, alleles):
        raise cursor.fault(f"it declares {unpacked:,} bytes for {header.samples:,} samples and {alleles} alleles")
    cursor.skip(end - cursor.at)


def check_variants(path: Path, descriptor: int, header: Header) -> None:
    cursor = _Cursor(path, descriptor)
    cursor.skip(header.first_variant)
    total = f"{header.variants:,}"
    for variant in range(1, header.variants + 1):
        cursor.place = f"variant {variant:,} of {total}"
        _check_variant(cursor, header)
    if cursor.at < cursor.size:
        raise CatsisError(
            f"{path}: {cursor.size - cursor.at:,} bytes follow the {total} variants that its header declares. "
            "If files were joined, use cat-bgen, or list them all in cohort.predictors. Otherwise copy it again."
        )
