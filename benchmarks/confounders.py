"""The defaults beside duplicates, sex, batches, families, populations and mixed ploidy, with a known heritability."""

import sys
from itertools import product
from typing import Any

import numpy as np
from harness import HERE, chosen, in_parallel, show
from predictors import Mapped

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome

sys.path.insert(0, str(HERE.parent / "tests"))
from confounded import DESIGNS, analysed, trait

SAMPLES = 300
PREDICTORS = 600
COHORTS = 50
PLANTED = 0.4
UNLINKED = 150_000


def _cell(task: tuple[str, bool, float, int]) -> list[dict[str, Any]]:
    name, binary, heritability, seed = task
    rng = np.random.default_rng([seed, binary, list(DESIGNS).index(name)])
    design = DESIGNS[name](rng, SAMPLES, PREDICTORS)
    figures = analysed(design, trait(rng, design, heritability, binary), folds=0 if heritability else 5)
    return [{"design": name, "binary": binary, **figures, "any_locus": figures["loci"] > 0}]


def noise() -> None:
    table = in_parallel(_cell, product(DESIGNS, (False, True), [0.0], range(COHORTS)))
    show(f"No genetics; means of {COHORTS} cohorts", table.groupby(["design", "binary"]).mean())


def planted() -> None:
    table = in_parallel(_cell, product(DESIGNS, [False], [PLANTED], range(COHORTS)))
    show(f"A heritability of {PLANTED}", table.groupby("design")[["heritability", "structure"]].agg(["mean", "sem"]))


def _among_unlinked(seed: int) -> list[dict[str, Any]]:
    rng = np.random.default_rng(seed)
    samples = 10_000
    genetic = np.zeros(samples)

    def block() -> np.ndarray:
        bits = rng.integers(0, 4, (2000, samples), np.uint8)
        x = ((bits & 1) + (bits >> 1)).astype(np.float32)
        genetic[:] += rng.standard_normal(len(x), np.float32) @ (x - 1)
        return x

    matrix = Matrix.of_scores(block() for _ in range(UNLINKED // 2000))
    cohort = Cohort.whole(matrix, genetic / genetic.std() + rng.normal(size=samples))
    found = Mapped(cohort, Genome.unmapped(cohort))
    return [vars(found.variance().heritability)]


def unlinked() -> None:
    table = in_parallel(_among_unlinked, range(6))
    show(f"A heritability of 0.5 among {UNLINKED:,} SNPs", table[["share", "se"]].agg(["mean", "sem"]))


if __name__ == "__main__":
    chosen([noise, planted, unlinked])
