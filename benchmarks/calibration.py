"""Do the mixed model's p-values hold in the tail, and does noise give no loci? Every design meets every trait."""

from typing import Any

import numpy as np
from designs import CHROMOSOMES, DESIGNS, TRAITS
from harness import chosen, in_parallel, loci_of, prepared, show

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome
from catsis.paper import round1
from catsis.paper.forward import forward

LEVEL = 1e-4
MAPPED = 2000
NULLS = 20_000
"""Of each frequency, in each cohort."""
GENOTYPES = 10
TRAITS_EACH = 4
NOISE_COHORTS = 200
NO_LEADS = 1e-300


def _null_rates(task: tuple[str, int]) -> list[dict[str, Any]]:
    """The null variants are unlinked, so that each is a draw of its own. They make one chromosome, without effects."""
    name, seed = task
    design = DESIGNS[name](np.random.default_rng([seed, list(DESIGNS).index(name)]), 1000)
    mapped = design.common(MAPPED)
    nulls = {"common": design.common(NULLS, linked=False), "rare": design.rare(NULLS)}
    matrix = Matrix.of_scores([mapped, *nulls.values()])
    kinds = np.repeat(["mapped", *nulls], [MAPPED, *map(len, nulls.values())])
    genome = Genome((kinds != "mapped").astype(int), np.zeros(len(kinds)))
    rows = []
    for trait, transform in list(TRAITS.items()) * TRAITS_EACH:
        cohort = Cohort.whole(matrix, transform(design.liability(mapped)))
        tests = loci_of(cohort, genome, loco=True, q=NO_LEADS).tests
        for kind in nulls:
            own = (kinds == kind) & np.isfinite(tests.p)
            counts = {
                "draws": own.sum(),
                "ours": (tests.p[own] < LEVEL).sum(),
                "chisq": (tests.chisq[own] > 15.137).sum(),
            }
            rows.append({"design": name, "trait": trait, "variants": kind, **counts})
    return rows


def tails() -> None:
    table = in_parallel(_null_rates, [(name, seed) for name in DESIGNS for seed in range(GENOTYPES)])
    totals = table.groupby(["design", "trait", "variants"], sort=False).sum()
    show("Draws", totals["draws"].unstack(sort=False))
    rates = totals[["ours", "chisq"]].div(LEVEL * totals["draws"], axis=0)
    show(f"The rate of p < {LEVEL:g} among null variants, over what it should be", rates.unstack(sort=False))


def _any_locus(task: tuple[str, int]) -> list[dict[str, Any]]:
    name, seed = task
    design = DESIGNS[name](np.random.default_rng([seed, list(DESIGNS).index(name), 1]), 500)
    parts = [design.common(MAPPED), design.rare(MAPPED)]
    matrix = Matrix.of_scores(parts)
    chromosomes = np.concatenate([np.arange(len(x)) * CHROMOSOMES // len(x) for x in parts])
    genome = Genome(chromosomes, np.zeros(len(chromosomes)))
    rows = []
    for trait, transform in TRAITS.items():
        cohort = prepared(Cohort.whole(matrix, transform(design.noise())), np.ones(matrix.samples, bool))[0]
        loci = loci_of(cohort, genome)
        screened = forward(cohort, round1.rank(cohort, round1.scan(cohort, "cat-sis")))
        rows.append({"design": name, "trait": trait, "mixed": len(loci.leads) > 0, "forward": len(screened) > 0})
    return rows


def noise() -> None:
    table = in_parallel(_any_locus, [(name, seed) for name in DESIGNS for seed in range(NOISE_COHORTS)])
    shares = table.groupby(["design", "trait"], sort=False).mean()
    show(f"Of {NOISE_COHORTS} cohorts of pure noise, the share with any pick", shares.unstack(sort=False))


if __name__ == "__main__":
    chosen([tails, noise])
