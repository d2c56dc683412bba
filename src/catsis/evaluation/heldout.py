"""Figures of out-of-fold predictions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.models.kernel_part import KernelPart
from catsis.models.model import Model, weighted_sum
from catsis.numerics.estimates import Estimate, Z
from catsis.settings import MIXED, NONADDITIVE
from catsis.traits.kind import Figures, HeldOut, Trait

COVARIATES_ONLY = "covariates_only"


@dataclass(frozen=True)
class OuterFold:
    training: Cohort
    heldout: Cohort
    """As the training samples would have it: with their components, and their transform of the trait."""
    models: Mapping[str, Model]
    kernels: Mapping[str, KernelPart] = field(default_factory=dict)
    """Of the methods that have any."""

    def _eta(self, model: Model) -> Floats:
        genetic: Floats = np.zeros(self.heldout.n)
        index = model.index
        for part in self.heldout.blocks(np.arange(len(index))):
            genetic += weighted_sum([model.predictors[i] for i in part], self.heldout.scores(index[part]))
        if kernels := self.kernels.get(model.method):
            genetic = kernels.added_to(genetic, self.heldout.scores)
        return model.baseline(self.heldout.covariates) + genetic

    def etas(self, adjusted: bool) -> dict[str, Floats]:
        unseen = self.heldout
        etas = {name: self._eta(model) for name, model in self.models.items()}
        if adjusted:
            seen = self.training
            etas[COVARIATES_ONLY] = seen.trait.regress(seen.covariates, seen.y).eta(unseen.covariates)
        return etas


def out_of_fold(folds: Ints, groups: Ints | None, parts: Sequence[OuterFold]) -> tuple[HeldOut, dict[str, Floats]]:
    """Return the samples, and each method's linear predictor of them, from the fold that held each out."""
    adjusted = any(len(part.training.covariates) for part in parts)
    y = np.empty(len(folds))
    training_mean = np.empty(len(folds))
    etas: dict[str, Floats] = {}
    for number, part in enumerate(parts, 1):
        members = folds == number
        y[members] = part.heldout.y
        training_mean[members] = part.training.y.mean()
        for method, eta in part.etas(adjusted).items():
            etas.setdefault(method, np.empty(len(folds)))[members] = eta
    return HeldOut(y, folds, groups, training_mean), etas


def _difference(name: str, gain: Estimate | None, groups: Ints | None) -> Figures:
    value = math.nan if gain is None else gain.value
    margin = math.nan if gain is None else Z * gain.standard_error(groups)
    return {name: value, f"{name}_low": value - margin, f"{name}_high": value + margin}


def heldout_rows(
    trait: Trait, heldout: HeldOut, etas: Mapping[str, Floats], papers: str | None = None
) -> list[dict[str, Any]]:
    """Return `heldout.tsv`. Where `etas` has a covariates-only model, the others' gain over it is given too.

    Where it has the mixed model, so is that one's gain over `papers`, the method that the paper's table recommends.
    And so is the non-additive predictor's over the mixed model.
    """
    name = trait.accuracy_name
    accuracies = {method: trait.accuracy(heldout, eta) for method, eta in etas.items()}
    rows = []
    for method, accuracy in accuracies.items():
        low, high = trait.accuracy_interval(heldout, accuracy)
        gain = None
        if COVARIATES_ONLY in accuracies and method != COVARIATES_ONLY:
            gain = accuracy - accuracies[COVARIATES_ONLY]
        row: dict[str, Any] = {"method": method, name: accuracy.value, f"{name}_low": low, f"{name}_high": high}
        row |= trait.heldout_figures(heldout, etas[method])
        row |= _difference(f"{name}_gain", gain, heldout.groups)
        if papers and MIXED in accuracies:
            lead = accuracy - accuracies[papers] if method == MIXED else None
            row |= _difference(f"{name}_over_paper", lead, heldout.groups)
        if NONADDITIVE in accuracies:
            lead = accuracy - accuracies[MIXED] if method == NONADDITIVE else None
            row |= _difference(f"{name}_over_mixed", lead, heldout.groups)
        rows.append(row)
    return rows
