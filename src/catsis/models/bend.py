"""A smooth correction to a score, for a trait with a floor, a ceiling or a long tail."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from catsis.arrays import Floats

QUANTILES = (0.1, 0.3, 0.5, 0.7, 0.9)
WIDTH = 1 / 3
PRIOR_SPREAD = 0.2
"""Of each step's height. Those two are in standard deviations of the score."""


@dataclass(frozen=True)
class Bend:
    """A sum of soft steps. So it is flat past the scores that it was fitted to."""

    knots: Floats
    widths: Floats
    heights: Floats
    levels: Floats
    """Each step's mean in training."""

    @classmethod
    def none(cls) -> "Bend":
        return cls(*np.empty((4, 0)))

    @classmethod
    def fitted(cls, scores: Floats, errors: Floats) -> "Bend":
        """By ridge regression, shrunk further by the chance that there is no bend, which is a half beforehand."""
        if not (scores.std() and errors.std()):
            return cls.none()
        knots = np.quantile(scores, QUANTILES)
        widths = np.full(len(knots), WIDTH * scores.std())
        steps = np.tanh((scores[:, None] - knots) / widths)
        levels = steps.mean(axis=0)
        spread = PRIOR_SPREAD * scores.std()
        design = (steps - levels) * spread / errors.std()
        precision = design.T @ design + np.eye(len(knots))
        products = errors @ design / errors.std()
        heights = np.linalg.solve(precision, products)
        chance = expit((products @ heights - np.linalg.slogdet(precision)[1]) / 2)
        return cls(knots, widths, chance * spread * heights, levels)

    def __call__(self, scores: Floats) -> Floats:
        return scores + (np.tanh((scores[:, None] - self.knots) / self.widths) - self.levels) @ self.heights
