"""Draw a large cohort of sibling pairs from two populations, as bed/bim/fam, with a trait and its true effects.

Linkage blocks have 20 variants. Thirty large effects have a tenth of the variance, small ones at 4% of the variants
have 30%, and the populations' means differ by 0.2. All effects lie on the odd chromosomes.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

from catsis.io.store.packing import MISSING, pack

BLOCK = 20
CHROMOSOMES = 22
FST = 0.01
CROSSOVERS = 1.5
LARGE = 30
SMALL = 0.04
UNCALLED = 0.005


def _founders(rng: np.random.Generator, populations: np.ndarray) -> np.ndarray:
    """Return [variant, haplotype]. Along a block, a haplotype mostly keeps the quantile that it drew before."""
    quantiles = rng.random((BLOCK, len(populations)), np.float32)
    keeps = rng.random(quantiles.shape, np.float32) < rng.uniform(0.5, 0.97)
    for variant in range(1, BLOCK):
        quantiles[variant] = np.where(keeps[variant], quantiles[variant - 1], quantiles[variant])
    shared = rng.uniform(0.08, 0.5)
    frequencies = rng.normal(shared, np.sqrt(FST * shared * (1 - shared)), (BLOCK, 2)).clip(0.02, 0.98)
    return quantiles < frequencies.astype(np.float32)[:, populations]


def _standard(values: np.ndarray) -> np.ndarray:
    return (values - values.mean(axis=-1, keepdims=True)) / values.std(axis=-1, keepdims=True)


def draw(prefix: Path, samples: int, variants: int, seed: int) -> None:
    rng = np.random.default_rng(seed)
    families = np.arange(samples) // 2
    of_haplotypes = np.arange(4 * families[-1] + 4) // 4 % 2
    blocks = variants // BLOCK
    chromosomes = 1 + np.arange(blocks * BLOCK) // BLOCK * CHROMOSOMES // blocks
    odd = np.flatnonzero(chromosomes % 2)
    effects = np.zeros((2, len(chromosomes)))
    effects[0, rng.choice(odd, LARGE, replace=False)] = rng.choice([-1, 1], LARGE)
    small = odd[rng.random(len(odd)) < SMALL]
    effects[1, small] = rng.normal(size=len(small))

    values = np.zeros((2, samples))
    strands = np.zeros((2, samples), np.int64)
    with prefix.with_suffix(".bed").open("wb") as bed:
        bed.write(bytes([0x6C, 0x1B, 1]))
        for start in range(0, len(chromosomes), BLOCK):
            is_new = start == 0 or chromosomes[start] > chromosomes[start - 1]
            strands ^= rng.random(strands.shape) < (0.5 if is_new else CROSSOVERS * CHROMOSOMES / blocks)
            haplotypes = 4 * families + np.array([[0], [2]]) + strands
            counts = _founders(rng, of_haplotypes)[:, haplotypes].sum(axis=1, dtype=np.uint8)
            own = effects[:, start : start + BLOCK]
            causal = own.any(axis=0)
            values += own[:, causal] @ _standard(counts[causal].astype(float))
            counts.put(rng.integers(counts.size, size=round(UNCALLED * counts.size)), MISSING)
            bed.write(pack(counts).tobytes())

    genetic = np.sqrt([0.1, 0.3]) @ _standard(values)
    y = genetic + 0.2 * (families % 2) + rng.normal(0, np.sqrt(0.6), samples)
    names = [f"snp{place}" for place in range(len(chromosomes))]
    ids = {"FID": [f"f{family}" for family in families], "IID": [f"s{sample}" for sample in range(samples)]}
    plain = {"sep": "\t", "index": False}
    sites = {
        "chrom": chromosomes,
        "name": names,
        "cm": 0,
        "pos": 1000 * (1 + np.arange(len(names)) - np.searchsorted(chromosomes, chromosomes)),
        "a": "A",
        "b": "G",
    }
    pd.DataFrame(sites).to_csv(prefix.with_suffix(".bim"), header=False, **plain)
    fam = pd.DataFrame(ids).assign(father=0, mother=0, sex=2, trait=-9)
    fam.to_csv(prefix.with_suffix(".fam"), header=False, **plain)
    traits = pd.DataFrame(ids).assign(y=y, case=(y > np.quantile(y, 0.9)) * 1, genetic=genetic)
    traits.to_csv(prefix.with_suffix(".pheno"), float_format="%.5f", **plain)
    truth = pd.DataFrame({"variant": names, "large": effects[0], "small": effects[1]})
    truth[effects.any(axis=0)].to_csv(prefix.with_suffix(".truth.tsv"), **plain)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    parser.add_argument("--samples", type=int, default=40_000)
    parser.add_argument("--variants", type=int, default=44_000)
    parser.add_argument("--seed", type=int, default=1)
    draw(**vars(parser.parse_args()))
