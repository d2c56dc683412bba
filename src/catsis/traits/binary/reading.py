"""Who is a case. Inferred only where there is no doubt."""

import logging
import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import SENTINELS, is_missing, undecorated
from catsis.io.tables.missing_codes import SuspectCodes, stray_codes
from catsis.stats.linear import deviance, independent, logistic
from catsis.traits.reading import NO_CLASS, Coding, Reader, Response, TraitColumn, Value, spelt, tally, value_of

logger = logging.getLogger(__name__)
CASES_AND_CONTROLS = (
    "yes/no y/n true/false t/f case/control cases/controls affected/unaffected positive/negative pos/neg "
    "dead/alive deceased/living deceased/alive died/alive event/censored dead/censored present/absent "
    "diseased/healthy infected/uninfected resistant/susceptible resistant/sensitive r/s "
    "nonsusceptible/susceptible non-susceptible/susceptible"
)
MAX_CLASSES = 20
PLINK_CODES = frozenset([0.0, 1.0, 2.0])
PLINK_ADVICE = (
    "0, 1 and 2 are ambiguous outside a .fam. For PLINK's coding, where 0 is missing, set cohort.case: 2 and "
    "cohort.control: 1. For other classes, name your own values there."
)
OTHERS_ADVICE = "All other values are then controls, unless cohort.control names those."


@dataclass(frozen=True)
class _Classes:
    cases: set[Value]
    controls: set[Value]

    @property
    def values(self) -> set[Value]:
        return self.cases | self.controls


def _named(column: TraitColumn) -> _Classes:
    return _Classes(set(map(value_of, column.case)), set(map(value_of, column.control)))


def _is_absent(word: str, column: TraitColumn, named: _Classes) -> bool:
    value = value_of(word)
    return value not in named.values and (is_missing(word, column.options) or value in SENTINELS)


def _present(column: TraitColumn, named: _Classes) -> Counter[Value]:
    """Count the values, among them any spelling of missing that was named as a class."""
    absent = {word for word in set(column.cells) if _is_absent(word, column, named)}
    counts = Counter(value_of(word) for word in column.cells if word not in absent)
    if not counts or (column.table.plink and set(counts) == {0}):
        raise column.all_missing()
    numbers = [value for value in counts if isinstance(value, float)]
    has_fractions = any(value % 1 for value in numbers)
    if len(numbers) > MAX_CLASSES or (len(numbers) > 2 and has_fractions and not named.cases):
        raise CatsisError(
            f"{column.place}: looks like a quantitative trait, with {len(counts):,} different values "
            f"({some(map(spelt, counts), 3)}). Set cohort.trait: quantitative, without cohort.case and "
            "cohort.control, or name another column in cohort.response."
        )
    return counts


def _infer_cases(column: TraitColumn, counts: Counter[Value]) -> set[Value]:
    seen = set(counts)
    plink = column.table.plink
    if plink and seen == {0, 1}:
        raise CatsisError(
            f"{column.place}: only one class by PLINK's coding, in which 1 is a control, 2 a case and 0 missing: "
            f"{tally(counts)}. If 1 is a case and 0 a control, set cohort.case: 1."
        )
    if seen <= {0, 1}:
        return {1.0}
    if seen <= {1, 2} or (plink and seen <= PLINK_CODES):
        return {2.0}
    if seen == PLINK_CODES:
        raise CatsisError(f"{column.place}: holds {tally(counts)}. {PLINK_ADVICE}")
    for case, control in (pair.split("/") for pair in CASES_AND_CONTROLS.split()):
        if seen <= {case, control}:
            return {case}
    if len(seen) == 1:
        return seen  # refused later, as one class
    raise CatsisError(
        f"{column.place}: cannot tell which value is a case among {tally(counts)}. Name it in cohort.case. "
        f"{OTHERS_ADVICE}"
    )


