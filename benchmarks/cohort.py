"""Simulate a case-control cohort in 20-variant linkage blocks, as bed, bim, fam and a table of the true effects."""

import argparse
from pathlib import Path

import numpy as np

from catsis.io.formats.bed import MAGIC
from catsis.io.store.packing import MISSING, pack

BLOCK = 20
LEVELS = 1 << 16
MISSING_SHARE = 0.005


def draw_block(rng: np.random.Generator, n: int, linkage: float) -> np.ndarray:
    """Each haplotype keeps its uniform draw from one variant to the next with probability `linkage`."""
    uniform, renewal = rng.bit_generator.random_raw(BLOCK * n).view(np.uint16).reshape(2, BLOCK, 2, n)
    kept = renewal < int(linkage * LEVELS)
    for site in range(1, BLOCK):
        uniform[site] += (uniform[site - 1] - uniform[site]) * kept[site]  # many times quicker than np.where
    frequency = rng.normal(rng.uniform(0.05, 0.5), 0.03, (BLOCK, 1, 1)).clip(0.02, 0.5)
    alleles = (uniform < (frequency * LEVELS).astype(np.uint16)).view(np.uint8)
    return alleles[:, 0] + alleles[:, 1]


def write(prefix: Path, n: int, p: int, causal: int, masked: int, effect: float, seed: int) -> None:
    rng = np.random.default_rng(seed)
    blocks = -(-p // BLOCK)
    kinds = dict(zip(rng.permutation(blocks - 1).tolist(), ["causal"] * causal + ["masked"] * masked, strict=False))
    risk = rng.logistic(size=n)
    truth = ["variant\trole"]
    with Path(f"{prefix}.bed").open("wb") as bed:
        bed.write(MAGIC)
        for block in range(blocks):
            kind = kinds.get(block) if effect else None
            counts = draw_block(rng, n, 0.85 if kind == "masked" else rng.uniform(0.5, 0.99))
            if kind:
                lead, hidden = ((row - row.mean()) / row.std() for row in counts[[10, 12]])
                cancelled = lead - np.mean(lead * hidden) * hidden  # leaves `hidden` no marginal trend
                risk += effect * (2.5 * cancelled if kind == "masked" else rng.choice([-1, 1]) * lead)
                truth += [f"snp{block * BLOCK + 10}\tcausal"]
                if kind == "masked":
                    truth.append(f"snp{block * BLOCK + 12}\tmasked")
            counts.flat[rng.integers(counts.size, size=rng.binomial(counts.size, MISSING_SHARE))] = MISSING
            bed.write(pack(counts[: p - block * BLOCK]).data)
    status = 1 + (risk > np.quantile(risk, 1 - 1043 / 4099))
    Path(f"{prefix}.fam").write_text("".join(f"s{i} s{i} 0 0 2 {value}\n" for i, value in enumerate(status)))
    Path(f"{prefix}.bim").write_text("".join(f"{1 + 22 * j // p} snp{j} 0 {1000 * j + 1000} A G\n" for j in range(p)))
    Path(f"{prefix}.truth.tsv").write_text("\n".join(truth) + "\n")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("prefix", type=Path)
    for name, default in {
        "samples": 4099,
        "variants": 731_442,
        "causal": 20,
        "masked": 3,
        "effect": 0.3,
        "seed": 1,
    }.items():
        parser.add_argument(f"--{name}", type=type(default), default=default)
    write(*vars(parser.parse_args()).values())
