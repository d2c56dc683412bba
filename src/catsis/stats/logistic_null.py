"""Each sample's chance to be a case, under a model without the predictor that is being tested."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Floats
from catsis.stats.linear import sigmoid
from catsis.stats.saddlepoint import Draws

LARGEST_ETA = 30.0
"""Keeps a weight above 0 in a stratum that has no cases."""


@dataclass(frozen=True)
class LogisticNull:
    probabilities: Floats
    weights: Floats
    """Each sample's variance."""
    residuals: Floats

    @classmethod
    def at(cls, y: Floats, eta: Floats) -> "LogisticNull":
        bounded = np.clip(eta, -LARGEST_ETA, LARGEST_ETA)
        case = sigmoid(bounded)
        control = sigmoid(-bounded)
        return cls(case, case * control, np.where(y == 1, control, -case))

    @cached_property
    def draws(self) -> Draws:
        return Draws.of_classes(np.log(self.probabilities**2 / self.weights))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        return (rng.random((count, len(self.probabilities))) < self.probabilities).astype(np.float64)
