"""Ways to map the loci of a small cohort, and to look at its scan."""

import numpy as np

from catsis.lmm.genome import Genome
from catsis.lmm.solvers.choice import compute_grm, solver_for
from catsis.lmm.stage import Setup

SOLVERS = ["dense", "iterative"]


def genome_of(count, chromosomes):
    """Equal chromosomes, with a variant every kilobase."""
    numbers = np.arange(count) * chromosomes // count
    return Genome(numbers, 1000.0 * (1 + np.arange(count) - np.searchsorted(numbers, numbers)))


def solver_of(cohort, solver=None, seed=1):
    return solver_for(cohort, compute_grm(cohort, solver, seed))


def setup_of(cohort, genome=None, threads=1, solver=None, loco=None):
    return Setup.of(compute_grm(cohort, solver, threads=threads), genome or Genome.unmapped(cohort), loco)


def loci_of(cohort, genome=None, threads=1, solver=None, loco=None, q=0.1):
    return setup_of(cohort, genome, threads, solver, loco).loci(q)


class Analysis:
    """The whole stage."""

    def __init__(self, cohort, genome=None, threads=1, solver=None, q=0.1):
        self.setup = setup_of(cohort, genome, threads, solver)
        self.loci = self.setup.loci(q)
        self.predictor, self.validated = self.setup.predictor(self.loci.selection, seed=1)

    def variance(self, structure=()):
        return self.setup.variance(self.loci.selection, self.validated, structure)


def f2(seed, n, chromosomes=8, markers=15):
    """Return the genotypes of a cross, with 7 cM between markers."""
    rng = np.random.default_rng(seed)
    crossovers = rng.random((2, chromosomes, markers, n)) < np.append(0.5, [0.07] * (markers - 1))[:, None]
    return np.logical_xor.accumulate(crossovers, axis=2).sum(axis=0).reshape(-1, n) * 1.0


def axis_labels(figure):
    """Return the boxes of the labels under a scan, as they are drawn."""
    figure.draw_without_rendering()
    return [label.get_window_extent() for label in figure.axes[0].get_xticklabels()]
