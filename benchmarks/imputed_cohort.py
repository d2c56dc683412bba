"""Simulate an imputed cohort with a quantitative trait, as an 8-bit BGEN.

Only `DISTINCT` variants are drawn. Their compressed records are then repeated under new names, so that making a large
file costs little more than writing it. That suits measuring time and memory, but not accuracy.
"""

import struct
import zlib
from pathlib import Path

import numpy as np
from cohort import BLOCK, draw_block

DISTINCT = 10_000
CAUSAL = 20


def _probabilities(rng: np.random.Generator, counts: np.ndarray) -> np.ndarray:
    """Return [variant, sample, genotype] in 255ths. Some calls are sure, and the others lean to the frequencies."""
    frequency = counts.mean(axis=1)[:, None, None] / 2
    prior = np.concatenate([(1 - frequency) ** 2, 2 * frequency * (1 - frequency), frequency**2], axis=2)
    doubt = (rng.random((len(counts), 1)) * rng.random(counts.shape, np.float32) ** 6)[..., None]
    cumulative = np.rint(255 * np.cumsum((1 - doubt) * np.eye(3)[counts] + doubt * prior, axis=2))
    return np.diff(cumulative, axis=2, prepend=0).astype(np.uint8)


def _record(probabilities: np.ndarray) -> bytes:
    n = len(probabilities)
    plain = struct.pack("<IHBB", n, 2, 2, 2) + bytes([2]) * n + bytes([0, 8]) + probabilities[:, :2].tobytes()
    packed = zlib.compress(plain, 4)
    return struct.pack("<II", len(packed) + 4, len(plain)) + packed


def _site(chrom: int, number: int) -> bytes:
    names = [f"snp{number}".encode()] * 2 + [str(chrom).encode()]
    alleles = struct.pack("<IHI1sI1s", 100 * number + 100, 2, 1, b"G", 1, b"A")
    return b"".join(struct.pack("<H", len(name)) + name for name in names) + alleles


def write(prefix: Path, n: int, p: int) -> None:
    rng = np.random.default_rng(1)
    records = []
    trait = rng.normal(size=n)
    for block in range(-(-min(p, DISTINCT) // BLOCK)):
        counts = draw_block(rng, n, rng.uniform(0.5, 0.99))
        records += map(_record, _probabilities(rng, counts))
        if block < CAUSAL:
            trait += 0.15 * counts[10] / counts[10].std()
    with Path(f"{prefix}.bgen").open("wb") as file:
        file.write(struct.pack("<4I4sI", 20, 20, p, n, b"bgen", 1 | 2 << 2))  # zlib, layout 2
        for number in range(p):
            file.write(_site(1 + 22 * number // p, number) + records[number % len(records)])
    rows = "".join(f"s{i} s{i} 0 2 {value:.4f}\n" for i, value in enumerate(trait))
    Path(f"{prefix}.sample").write_text(f"ID_1 ID_2 missing sex trait\n0 0 0 D P\n{rows}")
