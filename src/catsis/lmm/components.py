"""Linear predictors that each suit one kind of trait, fitted to some of a cohort's samples.

polygenic   the polygenic term alone, which is GBLUP
loci        forward picks unshrunk, and the polygenic term that they leave
lasso       a lasso on the whitened predictors, and a quarter of that term; one for each penalty
"""

from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.lmm.model import LinearProblem

POLYGENIC, LOCI, FIRST_LASSO = range(3)
PENALTIES = np.array([4.0, 3.3, 2.7, 2.2, 1.8, 1.45, 1.15, 0.9])
"""In standard deviations of a typical predictor's score."""
STRICT_LASSO = FIRST_LASSO + 2
LASSO_BACKGROUND = 0.25
LEAST_NOISE = 1e-3
"""As a share of the response's spread, for a trait that the picks explain wholly."""
DENSEST = 1 / 3
"""The path stops at this many predictors for each sample. Denser fits are slow, and are the polygenic term's job."""


@dataclass(frozen=True)
class Components:
    """A row for each. It predicts fixed'F + effects'Z + dual'K, which is what it adds to the covariates alone."""

    fixed: Floats
    index: Ints
    effects: Floats
    dual: Floats
    """For all the cohort's samples, with 0 for those that did not train."""
    predictions: Floats
    """For all of them."""


@dataclass(frozen=True)
class Training:
    """What the components are fitted to."""

    cohort: Cohort
    problem: LinearProblem
    fixed: Floats
    """The intercept and the covariates."""
    heritability: float
    background: float
    """The polygenic share that the loci leave."""
    threshold: float
    """q / p."""
    threads: int = 1
