"""Round 2 (the paper's section 4.6, after Zhong and Zhu 2014): find the predictors that round 1's leaders mask.

The top p1 of round 1 stay. With Q an orthonormal basis of the covariates and those p1, each other predictor x gets
the correlation of its residual with y,

    score = |x'y - (Q'x)'(Q'y)| / (|y| sqrt(x'x - |Q'x|^2)),

and the top p2 = D - p1 join them. `fast/residual_scores.py` does that for every p1 in one pass.
"""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.fast.residual_scores import Leaders, best_residuals, shortlisted
from catsis.paper.round1 import Round1
from catsis.paper.screened import Screened

SMALLEST_P1 = 5


def all_p1(first: Round1, fixed: int | None) -> Ints:
    most = len(first.top)
    return np.array([min(fixed, most)]) if fixed else np.arange(min(SMALLEST_P1, most), most + 1)


def round2(cohort: Cohort, first: Round1, fixed: int | None, threads: int, shortlist: bool = False) -> Leaders:
    """Return the top p2 of `cohort.predictors` for each p1, or for one that is `fixed`."""
    grid = all_p1(first, fixed)
    if shortlist:
        cohort = shortlisted(cohort, first.top.index[: grid[-1]], first.size, threads)
    return best_residuals(cohort, first.top.index, grid, first.size - grid, threads)


def both_rounds(first: Round1, second: Sequence[Leaders], p1: int) -> Screened:
    """Return the D screened predictors. `second` has round 2 for each block of predictors that was scanned."""
    rest = Screened.best_of([part.given(p1) for part in second], first.size - p1)
    return Screened.best_of([first.top[:p1], rest], first.size)
