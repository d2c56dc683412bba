"""For each locus, the fewest predictors that hold its effect with a chance of 95%."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.products import correlations

COVERAGE = 0.95
PURITY = 0.5
"""The least |r| between two members of a set."""
PURITY_CHECKED_ON = 1000
RIVAL = 0.3
"""A predictor with less |r| than this cannot stand in for a pick."""
TIE = 1e-3
"""Identical columns differ by rounding alone, and a set takes all or none of them."""


class Chances(NamedTuple):
    """Which predictor carries one effect."""

    predictors: Ints
    """Ascending, with the pick among them."""
    probabilities: Floats


@dataclass(frozen=True)
class CredibleSet:
    """Empty for a locus that cannot be narrowed."""

    predictors: Ints
    """The likeliest first."""
    probabilities: Floats
    r2: Floats
    """With the locus's pick."""


EMPTY = CredibleSet(np.empty(0, np.int64), np.empty(0), np.empty(0))


def covering(probabilities: Floats) -> Ints:
    """Return the places of the likeliest that reach the coverage; none if all together fall short."""
    order = np.argsort(-probabilities, kind="stable")
    last = int(np.searchsorted(np.cumsum(probabilities[order]), COVERAGE))
    if last == len(order):
        return order[:0]
    return order[probabilities[order] >= probabilities[order[last]] * (1 - TIE)]


def _is_pure(cohort: Cohort, members: Ints) -> bool:
    return bool(np.abs(correlations(cohort, members[evenly(len(members), PURITY_CHECKED_ON)])).min() >= PURITY)


def credible_sets(cohort: Cohort, picks: Ints, effects: list[Chances]) -> list[CredibleSet]:
    """A set always holds its pick, and so an effect that has moved to a predictor unlike the pick gets none."""
    sets: list[CredibleSet] = []
    taken: list[set[int]] = []
    for pick, (index, probabilities) in zip(picks, effects, strict=True):
        likeliest = covering(probabilities)
        start = np.searchsorted(index, pick)
        places = likeliest if start in likeliest else np.append(likeliest, start)
        members = index[places]
        if not len(likeliest) or set(index[likeliest]) in taken or not _is_pure(cohort, members):
            sets.append(EMPTY)
        else:
            sets.append(CredibleSet(members, probabilities[places], cohort.r2(members, pick)))
            taken.append(set(index[likeliest]))
    return sets
