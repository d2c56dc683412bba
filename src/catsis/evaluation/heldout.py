"""Figures of out-of-fold predictions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.noise import Noise
from catsis.models.kernel_part import KernelPart
from catsis.models.model import Model, weighted_sum
from catsis.parallel import thread_map
from catsis.settings import MIXED, NONADDITIVE
from catsis.stats.estimates import Estimate, Z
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

    def _eta(self, method: str, cohort: Cohort) -> Floats:
        if method == COVARIATES_ONLY:
            seen = self.training
            fit = seen.trait.regress(seen.covariates, seen.y)
            return seen.trait.graded(fit.eta(cohort.covariates), seen.trait.grading(seen.y, fit.eta(seen.covariates)))
        model = self.models[method]
        genetic: Floats = np.zeros(cohort.n)
        index = model.index
        for part in cohort.blocks(np.arange(len(index))):
            genetic = genetic + weighted_sum([model.predictors[i] for i in part], cohort.scores(index[part]))
        if kernels := self.kernels.get(method):
            genetic = kernels.added_to(genetic, cohort.scores)
        return model.trait.graded(model.baseline(cohort.covariates) + genetic, model.grading)

    def _unforeseen(self, of_training: Floats, of_heldout: Floats) -> Floats:
        """Take out of the held-out samples' values what the training samples' tell of the errors that they share."""
        seen = self.training.noise
        unseen = self.heldout.noise
        assert seen is not None
        assert unseen is not None
        noise = Noise(np.append(seen.variances, unseen.variances), np.hstack([seen.shared, unseen.shared]))
        mean = np.average(of_training, weights=1 / seen.variances)
        is_training = np.arange(len(noise.variances)) < len(of_training)
        return np.asarray(mean + noise.unforeseen(np.append(of_training, of_heldout) - mean, is_training))

    def y(self, within_trials: bool) -> Floats:
        return self._unforeseen(self.training.y, self.heldout.y) if within_trials else self.heldout.y

    def eta(self, method: str, within_trials: bool) -> Floats:
        eta = self._eta(method, self.heldout)
        return self._unforeseen(self._eta(method, self.training), eta) if within_trials else eta


def shares_errors(cohort: Cohort) -> bool:
    return cohort.noise is not None and len(cohort.noise.shared) > 0


def out_of_fold(
    folds: Ints, groups: Ints | None, parts: Sequence[OuterFold], to_judge: bool = True, threads: int = 1
) -> tuple[HeldOut, dict[str, Floats]]:
    """Return the samples, and each method's linear predictor of them, from the fold that held each out.

    Where they are `to_judge` the methods by, no credit is left in them for the error of a trial's effect.
    """
    methods = list(parts[0].models)
    if any(len(part.training.covariates) for part in parts):
        methods.append(COVARIATES_ONLY)
    within_trials = to_judge and shares_errors(parts[0].training)
    order = np.argsort(np.argsort(folds, kind="stable"))

    def joined(of_parts: list[Floats]) -> Floats:
        return np.concatenate(of_parts, axis=-1)[..., order]

    def eta_of(method: str) -> Floats:
        return joined(list(thread_map(lambda part: part.eta(method, within_trials), parts, threads)))

    y = joined([part.y(within_trials) for part in parts])
    baseline = joined([part.training.trait.baseline(part.training.y) * np.ones(part.heldout.n) for part in parts])
    return HeldOut(y, folds, groups, baseline), {method: eta_of(method) for method in methods}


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
