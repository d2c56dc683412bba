"""The score test of one predictor x under the logistic null model, which holds the intercept and covariates Z.

    U = x'(y - mu),    V = x'Wx - x'WZ (Z'WZ)^-1 Z'Wx,    W = diag(mu (1 - mu))

Here mu is the null model's probability for each sample, and U^2 / V is a chi-square with 1 df (Rao 1948).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Floats
from catsis.stats.linear import centred_basis, logistic, sigmoid, span_basis, squared_lengths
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

    @cached_property
    def draws(self) -> Draws:
        return Draws.of_classes(np.log(self.probabilities**2 / self.weights))

    def draw(self, rng: np.random.Generator, count: int) -> Floats:
        """Return rows of responses from the model."""
        return (rng.random((count, len(self.probabilities))) < self.probabilities).astype(np.float64)


class ScoreTest:
    def __init__(self, covariates: Floats, y: Floats) -> None:
        self.null = LogisticNull.at(y, logistic(covariates, y).eta(covariates))
        root = np.sqrt(self.null.weights)
        basis = span_basis(np.vstack([np.ones(len(y)), centred_basis(covariates)]) * root)  # of W^1/2 Z
        self.probes = np.vstack([self.null.residuals, basis * root])

    def chisq(self, x: Floats) -> Floats:
        """Return U^2 / V for each row of x [predictor, sample]."""
        products = x @ self.probes.T
        u = products[:, 0]
        v = np.square(x) @ self.null.weights - squared_lengths(products[:, 1:])
        return u**2 / np.where(v > 1e-9, v, np.nan)
