"""The tests of some predictors, under one fitted model."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.lmm.limits import FEWEST_CONTENDERS
from catsis.lmm.tails import Tails
from catsis.stats.saddlepoint import CHECKED_FROM

NEIGHBOURS = 10
"""On each side of a leading predictor. A variant whose effect its neighbour masks has no score of its own."""
LEADERS_SHARE = 50
"""One place of the pool in this many brings its neighbours."""
CONTENDING = 2.0
"""A predictor with this -log10 p in the first scan is a contender, however many there are."""


def best_places(scores: Floats, size: int) -> Ints:
    """Return the places of the best scores and of the neighbours of the very best, ascending."""
    order = np.argsort(-scores, kind="stable")
    around = order[: size // LEADERS_SHARE, None] + np.arange(-NEIGHBOURS, NEIGHBOURS + 1)
    wanted = np.concatenate([around.clip(0, len(scores) - 1).ravel(), order[:size]])
    first_places = np.sort(np.unique(wanted, return_index=True)[1])
    return np.sort(wanted[first_places][:size])


@dataclass(frozen=True)
class Scores:
    """Of standardised predictors."""

    numerators: Floats
    denominators: Floats
    """NaN for a predictor that is constant, or that the fixed effects explain."""
    exact: bool


@dataclass(frozen=True)
class Associations:
    """NaN marks a predictor that cannot be tested."""

    z: Floats
    se: Floats
    """Of the effect of a standard deviation."""
    neg_log10_p: Floats
    exact: Bools

    @classmethod
    def untested(cls, count: int) -> "Associations":
        z, se, evidence = np.full((3, count), np.nan)
        return cls(z, se, evidence, np.zeros(count, bool))

    @classmethod
    def joined(cls, parts: list["Associations"]) -> "Associations":
        parts = [cls.untested(0), *parts]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in vars(parts[0])))

    def put(self, places: Ints, found: "Associations") -> None:
        for name, column in vars(self).items():
            column[places] = getattr(found, name)

    def copy(self) -> "Associations":
        return Associations(**{name: column.copy() for name, column in vars(self).items()})

    @property
    def evidence(self) -> Floats:
        return np.nan_to_num(self.neg_log10_p)

    @property
    def p(self) -> Floats:
        """Index this for one of them: a scalar's power can differ from an array's in its last digit."""
        return 10**-self.neg_log10_p


def contenders(first: Associations) -> Bools:
    """Flag the predictors that are worth another look, given the first scan."""
    evidence = first.evidence
    flags = evidence >= CONTENDING
    flags[best_places(evidence, FEWEST_CONTENDERS)] = True
    return flags


def tested(tails: Tails, index: Ints, scores: Scores, threads: int, checked_from: float = CHECKED_FROM) -> Associations:
    se = np.sqrt((tails.fit.scale or np.nan) / scores.denominators)
    z = scores.numerators / scores.denominators / se
    evidence = tails.neg_log10_p(index, z, max(checked_from, CHECKED_FROM), threads)
    return Associations(z, se, evidence, np.full(len(index), scores.exact))
