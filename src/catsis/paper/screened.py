"""The paper's sizes D and d (section 4.6), the rule for ranking, and the result of any screen."""

import math
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints

DECIMALS = 10
"""Scores are ranked after rounding, so that identical columns tie whatever order their sums were taken in."""


def screen_size(n: int) -> int:
    """D = [n / ln n], to the nearest integer.

    >>> screen_size(4099), final_size(4099)
    (493, 117)
    """
    return math.floor(n / math.log(n) + 0.5)


def final_size(n: int) -> int:
    """d = [n^0.8 / ln n^0.8]."""
    return math.floor(n**0.8 / math.log(n**0.8) + 0.5)


def best(keys: Floats, index: Ints, count: int) -> Ints:
    """Return the places of the `count` largest positive keys, best first, with ties in file order."""
    rounded = np.round(keys, DECIMALS)
    floor = np.partition(rounded, -count)[-count] if 0 < count < len(keys) else 0
    places = np.flatnonzero((rounded >= floor) & (rounded > 0))
    return places[np.lexsort((index[places], -rounded[places]))[:count]]


@dataclass(frozen=True)
class Screened:
    """Predictors, best first, each with the round that chose it and its score in that round."""

    index: Ints
    round: Ints
    score: Floats
    key: Floats
    """What ranks them: the score, except that HLW-SIS may rank by -log10 p."""

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, places: Ints | slice) -> "Screened":
        return Screened(self.index[places], self.round[places], self.score[places], self.key[places])

    @classmethod
    def best_of(cls, parts: "list[Screened]", count: int) -> "Screened":
        joined = cls(**{name: np.concatenate([vars(part)[name] for part in parts]) for name in vars(parts[0])})
        return joined[best(joined.key, joined.index, count)]
