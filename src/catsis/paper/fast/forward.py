"""Forward screening without a pass over the genotypes for each pick.

The picks are guessed within a small working set. One pass then checks the whole guess, since `best_residuals` gives
the leaders after every prefix of it. Picks up to the first wrong guess are certain, and the rest is guessed again.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.fast.residual_scores import best_residuals, nested_basis
from catsis.paper.screened import best
from catsis.stats.linear import MIN_VARIANCE_LEFT, residualise, squared_lengths

LEADERS = 256
WORKING_CELLS = 1 << 25


class Choice(NamedTuple):
    predictor: int | None
    r: float = 0.0
    is_certain: bool = True
    """It is not if all candidates failed only the SPA check, as a later predictor may then pass."""


Choose = Callable[[Floats, Ints, Floats], Choice]


def _guess(cohort: Cohort, choose: Choose, picks: list[int], working: Ints, most: int, threads: int) -> Ints:
    """Continue the picks as though the ascending working set held every predictor."""
    basis = nested_basis(cohort, np.array(picks, np.int64), threads)
    y = basis[0]
    x = cohort.standardised(working)
    along = x @ basis[1:].T
    product = x @ y - along @ (basis[1:] @ y)
    left = 1 - squared_lengths(along)
    while len(picks) < most - 1:
        scores = np.abs(product) / np.sqrt(np.where(left >= MIN_VARIANCE_LEFT, left, np.inf))
        order = best(scores, working, len(working))
        pick = choose(basis, working[order], scores[order]).predictor
        if pick is None:
            break
        picks.append(pick)
        row = residualise(basis[1:], x[np.searchsorted(working, pick)])
        row /= np.linalg.norm(row)
        basis = np.vstack([basis, row])
        along = x @ row
        product -= along * (row @ y)
        left -= along**2
    return np.array(picks, np.int64)


def forward_picks(cohort: Cohort, choose: Choose, likely: Ints, most: int, threads: int) -> dict[int, float]:
    """Return at most `most` picks in order, each with its r. The first working set is the start of `likely`."""
    picks: dict[int, float] = {}
    places = LEADERS
    while len(picks) < most:
        working = np.sort(likely[: max(LEADERS, WORKING_CELLS // cohort.n)])
        guess = _guess(cohort, choose, list(picks), working, most, threads)
        steps = range(len(picks), len(guess) + 1)
        leaders = best_residuals(cohort, guess, steps, [places] * len(steps), threads, f"Forward, {len(picks)} picked")
        basis = nested_basis(cohort, guess, threads)
        for step in steps:
            candidates = leaders.given(step)
            choice = choose(basis[: 1 + len(cohort.covariates) + step], candidates.index, candidates.score)
            if choice.predictor is not None:
                picks[choice.predictor] = choice.r
            elif choice.is_certain or len(candidates) < places:
                return picks
            else:
                places *= 8
            if step == len(guess) or guess[step] != choice.predictor:
                break
        likely = np.concatenate([guess[len(picks) - 1 :], leaders.index[np.argsort(-leaders.score)], working])
        likely = likely[np.sort(np.unique(likely, return_index=True)[1])]
        likely = likely[likely >= 0]
    return picks
