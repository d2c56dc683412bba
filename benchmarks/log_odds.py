"""Do the 95% intervals of the mixed model's log-odds cover the truth, for large effects and rare variants?"""

from itertools import product
from typing import Any

import numpy as np
from harness import chosen, in_parallel, loci_of, show
from scipy.optimize import brentq
from scipy.special import expit

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome
from catsis.traits import trait_of

SAMPLES = 800
SIBLINGS = 4
VARIANTS = 300
CHROMOSOMES = 3
DRAWS = 20
FREQUENCIES = (0.005, 0.05, 0.3)
EFFECTS = (-2.0, 2.0)
CASE_RATES = (0.1, 0.3)
BACKGROUND = 0.7
"""The standard deviation of the polygenic term in log-odds, in the half of the cohorts that have one."""


def _cohort(frequency: float, effect: float, case_rate: float, seed: int) -> Cohort:
    """The first variant has the effect. A covariate has log-odds of 0.7, and the samples are sibships."""
    rng = np.random.default_rng([seed, int(1000 * frequency), effect > 0, int(100 * case_rate)])
    frequencies = np.append(frequency, rng.uniform(0.1, 0.5, VARIANTS - 1))
    parents = rng.random((2, 2, VARIANTS, SAMPLES // SIBLINGS)) < frequencies[:, None]
    x = np.where(rng.random((2, VARIANTS, SAMPLES)) < 0.5, *parents.repeat(SIBLINGS, axis=3)).sum(axis=0) * 1.0
    covariate = rng.normal(size=SAMPLES)
    polygenic = rng.normal(size=VARIANTS - VARIANTS // CHROMOSOMES) @ x[VARIANTS // CHROMOSOMES :]
    eta = effect * x[0] + 0.7 * covariate + BACKGROUND * (seed % 2) * polygenic / polygenic.std()
    eta += brentq(lambda intercept: expit(intercept + eta).mean() - case_rate, -100, 100)
    y = (rng.random(SAMPLES) < expit(eta)) * 1.0
    return Cohort(Matrix.of_scores([x]), np.arange(SAMPLES), np.arange(VARIANTS), y, covariate[None], trait=trait_of(y))


def _estimates(task: tuple[float, float, float, int]) -> list[dict[str, Any]]:
    frequency, effect, case_rate, _ = task
    genome = Genome(np.arange(VARIANTS) * CHROMOSOMES // VARIANTS, 1.0 + np.arange(VARIANTS))
    loci = loci_of(_cohort(*task), genome)
    found = {"scores.tsv": (loci.tests.effect[0], loci.tests.se[0])}
    if 0 in loci.leads:
        found["loci.tsv"] = (loci.effects[loci.leads == 0][0], loci.se[loci.leads == 0][0])
    cell = {"frequency": frequency, "effect": effect, "cases": case_rate}
    return [
        {**cell, "table": table, "estimate": estimate, "se": se, "covers": abs(estimate - effect) <= 1.96 * se}
        for table, (estimate, se) in found.items()
        if np.isfinite(estimate)
    ]


def coverage() -> None:
    table = in_parallel(_estimates, product(FREQUENCIES, EFFECTS, CASE_RATES, range(DRAWS)))
    figures = {
        "cohorts": ("covers", "size"),
        "mean": ("estimate", "mean"),
        "se": ("se", "mean"),
        "coverage": ("covers", "mean"),
    }
    show("A planted variant's log-odds", table.groupby(["table", "frequency", "effect", "cases"]).agg(**figures))
    show("In all", table.groupby("table")["covers"].agg(["size", "mean"]))


if __name__ == "__main__":
    chosen([coverage])
