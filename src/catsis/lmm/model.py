"""What a solver is given, and what it gives back of one fit."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.noise import Noise
from catsis.lmm.reml import LARGEST_ETA
from catsis.stats.linear import standardise_rows
from catsis.traits.kind import Weighting

NO_PICKS = np.empty(0, np.int64)


def fixed_rows(cohort: Cohort, picks: Ints | None = None) -> Floats:
    """Return the intercept, then the covariates and the picks, both standardised."""
    rows = standardise_rows(cohort.covariates)
    if picks is not None:
        rows = np.vstack([rows, cohort.standardised(picks)])
    return np.vstack([np.ones(cohort.n), rows * np.sqrt(cohort.n)])


@dataclass(frozen=True)
class LinearProblem:
    """The trait as numbers. Where covariates make its variance differ, it is their working response, with weights."""

    y: Floats
    weights: Floats
    """Their mean is 1 or, for the values of a trial, that of their inverses."""
    shared: Floats
    """U, for a noise of diag(1 / weights) + U'U."""
    eta: Floats
    """Of the covariates alone."""
    is_weighted: bool
    """The trait's variance follows from its mean."""

    @classmethod
    def of(cls, cohort: Cohort) -> "LinearProblem":
        eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
        weighting = cohort.trait.weighting(cohort.y, np.clip(eta, -LARGEST_ETA, LARGEST_ETA))
        noise = cohort.relative_noise
        if weighting is None:
            return cls(cohort.y - eta, 1 / noise.variances, noise.shared, eta, is_weighted=False)
        weights = weighting.weights
        return cls(weighting.residuals / weights, weights / weights.mean(), noise.shared, eta, is_weighted=True)

    def unforeseen(self, rows: Floats, is_training: Bools) -> Floats:
        return Noise(1 / self.weights, self.shared).unforeseen(rows, is_training)

    def covariates_only(self, fixed: Floats, samples: Ints) -> Floats:
        """Return the coefficients of the intercept and the covariates in those samples, without any predictor."""
        root = np.sqrt(self.weights[samples])
        return np.linalg.lstsq((fixed[:, samples] * root).T, self.y[samples] * root)[0]


@dataclass(frozen=True)
class Start:
    """Where a fit begins, and how near to the optimum it must end."""

    share: float
    eta: Floats | None = None
    slack: float = 0.0
    """In standard errors of the share. It lets the weights in V lag, too."""


FIRST_GUESS = Start(share=0.3)


@dataclass(frozen=True)
class Joint:
    """Of standardised picks that were fitted together."""

    effects: Floats
    covariance: Floats
    gram: Floats
    """The picks' own covariance, under the weights and given the covariates."""


class Fit(Protocol):
    @property
    def share(self) -> float:
        """h, which gives the polygenic term the covariance h K, beside noise of 1 - h."""

    @property
    def share_se(self) -> float: ...

    @property
    def scale(self) -> float: ...

    @property
    def degrees(self) -> int:
        """The informative samples less the fixed effects."""

    @property
    def weights(self) -> Floats:
        """Those in V. They can lag a little behind the weighting's."""

    @property
    def weighting(self) -> Weighting | None:
        """Where the scale is known: the samples' model, with the polygenic term in it."""

    @property
    def fixed(self) -> Floats:
        """The intercept and the covariates, and the picks if the solver holds them as numbers."""

    @property
    def eta(self) -> Floats:
        """The fixed effects and the polygenic term together."""

    @property
    def residuals(self) -> Floats:
        """What those leave of the response."""

    @property
    def noise_shares(self) -> Floats:
        """How much of its own noise the polygenic term leaves each sample."""

    def joint(self, picks: int) -> Joint:
        """Describe the picks, which are that many."""
