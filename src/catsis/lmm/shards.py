"""The iterative solver's first scan as jobs: one fits the null models, and each of the others tests a block.

Arrays pass between them. The results are those of a single job, to the last digit.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from catsis.arrays import Ints
from catsis.lmm.classes import ClassSetup
from catsis.lmm.score_test import Associations
from catsis.lmm.solvers.iterative.scan import LocoFits
from catsis.lmm.solvers.iterative.solver import IterativeSolver
from catsis.lmm.stage import Setup
from catsis.parallel import blas_limit, share

Arrays = dict[str, Any]


def fit_null(setup: Setup) -> Arrays:
    """Return no arrays for the dense solver, or for several classes, whose scans are not scattered."""
    solver = None if isinstance(setup, ClassSetup) else setup.for_tests
    if not isinstance(solver, IterativeSolver):
        return {}
    with blas_limit(1):
        return solver.null_fits(setup.loco.parts).arrays()


def _adopting(setup: Setup, null: Arrays) -> IterativeSolver:
    """Hand the solver its null models."""
    solver = setup.for_tests
    assert isinstance(solver, IterativeSolver)
    with blas_limit(1):
        solver.nulls = LocoFits.of_arrays(solver.cohort, solver.grm, setup.loco.parts, null)
    return solver


def scan_shard(setup: Setup, null: Arrays, genes: list[Ints], shard: tuple[int, int]) -> Arrays:
    with blas_limit(1):
        places, tests = _adopting(setup, null).null_fits(setup.loco.parts).first_scan(*shard)
    of_genes = setup.gene_tests(genes[share(len(genes), *shard)])
    return {"places": places, "genes": of_genes.to_records(index=False), **vars(tests.take(places))}


def gather(setup: Setup, null: Arrays, shards: Iterable[Arrays]) -> pd.DataFrame:
    """Hand the solver its first scan, and return the genes' tests."""
    solver = _adopting(setup, null)
    solver.scan = Associations.untested(len(solver.cohort.predictors))
    of_genes = []
    for shard in shards:
        of_genes.append(shard.pop("genes"))
        solver.scan.put(shard.pop("places"), Associations(**shard))
    return pd.DataFrame(np.concatenate(of_genes))
