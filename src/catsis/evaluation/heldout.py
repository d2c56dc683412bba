"""Figures of out-of-fold predictions."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.linear import logistic, sigmoid
from catsis.models.metrics import auc, misclassified, placements
from catsis.models.model import Model

Z = 1.959963984540054
FOLD_DEPENDENCE = 2.0
"""DeLong's variance takes the folds for independent, but each trains on the others. Without signal, a chance likeness
between two folds raises the AUC of both, which doubles the variance. With strong signal this is cautious."""
COVARIATES_ONLY = "covariates_only"


def out_of_fold(
    folds: Ints, training: Sequence[Cohort], heldout: Sequence[Cohort], models: Mapping[str, Sequence[Model]]
) -> dict[str, Floats]:
    """Return each method's log-odds for every sample, from the fold that held it out."""
    adjusted = any(len(part.covariates) for part in training)
    etas: dict[str, Floats] = {method: np.empty(len(folds)) for method in [*models, *[COVARIATES_ONLY] * adjusted]}
    for fold, (seen, unseen) in enumerate(zip(training, heldout, strict=True)):
        for method, each in models.items():
            etas[method][folds == fold + 1] = each[fold].eta(unseen.scores(each[fold].index), unseen.covariates)
        if adjusted:
            etas[COVARIATES_ONLY][folds == fold + 1] = logistic(seen.covariates, seen.y).eta(unseen.covariates)
    return etas


def fold_auc(y: Floats, eta: Floats, folds: Ints) -> tuple[float, Floats]:
    """Return the AUC over case-control pairs of the same fold, and each sample's influence on it (DeLong).

    Pairs across folds would compare the scales of different models, which drags a pooled AUC down.
    """
    wins, pairs, influence = 0.0, 0, np.zeros(len(y))
    for fold in np.unique(folds):
        cases, controls = (folds == fold) & (y == 1), (folds == fold) & (y == 0)
        if cases.any() and controls.any():
            above, below = placements(eta[cases], eta[controls]), 1 - placements(eta[controls], eta[cases])
            for own, other, share in ((cases, controls, above), (controls, cases, below)):
                influence[own] = (share - share.mean()) * other.sum() * math.sqrt(own.sum() / max(own.sum() - 1, 1))
            wins += above.sum() * controls.sum()
            pairs += int(cases.sum() * controls.sum())
    if not pairs:
        raise CatsisError("No outer fold holds both a case and a control, so there is no AUC. Change cohort.folds.")
    return wins / pairs, influence / pairs


def standard_error(influence: Floats, groups: Ints | None) -> float:
    """Relatives' influences are summed first, as they are not independent."""
    summed = influence if groups is None else np.bincount(groups, influence)
    return math.sqrt(FOLD_DEPENDENCE * (summed**2).sum())


def auc_interval(area: float, se: float, smaller_class: int) -> tuple[float, float]:
    """A 95% Wilson interval at the sample size that gives this standard error, so it stays wide at an AUC of 1."""
    if se < 1e-12 and area == 0.5:  # constant predictions
        return area, area
    size = area * (1 - area) / se**2 if se > 1e-12 else smaller_class
    centre = (area + Z**2 / (2 * size)) / (1 + Z**2 / size)
    half = Z * math.sqrt(area * (1 - area) / size + Z**2 / (4 * size**2)) / (1 + Z**2 / size)
    return max(0.0, min(area, centre - half)), min(1.0, max(area, centre + half))


def heldout_rows(y: Floats, etas: Mapping[str, Floats], folds: Ints, groups: Ints | None) -> list[dict[str, Any]]:
    """Return `heldout.tsv`. Where `etas` has a covariates-only model, the others' gain over it is given too."""
    areas = {method: fold_auc(y, eta, folds) for method, eta in etas.items()}
    smaller = int(min(y.sum(), len(y) - y.sum()))
    rows = []
    for method, (area, influence) in areas.items():
        low, high = auc_interval(area, standard_error(influence, groups), smaller)
        gain = margin = math.nan
        if COVARIATES_ONLY in areas and method != COVARIATES_ONLY:
            gain = area - areas[COVARIATES_ONLY][0]
            margin = Z * standard_error(influence - areas[COVARIATES_ONLY][1], groups)
        rows.append({
            "method": method,
            "auc": area,
            "auc_low": low,
            "auc_high": high,
            "misclassification": float(misclassified(y, etas[method]).mean()),
            "brier": float(((y - sigmoid(etas[method])) ** 2).mean()),
            "baseline_misclassification": smaller / len(y),
            "auc_pooled": float(auc(y, etas[method][None])[0]),
            "auc_gain": gain,
            "auc_gain_low": gain - margin,
            "auc_gain_high": gain + margin,
        })  # fmt: skip
    return rows
