"""The scale on which a trait's effects add best. An interaction that it removes was the scale's own.

The trait is taken for any rising function of a normal variable, in which the effects add. Only its ranks count, and
tied values, as at a floor, stand for an interval of that variable.
"""

import numpy as np
from scipy.special import ndtr, ndtri

from catsis.arrays import Floats, evenly
from catsis.stats.linear import span_basis

STEPS = 60
GRID = 200
MIXED_SAMPLES = 500
FURTHEST = 7.0
"""Standard deviations."""
NARROW = 1e-9
"""An interval with less probability than this is as good as a point."""
LEAST_SPREAD = 0.05


def _within(low: Floats, high: Floats) -> tuple[Floats, Floats]:
    """Return a standard normal's mean and variance within each interval."""
    mass = np.where(low > 0, ndtr(-low) - ndtr(-high), ndtr(high) - ndtr(low))
    at_low, at_high = np.exp(-np.square([low, high]) / 2) / np.sqrt(2 * np.pi) / np.maximum(mass, NARROW)
    means = at_low - at_high
    variances = np.clip(1 + low * at_low - high * at_high - means**2, 0, 1)
    is_point = mass < NARROW
    return np.where(is_point, np.clip(0, low, high), means), np.where(is_point, 0, variances)


def latent(y: Floats, guides: Floats) -> Floats:
    """Return each sample's expected value of that variable. `guides` are the intercept and the known effects."""
    levels, counts = np.unique(y, return_inverse=True, return_counts=True)[1:]
    shares = np.append(0, np.cumsum(counts)) / len(y)
    basis = span_basis(guides)
    inflation = len(y) / max(len(y) - basis.any(axis=1).sum(), 1)
    values = ndtri((shares[levels] + shares[levels + 1]) / 2)
    hidden = 0.0
    for _ in range(STEPS):
        size = np.sqrt(values.var() + hidden)
        values = (values - values.mean()) / size
        eta = basis @ values @ basis
        spread = max(np.sqrt(inflation * (values - eta).var() + hidden / size**2), LEAST_SPREAD)
        grid = np.linspace(eta.min() - FURTHEST * spread, eta.max() + FURTHEST * spread, GRID)
        centres = np.sort(eta)[evenly(len(y), MIXED_SAMPLES) + len(y) // (2 * MIXED_SAMPLES)]
        edges = np.interp(shares, ndtr((grid[:, None] - centres) / spread).mean(axis=1), grid)
        means, variances = _within((edges[levels] - eta) / spread, (edges[levels + 1] - eta) / spread)
        values = eta + spread * means
        hidden = spread**2 * float(variances.mean())
    return values
