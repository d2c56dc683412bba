"""What the batched paths need of a family, for a design whose first row is the intercept and the others standardised.

`gradients` and `hessian` are of the mean log-likelihood, and `explained` is the fraction of the null deviance. `unit`
is that of the coefficients and lambda, and `doubt` is how far a linear predictor may be from glmnet's.
"""

import math

import numpy as np

from catsis.arrays import Floats
from catsis.paper.glmnet import THRESHOLD


class Gaussian:
    """One Gram matrix serves every alpha and lambda. As in glmnet, y is standardised."""

    is_quadratic = True
    doubt = 0.0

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


class Binomial:
    """Its products are in float32, on the design times -1 for a case and +1 for a control."""

    is_quadratic = False
    doubt = 0.002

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


LOSSES: dict[str, type[Gaussian | Binomial]] = {"gaussian": Gaussian, "binomial": Binomial}
"""Any other `Trait.family` is left to glmnet."""
