"""Scales on which a trait may be analysed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from catsis.arrays import Floats


def inverse_normal(training: Floats, y: Floats) -> Floats:
    """Map a training value to the normal quantile of (its rank - 1/2) / n, with tied ranks averaged.

    Other values are interpolated between those, and beyond them take the nearest.
    """
    from scipy.special import ndtri

    values, counts = np.unique(training, return_counts=True)
    shares = (counts.cumsum() - counts / 2) / len(training)
    return np.interp(y, values, ndtri(shares))


@dataclass(frozen=True)
class Transform:
    apply: Callable[[Floats, Floats], Floats]
    """Takes the values to learn from, and those to transform."""
    scale: str | None = None
    """Completes "Figures are on ..."; None for the trait's own."""


TRANSFORMS = {
    "none": Transform(lambda training, y: y),
    "inverse-normal": Transform(inverse_normal, "the rank-based inverse-normal scale, not in the trait's own units"),
}
