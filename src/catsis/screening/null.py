"""What the covariates alone say of a binary response."""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.linear import logistic, sigmoid

LARGEST_ETA = 30.0
"""Keeps a weight above 0 in a stratum that has no cases."""


@dataclass(frozen=True)
class LogisticNull:
    probabilities: Floats
    weights: Floats
    """Each sample's variance."""
    residuals: Floats

    @classmethod
    def fit(cls, covariates: Floats, y: Floats) -> "LogisticNull":
        eta = np.clip(logistic(covariates, y).eta(covariates), -LARGEST_ETA, LARGEST_ETA)
        case = sigmoid(eta)
        control = sigmoid(-eta)
        return cls(case, case * control, np.where(y == 1, control, -case))
