"""The mixed model's sizes and memory. Light to import, so that a run can plan and refuse before any work."""

import os

from catsis.errors import CatsisError

DENSE = "dense"
ITERATIVE = "iterative"
ITERATIVE_FROM = 2500
ITERATIVE_ON_NUMBERS_FROM = 5000
"""Samples from which it is the quicker. Dosages and other scores than 0, 1 and 2 miss its kernel."""
FORMED_UP_TO = 6000
"""Samples for which the iterative solver, too, keeps the GRM as a matrix."""
KINSHIP_PREDICTORS = 50_000
HELD_CALLS = 1 << 32
"""The GRM of all predictors keeps a gigabyte of them in memory, or as many as the usual one has."""
POOL_CELLS = 1 << 25
POOL_PRODUCTS = 1 << 36
"""Whitening takes n^2 of them for each predictor."""
SMALLEST_POOL = 4096
BYTES_PER_PAIR = 36
"""The GRM in float32 and three factors in float64, with some slack."""
BASE_BYTES = 1e9
"""The pools of whitened predictors, and Python."""
NONADDITIVE_UP_TO = 15_000
NONADDITIVE_AFFORDABLE = 6000
"""Samples. Its kernels are dense, whichever solver the mixed model has."""
KERNEL_PREDICTORS = 10_000
"""Evenly spaced ones tell a distance as well as all do."""
SAMPLES_FOR_VARIANCES = 3000
"""Of the kernels."""
LANDMARKS = 2000
"""The samples that a profile is made of."""


def choose_solver(asked: str | None, samples: int, has_numbers: bool) -> str:
    least = ITERATIVE_ON_NUMBERS_FROM if has_numbers else ITERATIVE_FROM
    return asked or (ITERATIVE if samples >= least else DENSE)


def pool_size(samples: int) -> int:
    return max(SMALLEST_POOL, min(POOL_CELLS // samples, POOL_PRODUCTS // samples**2))


def dense_bytes(samples: int) -> float:
    return BASE_BYTES + BYTES_PER_PAIR * samples**2


def check_nonadditive(samples: int) -> None:
    if samples > NONADDITIVE_UP_TO:
        raise CatsisError(
            f"The non-additive predictor takes at most {NONADDITIVE_UP_TO:,} samples, as its time grows with their "
            f"cube, and this cohort has {samples:,}. Set mixed.nonadditive: false, or analyse a subset "
            "(filters.keep_samples)."
        )


def check_dense_memory(samples: int) -> None:
    """Stop where the machine has under half of what a job would ask for, before it spends hours on the GRM."""
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if dense_bytes(samples) > 2 * memory:
        raise CatsisError(
            f"mixed.solver: dense would need about {dense_bytes(samples) / 1e9:,.0f} GB of memory for {samples:,} "
            f"samples, and this machine has {memory / 1e9:,.0f}. Set mixed.solver: auto, which needs far less."
        )
