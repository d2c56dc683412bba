"""A table's column that is the trait in another form, as a MIC is beside the genes that should predict resistance."""

import re

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.cohort.cohort import Cohort
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions, fold
from catsis.settings.questions import Answer, Question
from catsis.traits.ordinal.statistics import mid_ranks
from catsis.traits.survival.reading import named_as_events

SURVEYED = 200
AT_EACH_END = 30
ODD = 0.2
"""A predictor is unlike the rest if at most this share of them are of its sort."""
DECIDES = 0.85
FEWEST_SAMPLES = 12
FOLLOW_UP = re.compile(r"time|follow|surv", re.IGNORECASE)


def concordance(x: Floats, y: Floats) -> float:
    """Return the size of 2 AUC - 1 for a binary trait, and of Spearman's rho for one without ties.

    >>> concordance(np.array([0.5, 1, 8, np.nan, 32] * 4), np.array([0, 0, 1, 1, 1] * 4))
    1.0
    """
    known = np.isfinite(x)
    trait = mid_ranks(y[known]) - known.sum() / 2
    if known.sum() < FEWEST_SAMPLES or not trait.any():
        return 0.0
    return float(abs(mid_ranks(x[known]) @ trait) / (trait @ trait))


def _sorts(cohort: Cohort, index: Ints) -> Ints:
    """Tell apart words, two values, three to five as calls have, and more."""
    levels = [len(np.unique(scores[np.isfinite(scores)])) for scores in cohort.scores(index)]
    is_off_scale = np.isnan(cohort.frequencies(index))
    return np.select(
        [np.isin(index, cohort.matrix.text_coded), is_off_scale], [0, 1], 2 + np.searchsorted([2, 9], levels)
    )


def refuse_leaks(cohort: Cohort, store: Store, options: TableOptions) -> None:
    predictors = cohort.predictors
    if not len(predictors) or not any(file.format == "table" for file in store.contents.files):
        return
    groups = [
        predictors,
        predictors[cohort.matrix.is_wide(predictors)],
        np.intersect1d(predictors, cohort.matrix.text_coded),
    ]
    ends = [part for each in groups for part in (each[:AT_EACH_END], each[-AT_EACH_END:])]
    suspects = np.unique(np.concatenate(ends))
    deciding = suspects[[concordance(scores, cohort.response_rows[0]) >= DECIDES for scores in cohort.scores(suspects)]]
    if not len(deciding):
        return
    others = np.setdiff1d(predictors[evenly(len(predictors), SURVEYED)], deciding)
    usual = _sorts(cohort, others)
    odd = deciding[[(usual == sort).sum() < ODD * len(usual) for sort in _sorts(cohort, deciding)]]
    declared = {fold(name) for name, own in (options.kinds | options.column_levels).items() if own != "auto"}
    for each in store.describe(odd):
        coding = each["coding"] or {}
        column = coding.get("column", each["id"])
        if fold(column) not in declared:
            kind = "indicators" if "level" in coding else "presence" if "absent" in coding else "number"
            kind = "genotype" if each["effect_allele"] else kind
            raise Question(
                f"{store.contents.files[0].path}, column {column!r}: unlike the other predictors, and all but decides "
                "the trait.",
                Answer("If it is the trait in another form, or follows from it", "tables.ignore", [column]),
                Answer("If it is a true predictor", "tables.kinds", {column: kind}),
            )


def refuse_other_half(response: str, store: Store, options: TableOptions) -> None:
    """A survival time and its event each tell of the other, so neither may be the other's predictor."""
    settled = set(map(fold, [*store.samples.columns, *options.ignore, *options.kinds]))
    predictors = [name for name in store.contents.header if fold(name) not in settled]
    events = named_as_events(response, predictors)
    times = [name for name in predictors if FOLLOW_UP.search(name) and named_as_events(name, [response])]
    for name in events + times:
        as_event = [Answer("If it says whether the time ended in the event", "cohort.event", name)] * (name in events)
        raise Question(
            f"{store.contents.files[0].path}, column {name!r}: would be a predictor of {response!r}, but the two are "
            "named like a survival time and its event.",
            *as_event,
            Answer("To leave it out", "tables.ignore", [name]),
            Answer("If it is a true predictor", "tables.kinds", {name: "number"}),
        )