def _complete(column: TraitColumn, named: _Classes, counts: Counter[Value]) -> _Classes:
    """Fill in the class, or both, that the settings do not name."""
    cases = named.cases
    if not cases and named.controls and len(counts) == 2:
        cases = set(counts) - named.controls
    if not cases:
        cases = _infer_cases(column, counts)
    if named.controls:
        return _Classes(cases, named.controls)

    controls = set(counts) - cases
    if column.table.plink and 2 in counts:
        controls.discard(0.0)
    if len(controls) > 1:
        _refuse_unknown_controls(column, counts, controls)
        _refuse_misspelt_cases(column, cases, controls)
        counted = tally(Counter({value: counts[value] for value in controls}))
        logger.warning("%s: counted all of %s as controls (cohort.control overrides).", column.place, counted)
    return _Classes(cases, controls)


def _refuse_unknown_controls(column: TraitColumn, counts: Counter[Value], controls: set[Value]) -> None:
    numbers = [value for value in counts.elements() if isinstance(value, float)]
    doubtful = controls & NO_CLASS.union(stray_codes(numbers, column.options))
    doubtful -= set(map(value_of, column.options.not_missing))
    if doubtful:
        raise SuspectCodes(column.place, sorted(map(spelt, doubtful)), "would count among the controls")


def _refuse_misspelt_cases(column: TraitColumn, cases: set[Value], controls: set[Value]) -> None:
    bare = {undecorated(spelt(value)) for value in cases}
    alike = sorted(value for value in controls if isinstance(value, str) and undecorated(value) in bare)
    if alike and column.options.similar_levels != "different":
        raise CatsisError(
            f"{column.place}: {some(alike)} would count among the controls, but differs from a case only in "
            "punctuation, spacing or accents. Correct it, or list it in cohort.case or cohort.control."
        )


def _coded(column: TraitColumn, named: _Classes, classes: _Classes) -> Floats:
    def code(word: str) -> float:
        value = value_of(word)
        if _is_absent(word, column, named) or value not in classes.values:
            return math.nan
        return float(value in classes.cases)

    return column.by_sample({word: code(word) for word in set(column.cells)})


def _has_both_classes(y: Floats) -> bool:
    return bool((y == 0).any() and (y == 1).any())


class BinaryReader(Reader):
    stands_out = True
    determined = "separates cases from controls"

    def could_be(self, column: TraitColumn) -> bool:
        return len(column.counts) == 2

    def is_surely(self, column: TraitColumn) -> bool:
        if column.case or column.control or len(column.counts) <= 2:
            return True
        return column.table.plink and set(column.counts) == PLINK_CODES

    def advice(self, column: TraitColumn) -> str:
        if set(column.counts) == PLINK_CODES:
            return PLINK_ADVICE
        return f"For a binary trait, name the value that is a case in cohort.case. {OTHERS_ADVICE}"

    def read(self, column: TraitColumn) -> Response:
        named = _named(column)
        counts = _present(column, named)
        unseen = named.values - set(counts)
        if unseen:
            raise CatsisError(
                f"{column.place}: no sample has the value {some(map(spelt, unseen))} of cohort.case or "
                f"cohort.control. Choose from: {tally(counts)}."
            )
        classes = _complete(column, named, counts)
        y = _coded(column, named, classes)
        if not _has_both_classes(y):
            raise CatsisError(
                f"{column.place}: the trait is constant, with only one class among the samples with predictors; "
                f"the column holds {tally(counts)}. Check cohort.response and cohort.case."
            )
        coding = {"case": sorted(map(spelt, classes.cases)), "control": sorted(map(spelt, classes.controls))}
        return Response(y, coding)

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        column = replace(column, case=coding["case"], control=coding["control"])
        named = _named(column)
        y = _coded(column, named, _complete(column, named, _present(column, named)))
        return y if _has_both_classes(y) else None

    def shortage(self, y: Floats) -> str | None:
        cases = int(y.sum())
        controls = len(y) - cases
        if min(cases, controls) >= 2:
            return None
        return f"{cases} case(s) and {controls} control(s) remain, so one class has too few to cross-validate"

    def is_determined(self, covariates: Floats, y: Floats) -> bool:
        if not independent(np.vstack([covariates, y]))[-1]:
            return True
        return deviance(y, logistic(covariates, y).eta(covariates)) < 1e-3

    def describe(self, y: Floats, coding: Coding) -> str:
        cases = int(y.sum())
        return f"{cases:,} cases ({some(coding['case'])}) and {len(y) - cases:,} controls ({some(coding['control'])})"

    def counts(self, y: Floats) -> dict[str, int]:
        return {"cases": int(y.sum())}
