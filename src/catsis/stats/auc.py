"""The area under the ROC curve, P(a case scores above a control), with the variance of DeLong et al. (1988)."""

import math

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.stats.estimates import Estimate, Z


def _placements(scores: Floats, others: Floats) -> Floats:
    """Return for each score the share of `others` below it, ties counting half."""
    ranked = np.sort(others)
    return (np.searchsorted(ranked, scores, "left") + np.searchsorted(ranked, scores, "right")) / (2 * len(others))


def auc(y: Floats, scores: Floats) -> Floats:
    """Return the area for each row of `scores`."""
    return np.array([_placements(row[y == 1], row[y == 0]).mean() for row in scores])


def _influence(placements: Floats, others: int) -> Floats:
    own = len(placements)
    return (placements - placements.mean()) * others * math.sqrt(own / max(own - 1, 1))


def fold_auc(y: Floats, eta: Floats, folds: Ints) -> Estimate | None:
    """Return the AUC over case-control pairs of the same fold, with DeLong's influences; None if there is no pair.

    Pairs across folds would compare the scales of different models, which drags a pooled AUC down.
    """
    wins = 0.0
    pairs = 0
    influence = np.zeros(len(y))
    numbers = np.unique(folds)
    for fold in numbers:
        cases = np.flatnonzero((folds == fold) & (y == 1))
        controls = np.flatnonzero((folds == fold) & (y == 0))
        if not (len(cases) and len(controls)):
            continue
        above = _placements(eta[cases], eta[controls])
        below = 1 - _placements(eta[controls], eta[cases])
        influence[cases] = _influence(above, len(controls))
        influence[controls] = _influence(below, len(cases))
        wins += above.sum() * len(controls)
        pairs += len(cases) * len(controls)
    return Estimate(wins / pairs, influence / pairs, len(numbers)) if pairs else None


def auc_interval(area: float, se: float, smaller_class: int) -> tuple[float, float]:
    """A 95% Wilson interval at the sample size that gives this standard error, so it stays wide at an AUC of 1."""
    if se < 1e-12 and area == 0.5:  # constant predictions
        return area, area
    size = area * (1 - area) / se**2 if se > 1e-12 else smaller_class
    centre = (area + Z**2 / (2 * size)) / (1 + Z**2 / size)
    half = Z * math.sqrt(area * (1 - area) / size + Z**2 / (4 * size**2)) / (1 + Z**2 / size)
    return max(0.0, min(area, centre - half)), min(1.0, max(area, centre + half))
