"""The quality filters that a cohort seems to need. `catsis init` suggests them, and turns none on."""

from dataclasses import replace
from typing import NamedTuple

from catsis.cohort.cohort import Cohort
from catsis.cohort.common import spaced
from catsis.cohort.filters import failing_predictors, sample_missingness
from catsis.io.store.store import Store
from catsis.settings.cohort import FilterSettings

MOST_PREDICTORS = 20_000
MOST_CALLS = 1 << 26
RARE = 0.01
BADLY_CALLED = (0.1, 0.2, 0.3, 0.5, 0.8)
"""The strictest that leaves enough is suggested."""
POORLY_IMPUTED = 0.3
ABOUND = 0.05
"""A filter is worth suggesting if it would drop this share."""
MOST_LOST = {"maf": 0.95, "info": 0.95, "predictor_missing": 0.5, "sample_missing": 0.5}
"""But no more than these. In sequences, most variants are rare."""


class Suggestion(NamedTuple):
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
    cohort = replace(cohort, predictors=spaced(cohort.predictors, most))

    def trial(key: str, value: float, finding: str) -> Suggestion:
        dropped = failing_predictors(cohort, FilterSettings().changed(**{key: value}), threads=1)
        return Suggestion(key, value, sum(len(each.which) for each in dropped) / len(cohort.predictors), finding)

    missing = sample_missingness(cohort, threads=1)
    trials = []
    for limit in BADLY_CALLED:
        lacking = f"lack over {limit:.0%} of their calls"
        trials.append(trial("predictor_missing", limit, f"predictors {lacking}"))
        trials.append(Suggestion("sample_missing", limit, float((missing > limit).mean()), f"samples {lacking}"))
    scale = store.contents.allele_scale
    if scale and scale.ploidy > 1:  # a table of 0 and 1 may be of words or genes, whose rarity is no fault
        trials.insert(0, trial("maf", RARE, f"variants have a minor allele frequency below {RARE:.0%}"))
    if store.contents.dosages:
        trials.append(trial("info", POORLY_IMPUTED, f"variants have an imputation quality below {POORLY_IMPUTED}"))
    bearable: dict[str, Suggestion] = {}
    for each in trials:
        if each.share <= MOST_LOST[each.key]:
            bearable.setdefault(each.key, each)
    return [each for each in bearable.values() if each.share >= ABOUND]
