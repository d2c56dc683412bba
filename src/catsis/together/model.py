"""The stacks of all of a study's quantitative traits, and their held-out figures."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from pydantic import TypeAdapter

from catsis import migrations
from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.io.writing.whole_files import read_json, write_json
from catsis.lmm.predictor.mixture import Validated, calibrated
from catsis.stats.estimates import Z
from catsis.together.stacking import Covariance, Stack
from catsis.traits import QUANTITATIVE
from catsis.traits.kind import HeldOut

SAME_TRAIT = 0.995
"""Two traits with this rank correlation are one, in other units."""
FEWEST_SHARED = 10
HELDOUT_COLUMNS = ("trait", "r_alone", "r_together", "r_gain", "r_gain_low", "r_gain_high", "coverage", "same_as")


def by_sample(cohort: Cohort, values: Floats) -> Floats:
    """Return a value for each sample of the store, with NaN for those outside the cohort."""
    spread = np.full(cohort.matrix.samples, np.nan)
    spread[cohort.samples] = values
    return spread


def inner_residuals(cohort: Cohort, validated: Validated) -> Floats:
    """Return, `by_sample`, what the mixed model leaves of each in the inner fold that left it out."""
    calibration = calibrated(replace(cohort, y=validated.response), validated.out_of_fold)
    eta = calibration.eta(np.vstack([cohort.covariates, validated.out_of_fold]))
    return by_sample(cohort, validated.response - eta)


@dataclass(frozen=True)
class OuterFolds:
    """One trait's."""

    samples: Ints
    heldout: HeldOut
    alone: Floats
    """The mixed model's held-out predictions."""
    residuals: Sequence[Floats]
    """The `inner_residuals` of each fold's training samples."""


@dataclass(frozen=True)
class Together:
    traits: Sequence[str]
    covariance: Covariance
    stacks: Sequence[Stack]

    @classmethod
    def learn(cls, traits: Sequence[str], y: Floats, residuals: Floats) -> "Together":
        """A trait gets no help from itself in other units."""
        is_same: Bools = pd.DataFrame(y.T).corr("spearman", FEWEST_SHARED).abs().to_numpy() >= SAME_TRAIT
        np.fill_diagonal(is_same, True)
        stacks = [Stack.learn(residuals, target, (~own).tolist()) for target, own in enumerate(is_same)]
        return cls(traits, Covariance.of(residuals), stacks)

    def predict(self, alone: Floats, residuals: Floats) -> dict[str, dict[str, Floats]]:
        """Return each trait's predictions with their intervals. Its own residuals play no part in them."""
        each = zip(self.traits, self.stacks, alone, strict=True)
        return {trait: stack.predict(own, residuals, self.covariance) for trait, stack, own in each}

    def out_of_fold(self, target: int, residuals: Floats, outer: OuterFolds) -> dict[str, Floats]:
        """No other trait's model has seen the target, and its own residuals come from the fold's training samples."""
        found: dict[str, Floats] = {name: np.empty(len(outer.alone)) for name in ("prediction", "low", "high")}
        for fold, of_training in enumerate(outer.residuals, 1):
            out = outer.heldout.folds == fold
            seen = residuals.copy()
            seen[target] = of_training
            stack = Stack.learn(seen, target, self.stacks[target].helpers)
            predicted = stack.predict(outer.alone[out], seen[:, outer.samples[out]], Covariance.of(seen))
            for name, values in predicted.items():
                found[name][out] = values
        return found

    def heldout_row(self, target: int, residuals: Floats, outer: OuterFolds) -> dict[str, Any]:
        found = self.out_of_fold(target, residuals, outer)
        heldout = outer.heldout
        alone = QUANTITATIVE.accuracy(heldout, outer.alone)
        together = QUANTITATIVE.accuracy(heldout, found["prediction"])
        gain = together - alone
        margin = Z * gain.standard_error(heldout.groups)
        same = np.flatnonzero(np.logical_not(self.stacks[target].helpers)).tolist()
        return {
            "trait": self.traits[target],
            "r_alone": alone.value,
            "r_together": together.value,
            "r_gain": gain.value,
            "r_gain_low": gain.value - margin,
            "r_gain_high": gain.value + margin,
            "coverage": float(((found["low"] <= heldout.y) & (heldout.y <= found["high"])).mean()),
            "same_as": ", ".join(self.traits[other] for other in same if other != target) or None,
        }

    def save(self, path: Path, digests: Mapping[str, str]) -> None:
        write_json(path, {"format_version": migrations.FORMAT_VERSION, "models": digests, **asdict(self)})

    @classmethod
    def load(cls, path: Path, digests: Mapping[str, str]) -> "Together":
        """`digests` are those of the traits' mixed models, which it must have been learnt with."""
        try:
            stored = read_json(path)
            if stored["models"].items() <= digests.items() and stored["format_version"] <= migrations.FORMAT_VERSION:
                return TypeAdapter(cls).validate_python(stored)
        except (ValueError, KeyError, TypeError):
            pass
        raise CatsisError(f"{path}: is damaged, or of another run than the traits' models. Delete it, and run again.")
