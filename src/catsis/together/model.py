"""The stacks of all of a study's quantitative traits, and their held-out figures."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from catsis import migrations
from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.io.writing.whole_files import read_json, write_json
from catsis.lmm.predictor.mixture import Validated, calibrated
from catsis.stats.estimates import Z
from catsis.together.genetic import phenotypic_correlations
from catsis.together.stacking import Covariance, Stack
from catsis.traits import QUANTITATIVE
from catsis.traits.kind import HeldOut

SAME_TRAIT = 0.995
"""Two traits with this rank correlation are one, in other units."""
SAMPLES_PER_TRAIT = 50
"""With so many, the mixed models' predictions help too, as the traits' genetic parts correlate."""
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
class LeftOut:
    """The mixed models' predictions of samples that they did not see, and what those leave, as [trait, sample]."""

    alone: Floats
    residuals: Floats

    @classmethod
    def of(cls, y: Floats, residuals: Floats, fitted: Floats) -> "LeftOut":
        """`fitted` has the final models' predictions, which stand where a sample lacks the trait."""
        return cls(np.where(np.isnan(residuals), fitted, y - residuals), residuals)

    def rows(self, centres: Sequence[float]) -> Floats:
        """Return the residuals and then, if there are `centres`, the predictions less those."""
        return np.vstack([self.residuals, self.alone[: len(centres)] - np.reshape(centres, (-1, 1))])


@dataclass(frozen=True)
class Together:
    traits: Sequence[str]
    centres: Sequence[float]
    covariance: Covariance
    stacks: Sequence[Stack]

    @classmethod
    def learn(cls, traits: Sequence[str], y: Floats, left_out: LeftOut) -> "Together":
        """A trait gets no help from itself in other units."""
        is_other: Bools = ~(np.abs(phenotypic_correlations(y, "spearman")) >= SAME_TRAIT)
        np.fill_diagonal(is_other, False)
        is_large = np.isfinite(y).sum(axis=1).min() >= SAMPLES_PER_TRAIT * len(y)
        centres = left_out.alone.mean(axis=1).tolist() if is_large else []
        rows = left_out.rows(centres)
        stacks = [Stack.learn(rows, t, own + [True] * len(centres)) for t, own in enumerate(is_other.tolist())]
        return cls(traits, centres, Covariance.of(rows), stacks)

    def predict(self, left_out: LeftOut) -> dict[str, dict[str, Floats]]:
        """Return each trait's predictions with their intervals. Its own residuals play no part in them."""
        rows = left_out.rows(self.centres)
        each = zip(self.traits, self.stacks, left_out.alone, strict=True)
        return {trait: stack.predict(alone, rows, self.covariance) for trait, stack, alone in each}

    def out_of_fold(self, target: int, left_out: LeftOut, outer: OuterFolds) -> dict[str, Floats]:
        """No other trait's model has seen the target, and its own rows come from the fold's training samples."""
        found: dict[str, Floats] = {name: np.empty(len(outer.alone)) for name in ("prediction", "low", "high")}
        for fold, of_training in enumerate(outer.residuals, 1):
            out = outer.heldout.folds == fold
            rows = left_out.rows(self.centres)
            rows[target] = of_training
            if self.centres:
                own = np.where(out, outer.alone, outer.heldout.y - of_training[outer.samples])
                rows[len(self.traits) + target] = np.nan
                rows[len(self.traits) + target, outer.samples] = own - np.nanmean(own)
            stack = Stack.learn(rows, target, self.stacks[target].helpers)
            predicted = stack.predict(outer.alone[out], rows[:, outer.samples[out]], Covariance.of(rows))
            for name, values in predicted.items():
                found[name][out] = values
        return found

    def heldout_row(self, target: int, left_out: LeftOut, outer: OuterFolds) -> dict[str, Any]:
        found = self.out_of_fold(target, left_out, outer)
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
