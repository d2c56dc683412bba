"""The score test of one predictor x under a null model that holds the intercept and covariates Z.

    U = x'(y - mu),    V = x'Wx - x'WZ (Z'WZ)^-1 Z'Wx,    W = diag(mu (1 - mu))

Here mu is the null model's probability for each sample, and U^2 / V is a chi-square with 1 df (Rao 1948). For a
survival time, y is the event, and both mu and W are the events that Cox's model expects. `lmm/score_test.py` has the
mixed model's test.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Floats
from catsis.stats.cox import CoxNull
from catsis.stats.linear import centred_basis, sigmoid, span_basis, squared_lengths
from catsis.stats.saddlepoint import Draws

LARGEST_ETA = 30.0
"""Keeps a weight above 0 in a stratum that has no cases."""


@dataclass(frozen=True)
class LogisticNull:
    """For each sample: mu, its variance mu (1 - mu), and y - mu."""

    probabilities: Floats
    weights: Floats
    residuals: Floats

    @classmethod
    def at(cls, y: Floats, eta: Floats) -> "LogisticNull":
        bounded = np.clip(eta, -LARGEST_ETA, LARGEST_ETA)
        case = sigmoid(bounded)
        control = sigmoid(-bounded)
        return cls(case, case * control, np.where(y == 1, control, -case))

    @property
    def rises(self) -> Floats:
        """The sign of a weight's slope in eta."""
        return np.sign(0.5 - self.probabilities)

    @cached_property
    def draws(self) -> Draws:
        return Draws.of_classes(np.log(self.probabilities**2 / self.weights))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return rows of responses from the model."""
        return (rng.random((count, len(self.probabilities))) < self.probabilities).astype(np.float64)


Weighting = LogisticNull | CoxNull
"""A null model in which each sample's variance follows from its mean."""


class ScoreTest:
    def __init__(self, covariates: Floats, null: Weighting) -> None:
        self.null = null
        root = np.sqrt(self.null.weights)
        basis = span_basis(np.vstack([np.ones(len(root)), centred_basis(covariates)]) * root)  # of W^1/2 Z
        self.probes = np.vstack([self.null.residuals, basis * root])

    def chisq(self, x: Floats) -> Floats:
        """Return U^2 / V for each row of x [predictor, sample]."""
        products = x @ self.probes.T
        u = products[:, 0]
        v = np.square(x) @ self.null.weights - squared_lengths(products[:, 1:])
        return u**2 / np.where(v > 1e-9, v, np.nan)
