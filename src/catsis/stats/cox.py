"""Cox's (1972) proportional hazards, with Breslow's (1974) baseline and his handling of ties.

    H(t) = sum over the events at times s <= t of 1 / (sum over the samples at risk at s of exp(eta))
    expected_i = H(t_i) exp(eta_i)        martingale residual_i = event_i - expected_i

A survival response is one signed number for each sample: its time, which is negative if it was censored.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from catsis.arrays import Floats
from catsis.stats.collinearity import Standardised
from catsis.stats.linear import Regression
from catsis.stats.saddlepoint import Draws

MAX_STEPS = 50
LEAST_EXPECTED = 1e-6
"""A sample that was censored before the first event expects none, and its weight must stay above 0."""


class _RiskSets:
    def __init__(self, y: Floats) -> None:
        self.level = np.unique(np.abs(y), return_inverse=True)[1]
        self.order = np.argsort(-self.level, kind="stable")
        self.ends = np.cumsum(np.bincount(self.level)[::-1])[::-1] - 1
        self.events = np.bincount(self.level, y > 0)

    def sums(self, rows: Floats) -> Floats:
        """Return each row's sum over the samples at risk, for each distinct time."""
        return np.cumsum(rows[..., self.order], axis=-1)[..., self.ends]

    def expected(self, eta: Floats) -> Floats:
        risks = np.exp(eta - eta.max())
        return np.cumsum(self.events / np.maximum(self.sums(risks), 1e-300))[self.level] * risks

    def information(self, x: Floats, eta: Floats) -> Floats:
        risks = np.exp(eta - eta.max())
        means = self.sums(x * risks) / np.maximum(self.sums(risks), 1e-300)
        return (x * self.expected(eta)) @ x.T - (means * self.events) @ means.T

    def deviance(self, y: Floats, eta: Floats) -> Floats:
        eta = eta - eta.max(axis=-1, keepdims=True)
        at_risk = np.maximum(self.sums(np.exp(eta)), 1e-300)
        return 2 * (np.log(at_risk / np.maximum(self.events, 1)) @ self.events - eta @ (y > 0))


def cox_deviance(y: Floats, eta: Floats) -> Floats:
    """Return that of `eta`, or of each of its rows, as glmnet's `coxnet.deviance` does."""
    return _RiskSets(y).deviance(y, eta)


def log_partial_likelihood(y: Floats, eta: Floats) -> float:
    """The deviance is measured from the saturated model's, which is -sum(d ln d) for d events at each time."""
    sets = _RiskSets(y)
    return float(-sets.deviance(y, eta) / 2 - sets.events @ np.log(np.maximum(sets.events, 1)))


def cox(x: Floats, y: Floats, ridge: Floats | float = 0.0, offset: Floats | float = 0.0) -> Regression:
    """Maximise the partial likelihood by Newton's method. The intercept makes the mean log hazard ratio 0."""
    sets = _RiskSets(y)
    standardised = Standardised(x, ridge)
    design = standardised.rows
    penalty = ridge / standardised.spreads**2 + 1e-6  # that little keeps the fit finite for a level without events

    def loss(beta: Floats) -> float:
        return float(sets.deviance(y, offset + beta @ design) + penalty @ beta**2)

    beta = np.zeros(len(x))
    for _ in range(MAX_STEPS if len(x) else 0):
        eta = offset + beta @ design
        score = design @ ((y > 0) - sets.expected(eta)) - penalty * beta
        step = np.linalg.solve(sets.information(design, eta) + np.diag(penalty), score)
        before = loss(beta)
        while loss(beta + step) > before + 1e-9:
            step /= 2
        beta += step
        if before - loss(beta) < 1e-9:
            break
    return standardised.as_given(0.0, beta)


def cox_slope(x: Floats, y: Floats, offset: Floats, ridge: float) -> tuple[float, float]:
    """Return one variable's log hazard ratio beside an offset, and its variance."""
    slope = float(cox(x[None], y, ridge, offset).coefficients[0])
    return slope, 1 / (_RiskSets(y).information(x[None], offset + slope * x).item() + ridge)


@dataclass(frozen=True)
class CoxNull:
    """Given the baseline, each sample's event is like a Poisson count, whose mean and variance are `weights`.

    So a predictor that only changes the follow-up changes the score's variance, and the test allows for that.
    """

    weights: Floats
    residuals: Floats
    rises = 1.0
    """The sign of a weight's slope in eta."""

    @classmethod
    def at(cls, y: Floats, eta: Floats) -> "CoxNull":
        expected = _RiskSets(y).expected(eta)
        return cls(np.maximum(expected, LEAST_EXPECTED), (y > 0) - expected)

    @cached_property
    def draws(self) -> Draws:
        return Draws.of_counts(self.weights)
