"""The demo cohort: simulated genotypes in linkage blocks, with effects that only round 2 can find."""

from pathlib import Path

import numpy as np

from catsis.arrays import Bools, Bytes, Floats
from catsis.io.formats.bed import MAGIC
from catsis.io.store.packing import MISSING, pack
from catsis.io.writing.tsv import write_table
from catsis.io.writing.whole_files import whole, write_text

SAMPLES = 600
BLOCKS = 2000
BLOCK_SIZE = 10
CHROMOSOMES = 10
DIRECT = 4
MASKED = 2
SEED = 2017


def _genotypes(rng: np.random.Generator) -> Bytes:
    """Alleles are thresholds on a Gaussian series that is autocorrelated within each block."""
    latent = rng.standard_normal((BLOCKS, BLOCK_SIZE, 2, SAMPLES), np.float32)
    for site in range(1, BLOCK_SIZE):
        latent[:, site] = 0.9 * latent[:, site - 1] + np.sqrt(1 - 0.9**2) * latent[:, site]
    threshold = rng.uniform(0.1, 1.0, (BLOCKS, 1, 1, 1)) + rng.normal(0, 0.05, (BLOCKS, BLOCK_SIZE, 1, 1))
    return (latent > threshold).sum(axis=2, dtype=np.uint8).reshape(-1, SAMPLES)


def _standard(counts: Bytes) -> Floats:
    return (counts - counts.mean()) / counts.std()


def _trait(rng: np.random.Generator, counts: Bytes) -> tuple[Bools, dict[int, str]]:
    """Return who is a case, and the role of each site that has an effect."""
    sites = rng.choice(BLOCKS, DIRECT + MASKED, replace=False) * BLOCK_SIZE + 4
    eta = np.full(SAMPLES, -1.0)
    roles = dict.fromkeys(sites.tolist(), "causal")
    for site in sites[:DIRECT]:
        eta += rng.choice([-0.8, 0.8]) * _standard(counts[site])
    for site in sites[DIRECT:]:  # the neighbour's own effect cancels what it borrows, so it shows no marginal trend
        partner = _standard(counts[site])
        neighbour = _standard(counts[site + 1])
        eta += 1.7 * (partner - np.mean(partner * neighbour) * neighbour)
        roles[site + 1] = "masked"
    return rng.random(SAMPLES) < 1 / (1 + np.exp(-eta)), roles


def write_demo(bed: Path, bim: Path, fam: Path, truth: Path) -> None:
    rng = np.random.default_rng(SEED)
    counts = _genotypes(rng)
    cases, roles = _trait(rng, counts)
    counts[rng.random(counts.shape, np.float32) < 0.005] = MISSING

    with whole(bed) as scratch:
        scratch.write_bytes(MAGIC + pack(counts).tobytes())
    each = len(counts) // CHROMOSOMES
    write_text(bim, "".join(f"{1 + j // each}\tsnp{j}\t0\t{5000 * (1 + j % each)}\tA\tG\n" for j in range(len(counts))))
    write_text(fam, "".join(f"demo{i} demo{i} 0 0 0 {2 if case else 1}\n" for i, case in enumerate(cases)))
    write_table(truth, {"predictor": [f"snp{site}" for site in roles], "role": roles.values()})
