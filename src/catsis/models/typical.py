"""The covariates' values that stand in for a missing one, or for a level that training lacked.

They are the training means, but without any level whose effect has no estimate, such as a site without cases. That
effect is wherever the fit stopped, and its share of a mean would drag every such prediction with it.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats
from catsis.traits.kind import Trait


def typical_values(terms: Sequence[dict[str, Any]], covariates: Floats, trait: Trait, y: Floats) -> Floats:
    """`covariates` is [term, sample]."""
    values = np.array([row.mean() for row in covariates])
    places_of: dict[tuple[str | None, str | None], list[int]] = {}
    for place, term in enumerate(terms):
        if term.get("level") is not None:
            places_of.setdefault((term.get("column"), term.get("factor")), []).append(place)
    for places in places_of.values():
        level_of = np.unique(covariates[places], axis=1, return_inverse=True)[1]
        is_estimable = np.array([trait.has_finite_effect(y[level_of == level]) for level in np.unique(level_of)])
        if is_estimable.any():
            values[places] = covariates[places][:, is_estimable[level_of]].mean(axis=1)
    return values
