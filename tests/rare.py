"""Cohorts with genes of rare variants."""

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome

DESIGNS = ("unrelated", "sibships", "populations")
SIBLINGS = 5


def draw(rng, frequencies, n, design):
    """Return unlinked variants. The two populations are the halves, with an Fst of 0.05."""
    frequencies = frequencies[:, None]
    if design == "populations":
        own = rng.beta(19 * frequencies, 19 * (1 - frequencies), (len(frequencies), 2))
        frequencies = own.repeat(n // 2, axis=1)
    if design != "sibships":
        return (rng.random((2, len(frequencies), n), np.float32) < frequencies).sum(axis=0, dtype=np.float32)
    parents = rng.random((2, 2, len(frequencies), n // SIBLINGS), np.float32) < frequencies
    first, second = parents.repeat(SIBLINGS, axis=-1)
    return np.where(rng.integers(0, 2, first.shape, bool), first, second).sum(axis=0, dtype=np.float32)


def exome(seed, n, genes, common=1000, design="unrelated", variants=12):
    """Return a cohort without a trait, its genome, and each gene's variants.

    The common variants come first, on two chromosomes, and the genes lie on a third. A gene has that many variants on
    average, whose frequencies are even on the log scale, from one copy to 1%.
    """
    rng = np.random.default_rng(seed)
    sizes = rng.integers(2, 2 * variants - 1, genes)
    frequencies = np.append(
        rng.uniform(0.1, 0.5, common), np.exp(rng.uniform(np.log(0.5 / n), np.log(0.01), sizes.sum()))
    )
    blocks = np.array_split(frequencies, -(-len(frequencies) // 2000))
    cohort = Cohort.whole(Matrix.of_scores(draw(rng, block, n, design) for block in blocks))
    chromosomes = np.minimum(cohort.predictors * 2 // common, 2)
    shares = np.concatenate([cohort.frequencies(block) for block in cohort.blocks(cohort.predictors)])
    members = np.split(np.arange(common, len(frequencies)), np.cumsum(sizes)[:-1])
    members = [own[(shares[own] > 0) & (shares[own] <= 0.01)] for own in members]
    return cohort, Genome(chromosomes, 1.0 + cohort.predictors), [own for own in members if len(own)]


def liability(rng, cohort, genome, design, h2=0.3):
    """The common variants have that share of it. Families and populations differ in their environment too."""
    common = np.flatnonzero(genome.chromosomes < 2)
    polygenic = rng.normal(size=len(common)) @ cohort.standardised(common)
    size = {"unrelated": 1, "sibships": SIBLINGS, "populations": cohort.n // 2}[design]
    shared = rng.normal(size=cohort.n // size).repeat(size)
    return np.sqrt([h2, 0.1, 0.9 - h2]) @ [polygenic / polygenic.std(), shared, rng.normal(size=cohort.n)]


def reference_exome():
    """What SKAT was given: sibships with a covariate, their genome, and their genes, of which six have effects."""
    cohort, genome, genes = exome(1, 1000, 24, common=400, design="sibships")
    rng = np.random.default_rng(2)
    age = rng.normal(50, 10, cohort.n)
    y = liability(rng, cohort, genome, "sibships") + 0.03 * age
    for number, own in enumerate(genes[:6]):
        y += 0.6 * (rng.choice([-1, 1], len(own)) if number % 2 else np.ones(len(own))) @ cohort.scores(own)
    return (
        Cohort(
            cohort.matrix, cohort.samples, cohort.predictors, y, age[None], trait=Cohort.whole(cohort.matrix, y).trait
        ),
        genome,
        genes,
    )
