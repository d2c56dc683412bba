"""What the paths need of a family. The design's first row is the intercept, and the others are standardised."""

import math
from typing import ClassVar, Protocol

import numpy as np

from catsis.arrays import Bools, Floats
from catsis.paper.glmnet_core import SMALLEST_GAIN, THRESHOLD


class Loss(Protocol):
    is_quadratic: ClassVar[bool]
    doubt: ClassVar[float]
    """How far the linear predictor may be from glmnet's."""
    threshold: float
    intercept: float
    """Of the empty model."""
    unit: float
    """Of the coefficients and of lambda."""

    def __init__(self, design: Floats, y: Floats) -> None: ...

    def gradients(self, betas: Floats) -> Floats:
        """Return those of the mean log-likelihood."""

    def hessian(self, beta: Floats) -> Floats: ...

    def explained(self, betas: Floats) -> Floats:
        """Return the shares of the null deviance."""

    def has_levelled(self, explained: Floats, before: Floats) -> Bools: ...


class Gaussian:
    """One Gram matrix serves every alpha and lambda. As in glmnet, y is standardised."""

    is_quadratic: ClassVar[bool] = True
    doubt: ClassVar[float] = 0.0

    def __init__(self, design: Floats, y: Floats) -> None:
        self.threshold = THRESHOLD
        self.unit = float(y.std())
        self.intercept = float(y.mean()) / self.unit
        self.gram = design @ design.T / len(y)
        self.gram[0, 1:] = 0  # the rows are centred
        self.gram[1:, 0] = 0
        self.products = design @ (y - y.mean()) / (len(y) * self.unit)
        self.products[0] = self.intercept

    def gradients(self, betas: Floats) -> Floats:
        return self.products - betas @ self.gram

    def hessian(self, beta: Floats) -> Floats:
        return self.gram

    def explained(self, betas: Floats) -> Floats:
        return (betas * (self.products + self.gradients(betas)))[:, 1:].sum(axis=1)

    def has_levelled(self, explained: Floats, before: Floats) -> Bools:
        return explained - before < SMALLEST_GAIN * explained


class Binomial:
    """Its products are in float32, on the design times -1 for a case and +1 for a control."""

    is_quadratic: ClassVar[bool] = False
    doubt: ClassVar[float] = 0.002

    def __init__(self, design: Floats, y: Floats) -> None:
        rate = float(y.mean())
        self.null = -rate * math.log(rate) - (1 - rate) * math.log(1 - rate)
        self.threshold = THRESHOLD * self.null
        self.unit = 1.0
        self.intercept = math.log(rate / (1 - rate))
        self.signed = (design * (1 - 2 * y)).astype(np.float32)

    def _odds_of_missing(self, betas: Floats) -> Floats:
        odds = betas.astype(np.float32) @ self.signed
        np.clip(odds, -40, 40, out=odds)
        return np.exp(odds, out=odds)

    def gradients(self, betas: Floats) -> Floats:
        misses = self._odds_of_missing(betas)
        misses /= misses + 1
        return (misses @ self.signed.T).astype(np.float64) / -self.signed.shape[1]

    def hessian(self, beta: Floats) -> Floats:
        odds = self._odds_of_missing(beta)
        weighted = self.signed * (np.sqrt(odds) / (1 + odds))
        return (weighted @ weighted.T).astype(np.float64) / self.signed.shape[1]

    def explained(self, betas: Floats) -> Floats:
        odds = self._odds_of_missing(betas)
        odds += 1
        return 1 - np.log(odds, out=odds).mean(axis=1) / np.float64(self.null)

    def has_levelled(self, explained: Floats, before: Floats) -> Bools:
        return explained - before < SMALLEST_GAIN


LOSSES: dict[str, type[Loss]] = {"gaussian": Gaussian, "binomial": Binomial}
"""By glmnet's family. Any other family is left to glmnet."""
