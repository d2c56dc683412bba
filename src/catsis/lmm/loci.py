"""What the search for loci is held to, and what it finds. Each solver has a search of its own."""

import math
from dataclasses import dataclass

from catsis.arrays import Floats, Ints
from catsis.lmm.associations import Associations
from catsis.lmm.model import Start

TIE = 1e-5
"""Float32 cannot tell apart scores that differ by less than this share. The first in file order is picked."""
OUTDATING = 0.1
"""For a slack of 1: a fit is out of date once picks elsewhere have explained this share of the trait."""
SAMPLES_PER_SLACK = 8000
MOST_SLACK = 0.5


def slack_for(samples: int) -> float:
    """How roughly the search may refit a model. Each step is dear, and changes a large cohort's tests the least."""
    return min(samples / SAMPLES_PER_SLACK, MOST_SLACK)


@dataclass(frozen=True)
class Rule:
    q: float
    usable: int
    easing: float = math.inf
    """The most picks that count towards the limit."""

    def limit(self, picked: int) -> float:
        """Return the largest p-value that passes after that many picks."""
        return self.q * (min(picked, self.easing) + 1) / max(self.usable, 1)


@dataclass(frozen=True)
class NullModel:
    """The model without loci, under one LOCO group's kinship."""

    places: Ints
    """Of the group, in `cohort.predictors`."""
    eta: Floats
    dispersion: float


@dataclass(frozen=True)
class Picks:
    scan: Associations
    """Of `cohort.predictors`, in the model without loci."""
    nulls: list[NullModel]
    last: Associations
    """The same when they were last tested, which is given the picks."""
    rule: Rule
    index: Ints
    p: Floats
    """Of each pick, given those before it."""
    p_background: Floats
    """The same under the whole kinship."""
    dropped: int
    """How many more were picked, and then explained away."""
    start: Start
    """For a fit under the whole kinship, with the picks."""
