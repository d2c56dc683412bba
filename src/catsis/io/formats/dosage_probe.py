"""Whether a file holds dosages, from its header or its first records alone."""

import struct
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from catsis.errors import CatsisError
from catsis.io.formats.registry import has_format
from catsis.io.text import MAX_LINE, open_bytes

FIELDS = ("DS", "HDS", "GP")
"""Of a VCF. The first that a record has is read."""
FIRST_RECORDS = 100
PGEN_MAGIC = b"\x6c\x1b"
PGEN_BLOCK = 1 << 16
FIXED_DOSAGE_MODES = (0x03, 0x04)
INDEXED_MODES = (0x10, 0x11, 0x30, 0x31)
SEPARATE_INDEX_MODES = (0x20, 0x21)
DOSAGE_BITS = 0x60


def dosage_field(keys: Sequence[str]) -> str | None:
    return next((field for field in FIELDS if field in keys), None)


def has_dosages(path: Path) -> bool:
    """A file that cannot be read has none; converting it says what is wrong.

    A VCF or BCF may have a GT field too, which `cohort.calls: auto` prefers. So `dosage` suits any file with dosages.
    """
    try:
        if has_format(path, "pgen"):
            return pgen_has_dosages(path)
        is_oxford = path.is_file() and (has_format(path, "bgen") or has_format(path, "gen"))
        return is_oxford or any(map(dosage_field, format_keys(path)))
    except (CatsisError, OSError):
        return False


def format_keys(path: Path) -> list[list[str]]:
    """Return the FORMAT keys of the first records, if it is a VCF or a BCF."""
    if has_format(path, "bcf"):
        import cyvcf2

        with suppress(Exception):  # cyvcf2 raises no narrower class, and the conversion will report it
            return [record.FORMAT for record in islice(cyvcf2.VCF(str(path.absolute())), FIRST_RECORDS)]
    if not has_format(path, "vcf"):
        return []
    with open_bytes(path) as stream:
        lines = iter(lambda: stream.readline(MAX_LINE), b"")
        records = (line.split(b"\t", 9) for line in lines if line.strip() and not line.startswith(b"#"))
        return [b"".join(fields[8:9]).decode(errors="replace").split(":") for fields in islice(records, FIRST_RECORDS)]


def pgen_has_dosages(path: Path) -> bool:
    """Look at the type of each record, which the header lists in blocks."""
    size = path.stat().st_size
    with path.open("rb") as file:
        header = file.read(12)
        if len(header) < 12 or not header.startswith(PGEN_MAGIC):
            return False
        mode, variants, _, control = struct.unpack("<BIIB", header[2:])
        if mode in SEPARATE_INDEX_MODES and path.suffix != ".pgi":
            return pgen_has_dosages(Path(f"{path}.pgi"))
        if mode not in INDEXED_MODES:
            return mode in FIXED_DOSAGE_MODES
        if control & 0x0C != 0x04:  # types of four bits, or fewer, cannot say "dosage"
            return False
        other_bytes = (control & 3) + 1 + (control >> 4 & 3)  # each record's length, and its count of alleles
        at = 12 + 8 * -(-variants // PGEN_BLOCK)
        while variants and at < size:
            count = min(variants, PGEN_BLOCK)
            file.seek(at)
            if (np.frombuffer(file.read(count), np.uint8) & DOSAGE_BITS).any():
                return True
            at += count * (1 + other_bytes)
            if control >> 6 == 3:  # a bit for each record says whether its REF is provisional
                at += -(-count // 8)
            variants -= count
    return False
