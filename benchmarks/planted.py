"""Traits planted in real genotypes. Every effect lies on every other chromosome, so a locus on the rest is false."""

import functools
from dataclasses import dataclass

import numpy as np
import pandas as pd
from public import DATA, read_cohort

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome

LOCI = {"mice_hs": 8, "yeast_cross": 5, "maize_panel": 3, "listeria_cross": 2}
"""Together they have a quarter of the variance."""
OF_LOCI = 0.25
OF_FAMILIES = 0.05
LEAST_FREQUENCY = 0.05


def _listeria() -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    """A dominant marker's calls are taken as missing."""
    table = pd.read_csv(DATA / "listeria_cross/listeria.csv", dtype=str)
    markers = table.filter(regex=r"^D\w+M")
    calls = markers[2:].map({"A": 0, "H": 1, "B": 2}.get).astype(float)
    return calls, markers.iloc[0], 1 + 1e6 * markers.iloc[1].astype(float)


def _genotypes_and_map(name: str) -> tuple[pd.DataFrame, pd.Series, pd.Series]:
    if name == "listeria_cross":
        return _listeria()
    genotypes = read_cohort(name)[0]
    if name == "yeast_cross":
        sites = genotypes.columns.to_series().str.split("_", expand=True)
        return genotypes, sites[1], sites[2]
    if name == "maize_panel":
        sites = pd.read_csv(DATA / name / "mdp_genotype_test.hmp.txt", sep="\t", usecols=[2, 3])
        return genotypes, sites.iloc[:, 0], sites.iloc[:, 1]
    sites = pd.read_csv(DATA / name / f"{name}.bim", sep=r"\s+", header=None, dtype=str)
    return genotypes, sites[0], sites[3]


@functools.lru_cache(maxsize=1)
def mapped_cohort(name: str) -> tuple[Cohort, Genome]:
    genotypes, chromosomes, positions = _genotypes_and_map(name)
    cohort = Cohort.whole(Matrix.of_scores([genotypes.to_numpy().T]))
    return cohort, Genome(chromosomes.factorize()[0], positions.to_numpy(float))


@dataclass(frozen=True)
class Planted:
    cohort: Cohort
    genome: Genome
    loci: np.ndarray
    is_null: np.ndarray
    """For each predictor: its chromosome has no effect."""


def plant(name: str, binary: bool, background: float, seed: int) -> Planted:
    """A binary trait's cases are the top quarter. With a background, the mice's families add an effect of their own."""
    cohort, genome = mapped_cohort(name)
    rng = np.random.default_rng([seed, binary, background > 0])
    is_null = genome.chromosomes % 2 == 1
    carriers = np.flatnonzero(~is_null)
    scores = cohort.scores(carriers)
    frequency = np.nanmean(scores, axis=1) / np.maximum(np.nanmax(scores, axis=1), 1)
    loci = rng.choice(carriers[np.abs(frequency - 0.5) < 0.5 - LEAST_FREQUENCY], LOCI[name], replace=False)
    parts = [
        (OF_LOCI, rng.choice([-1, 1], len(loci)) @ cohort.standardised(loci)),
        (background, rng.normal(size=len(carriers)) @ cohort.standardised(carriers)),
    ]
    if name == "mice_hs" and background:
        genotypes, phenotypes = read_cohort(name)
        family = phenotypes["family"].reindex(genotypes.index).factorize()[0]
        parts.append((OF_FAMILIES, rng.normal(size=family.max() + 1)[family]))
    parts.append((1 - sum(share for share, _ in parts), rng.normal(size=cohort.n)))
    y = sum(np.sqrt(share) * part / part.std() for share, part in parts)
    if binary:
        y = (y > np.quantile(y, 0.75)) * 1.0
    return Planted(Cohort.whole(cohort.matrix, y), genome, loci, is_null)
