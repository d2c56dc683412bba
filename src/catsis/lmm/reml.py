"""The size of the polygenic term, by restricted maximum likelihood with average-information steps.

A response with a free scale has its scale profiled out. One whose variance follows from its mean is fitted by
penalised quasi-likelihood, as in GMMAT (Chen et al. 2016): the weights and the working response move with each step.
"""

import math
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.traits.kind import Weighting

LARGEST_SHARE = 0.995
"""The polygenic term's. Some noise must remain, or a singular kinship would leave V singular."""
SHARE_TOLERANCE = 5e-4
MEAN_TOLERANCE = 2e-3
MAX_STEPS = 50
UNSETTLED = f"The mixed model's weights did not settle in {MAX_STEPS} steps, so its tests are approximate."
LARGEST_MOVE = 3.0
LARGEST_ETA = 12.0
"""Holds the log-odds where a locus or a covariate separates the classes."""
LAG = 0.6
"""For a slack of 1: the root mean square of the log of the true weights over those in V."""
FAINT = 1e-3
"""Of the mean weight."""


def informative(weights: Floats) -> int:
    """Count the samples that can show any noise. Those of a stratum without cases, or without controls, cannot."""
    return int((weights > FAINT * weights.mean()).sum())


def ratio_of(share: float) -> float:
    return share / (1 - share)


@dataclass
class Stepper:
    """Newton's steps for the share. They are damped once they swing, as the average information can be too small."""

    share: float
    unit: float
    """The ratio at a share of one half."""
    se: float = math.nan
    last_step: float = 0.0
    damping: float = 1.0

    @property
    def ratio(self) -> float:
        return self.unit * ratio_of(self.share)

    def step(self, score: float, information: float) -> float:
        """Return the move that the slope asks for, and take note of the standard error."""
        slope = self.unit / (1 - self.share) ** 2  # of the ratio in the share
        if information * slope**2 < 1e-9:  # the kinship tells the samples apart no better than the noise does
            self.se = math.nan
            return -self.share
        self.se = 1 / (slope * math.sqrt(information))
        wanted = self.share + self.damping * score / (information * slope)
        highest = min(LARGEST_SHARE, 1 - (1 - self.share) / 5)
        return min(max(wanted, 0.0), highest) - self.share

    def is_settled(self, step: float, slack: float) -> bool:
        return abs(step) < SHARE_TOLERANCE or abs(step) < slack * self.se

    def take(self, step: float) -> None:
        if step * self.last_step < 0 and abs(step) > abs(self.last_step) / 2:
            self.damping /= 2
            step /= 2
        self.last_step = step
        self.share = max(self.share + step, 0.0)


def weighting_at(cohort: Cohort, eta: Floats) -> Weighting:
    weighting = cohort.trait.weighting(cohort.y, eta)
    assert weighting is not None
    return weighting


def lags_little(used: Floats, true: Floats, slack: float) -> bool:
    lag = np.sqrt(np.average(np.log(true / used) ** 2, weights=true + used))
    return bool(lag <= LAG * slack + MEAN_TOLERANCE)


def damped(eta: Floats, wanted: Floats) -> Floats:
    """A full step overshoots where cases are rare. Only samples that are moved towards the middle can do harm."""
    inward = np.where(eta * (wanted - eta) < 0, np.abs(wanted - eta), 0).max()
    return eta + (wanted - eta) * min(1.0, LARGEST_MOVE / max(inward, 1e-300))
