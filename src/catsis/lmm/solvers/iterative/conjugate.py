"""P times many variables, by preconditioned conjugate gradients (Hestenes and Stiefel 1952).

Each row of [variable, n] has its own system A, as `systems` defines it, and all share each pass over the genotypes.
"""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError
from catsis.lmm.solvers.iterative.systems import Batch, System
from catsis.parallel import spans

MAX_PASSES = 1000
FORM_TOLERANCE = 0.05
"""A quadratic form's error is at most the square of its solution's."""

CELLS_AT_ONCE = 1 << 23
FEWEST_AT_ONCE = 64


def not_converged() -> CatsisError:
    return CatsisError(
        f"The mixed model's iteration did not converge in {MAX_PASSES:,} passes, so it gives no results. The GRM "
        "is too ill-conditioned, as where the trait has next to no noise. Set mixed.solver: dense if the memory "
        "allows, or take the largest populations or families out by cohort.covariates."
    )


def _iterate(batch: Batch, targets: Floats, solutions: Floats, tolerances: Floats, floors: Floats) -> Floats:
    """Improve `solutions` in place, and return the residuals. As A is at least I, those bound the error in A's norm."""
    residuals = targets.copy()
    last = np.empty_like(targets)
    if solutions.any():
        residuals -= batch.times(solutions)
    directions = np.zeros_like(residuals)
    fits = np.ones(len(targets), np.float32)
    active = np.arange(len(targets))
    for _ in range(MAX_PASSES):
        forms = np.maximum(np.vecdot(targets, solutions), floors)[active]
        going = np.flatnonzero(~(np.vecdot(residuals, residuals) <= tolerances[active] ** 2 * forms))
        if len(going) < len(active):
            last[active] = residuals
            if not len(going):
                return last
            batch = batch.only(going)
            active = active[going]
            residuals = residuals[going]
            directions = directions[going]
            fits = fits[going]
        smoothed = batch.precondition(residuals)
        before = fits
        fits = np.vecdot(residuals, smoothed)
        directions = smoothed + (fits / before)[:, None] * directions
        moved = batch.times(directions)
        steps = (fits / np.vecdot(directions, moved))[:, None]
        if not np.isfinite(steps).all():
            break
        solutions[active] += steps * directions
        residuals -= steps * moved
    raise not_converged()


def p_times(
    systems: Sequence[System],
    rows: Floats,
    tolerance: float | Floats,
    start: Floats | None = None,
    sizes: Floats | None = None,
    unsolved: Floats | None = None,
) -> Floats:
    """Return P x for each row x, under its own system. `start` holds guesses.

    The error's norm under V is at most `tolerance` times the root of x'Px, or of `sizes` where that is more.
    `unsolved` is filled with what is left of x, besides the fixed effects and V times the solution.
    """
    out = np.empty(rows.shape)
    tolerances = np.broadcast_to(tolerance, len(rows))
    for span in spans(len(rows), FEWEST_AT_ONCE * max(CELLS_AT_ONCE // rows.shape[1] // FEWEST_AT_ONCE, 1)):
        batch = Batch(systems[span])
        targets, lengths = batch.prepared(rows[span])
        divisors = np.where(lengths > 0, lengths, np.inf)
        solutions = np.zeros_like(targets)
        roots = np.where(batch.roots > 0, batch.roots, np.inf)
        if start is not None:
            guesses = start[span] / roots / divisors[:, None]
            solutions = batch.project(guesses.astype(np.float32))
        floors = np.zeros(len(targets)) if sizes is None else sizes[span] / divisors**2
        residuals = _iterate(batch, targets, solutions, tolerances[span], floors)
        out[span] = solutions * batch.roots * lengths[:, None]
        if unsolved is not None:
            unsolved[span] = residuals * lengths[:, None] / roots
    return out


def calibrations(systems: Sequence[System], samples: Sequence[Floats]) -> Floats:
    """Return, for each system, x'Px over its approximation, in the sum over its own sample of variables x."""
    owners = np.repeat(np.arange(len(systems)), [len(rows) for rows in samples])
    stacked = np.vstack(samples)
    solved = p_times([systems[own] for own in owners.tolist()], stacked, FORM_TOLERANCE)
    exact = np.bincount(owners, np.vecdot(stacked, solved))
    approximate = np.zeros(len(systems))
    for place, (system, rows) in enumerate(zip(systems, samples, strict=True)):
        xwx = np.square(rows) @ system.weighted.weights
        approximate[place] = system.approximate_xpx(xwx, system.weighted.along(rows)).sum()
    return np.divide(exact, approximate, out=np.ones(len(systems)), where=(exact > 0) & (approximate > 0))
