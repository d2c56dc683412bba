"""Variables that are all but collinear, as a year and its square are.

Their coefficients are huge and opposite. So a faint ridge shrinks them, and coordinate descent never reaches them.
With the standardised rows Z = U D V', the directions of U with a small singular value are therefore lengthened to 1.
That changes no unpenalised fit.
"""

import numpy as np

from catsis.arrays import Floats
from catsis.stats.linear import DEPENDENT, Regression, spreads_of, standardise_rows

SMALL_SINGULAR_VALUE = 0.1
"""That of two variables with a correlation of 0.99."""


def stretching(rows: Floats) -> Floats:
    """Return S, such that rows + S (rows - mean) are far from collinear. Mostly it is 0, and a constant stays one."""
    vectors, values, _ = np.linalg.svd(standardise_rows(rows), full_matrices=False)
    is_small = (values > DEPENDENT) & (values < SMALL_SINGULAR_VALUE)
    directions = vectors[:, is_small]
    of_standardised = (directions * (1 / values[is_small] - 1)) @ directions.T
    spreads = spreads_of(rows)
    return np.nan_to_num(spreads, posinf=0)[:, None] * of_standardised / spreads


class Standardised:
    """A regression's variables at mean 0 and variance 1, with those that have no `ridge` stretched."""

    def __init__(self, x: Floats, ridge: Floats | float) -> None:
        self.means = x.mean(axis=1)
        self.spreads = spreads_of(x)
        is_free = np.broadcast_to(ridge, len(x)) == 0
        stretched = np.eye(len(x))
        stretched[np.ix_(is_free, is_free)] += stretching(x[is_free])
        self._map = stretched / self.spreads[:, None]
        self.rows = self._map @ (x - self.means[:, None])

    def as_given(self, intercept: Floats | float, coefficients: Floats) -> Regression:
        """Turn a fit to `rows` into one to the given variables."""
        given = coefficients @ self._map
        return Regression(intercept - given @ self.means, given)


def inflation_factors(rows: Floats) -> Floats:
    """Return each independent row's variance inflation factor."""
    return np.square(np.linalg.pinv(standardise_rows(rows))).sum(axis=0)
