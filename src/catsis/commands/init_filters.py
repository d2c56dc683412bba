"""The quality filters that a cohort seems to need. `catsis init` suggests them, and turns none on."""

from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import evenly
from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import failing_predictors, sample_missingness
from catsis.files.store.store import Store
from catsis.files.tables.column_coding import is_text_coded
from catsis.settings import PredictorLimits

MOST_PREDICTORS = 20_000
MOST_CALLS = 1 << 26
RARE = 0.01
BADLY_CALLED = 0.1
POORLY_IMPUTED = 0.3
ABOUND = 0.05
"""A filter is worth suggesting if it would drop this share."""


@dataclass(frozen=True)
class Suggestion:
    key: str
    value: float
    share: float
    finding: str
    """What that share is."""

    @property
    def reason(self) -> str:
        return f"about {self.share:.0%} of the {self.finding}"


def suggest_filters(cohort: Cohort, store: Store) -> list[Suggestion]:
    """Try each filter by itself, on evenly spaced predictors."""
    most = min(MOST_PREDICTORS, max(200, MOST_CALLS // cohort.matrix.samples))
    cohort = replace(cohort, predictors=cohort.predictors[evenly(len(cohort.predictors), most)])
    text_coded = np.array([row for row, coding in store.contents.codings.items() if is_text_coded(coding)], np.int64)

    def trial(key: str, value: float, finding: str) -> Suggestion:
        dropped = failing_predictors(cohort, PredictorLimits(**{key: value}), text_coded, threads=1)
        return Suggestion(key, value, sum(len(each.which) for each in dropped) / len(cohort.predictors), finding)

    lacking = f"lack over {BADLY_CALLED:.0%} of their calls"
    incomplete = float((sample_missingness(cohort, threads=1) > BADLY_CALLED).mean())
    trials = [
        trial("predictor_missing", BADLY_CALLED, f"predictors {lacking}"),
        Suggestion("sample_missing", BADLY_CALLED, incomplete, f"samples {lacking}"),
    ]
    if _are_genotypes(cohort, store):
        trials.insert(0, trial("maf", RARE, f"variants have a minor allele frequency below {RARE:.0%}"))
    if store.contents.dosages:
        trials.append(trial("info", POORLY_IMPUTED, f"variants have an imputation quality below {POORLY_IMPUTED}"))
    return [each for each in trials if each.share >= ABOUND]


def _are_genotypes(cohort: Cohort, store: Store) -> bool:
    """A table of 0 and 1 may be of words or genes, whose rarity is no fault."""
    if not any(file.format in ("table", "rtab", "roary") for file in store.contents.files):
        return True
    counts = cohort.genotype_counts(cohort.predictors)
    return bool((counts[:, 2] > 0).mean() > 1 / 4 and cohort.matrix.is_wide(cohort.predictors).mean() < ABOUND)
