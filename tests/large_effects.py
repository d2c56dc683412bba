"""A cohort of unrelated samples whose log-odds are far from what one step gives."""

import numpy as np
from scipy.special import expit

PLANTED = np.array([0, 50, 100, 101, 102])
"""A common protective variant; one whose carriers are all cases; one of a few carriers; and two singletons."""


def study(seed, n=500):
    """Return the genotypes, the trait and a covariate."""
    rng = np.random.default_rng(seed)
    x = rng.binomial(2, rng.uniform(0.1, 0.5, (150, 1)), (150, n)) * 1.0
    x[0] = rng.binomial(2, 0.25, n)
    x[50] = np.arange(n) < 20
    x[100] = np.arange(n) >= n - 6
    age = rng.normal(size=n)
    y = (rng.random(n) < expit(-1 - 2 * x[0] + 30 * x[50] + 2 * x[100] + 0.7 * age)) * 1.0
    x[101] = np.arange(n) == np.flatnonzero(y)[30]
    x[102] = np.arange(n) == np.flatnonzero(1 - y)[30]
    return x, y, age
