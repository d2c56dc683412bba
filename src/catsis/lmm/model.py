"""The linear mixed model (LMM), and what either solver gives back of one fit.

y = F'b + u + e,    Var(u + e) = scale V,    V = diag(1 / weights) + U'U + ratio K,    ratio = h2 / (1 - h2)
P = V^-1 - V^-1 F' (F V^-1 F')^-1 F V^-1

y  [n]     the trait, or its working response under PQL
F  [c, n]  the fixed effects: the intercept, the covariates, and the lead variants that the model is conditioned on
K  [n, n]  the GRM, so that the polygenic term's best linear unbiased prediction (BLUP) is ratio K Py
U  [e, n]  the errors that a field trial's values share; other cohorts have none
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.products import Genotypes
from catsis.cohort.noise import Noise
from catsis.stats.linear import standardise_rows
from catsis.traits.kind import Weighting

NO_LEADS = np.empty(0, np.int64)
LARGEST_ETA = 12.0
"""Log-odds are held within this where a variant or a covariate separates the classes."""
FAINT = 1e-3
"""A sample with this fraction of the mean weight, as in a stratum without cases, can show no noise."""


def fixed_rows(cohort: Cohort, leads: Ints = NO_LEADS) -> Floats:
    """Return F: the intercept, and then the covariates and the lead variants with variance 1."""
    rows = np.vstack([standardise_rows(cohort.covariates), cohort.standardised(leads)])
    return np.vstack([np.ones(cohort.n), rows * np.sqrt(cohort.n)])


def informative(weights: Floats) -> int:
    """Count the samples that add a degree of freedom."""
    return int((weights > FAINT * weights.mean()).sum())


def variance_ratio(h2: float) -> float:
    return h2 / (1 - h2)


@dataclass(frozen=True)
class LinearProblem:
    """The trait on its observed scale, less what the covariates explain. A binary one is their working response."""

    y: Floats
    weights: Floats
    shared: Floats
    eta: Floats
    """The covariates alone give this linear predictor."""
    needs_pql: bool
    """The trait's variance follows from its mean, so its tests need a generalised model."""

    @classmethod
    def of(cls, cohort: Cohort) -> "LinearProblem":
        eta = cohort.trait.regress(cohort.covariates, cohort.y).eta(cohort.covariates)
        bounded = np.clip(eta, -LARGEST_ETA, LARGEST_ETA) if cohort.trait.is_weighted else eta
        y, weights = cohort.trait.on_observed_scale(cohort.y, bounded)
        noise = cohort.relative_noise
        return cls(y, 1 / noise.variances if weights is None else weights, noise.shared, eta, cohort.trait.is_weighted)

    def evened(self) -> "LinearProblem":
        """Return a working response as its plain residuals, which all informative samples hold with one weight.

        Samples of little weight mostly fit far better than their weight implies. REML would take the others' greater
        noise for the polygenic term.
        """
        is_informative = self.weights > FAINT * self.weights.mean()
        weights = np.where(is_informative, self.weights[is_informative].mean(), self.weights)
        return replace(self, y=self.y * self.weights / weights, weights=weights)

    def unforeseen(self, rows: Floats, is_training: Bools) -> Floats:
        return Noise(1 / self.weights, self.shared).unforeseen(rows, is_training)

    def least_squares(self, fixed: Floats, rows: Floats, is_training: Bools) -> Floats:
        """Return the coefficients of a row, or of each, on the fixed effects, by weighted least squares."""
        root = np.sqrt(self.weights[is_training])
        return np.linalg.lstsq((fixed[:, is_training] * root).T, (rows[..., is_training] * root).T)[0].T


@dataclass(frozen=True)
class Start:
    """A fit begins at this h2 and linear predictor. It may end `slack` standard errors of h2 from the optimum."""

    h2: float
    eta: Floats | None = None
    slack: float = 0.0


FIRST_GUESS = Start(h2=0.3)


@dataclass(frozen=True, kw_only=True)
class Fit(ABC):
    cohort: Cohort
    h2: float
    h2_se: float
    ratio: float
    y: Floats
    py: Floats
    weights: Floats
    fixed: Floats
    """The iterative solver keeps its lead variants packed, and so leaves them out of these rows."""
    degrees: int
    mode: Floats | None = None
    """PQL ended at this linear predictor. The weights in V can lag a little behind it."""
    dispersion: float = 1.0

    @property
    def scale(self) -> float:
        """REML estimates it as y'Py over the residual degrees of freedom. Under PQL it is 1, or LOCO's `dispersion`."""
        if self.mode is not None:
            return self.dispersion
        return max(float(self.y @ self.py), 0.0) / max(self.degrees, 1)

    @property
    def weighting(self) -> Weighting | None:
        return None if self.mode is None else self.cohort.trait.weighting(self.cohort.y, self.mode)

    @property
    def eta(self) -> Floats:
        """The linear predictor is the sum of the fixed effects and the polygenic term."""
        return self.y - self.py / self.weights if self.mode is None else self.mode

    @property
    @abstractmethod
    def noise_fractions(self) -> Floats:
        """The polygenic term leaves each sample this much of its own noise: diag(V^-1) / weights."""

    @abstractmethod
    def joint(self, count: int) -> tuple[Floats, Floats]:
        """Return the effects of the standardised lead variants, which are that many, and their covariance."""

    @abstractmethod
    def project(self, rows: Floats, lead: int) -> tuple[Floats, Floats]:
        """Return each row's GLS coefficient on that fixed effect, counted back from -1, and its approximate x'Px."""

    @abstractmethod
    def p_times(self, rows: Floats) -> Floats:
        """Return P x for each row x."""

    @abstractmethod
    def gram(self, x: Genotypes) -> Floats:
        """Return X P X'."""

    def calibration(self, rows: Floats) -> float:
        """Return the true x'Px over the one that `project` gives, in the sum over those rows."""
        return 1.0
