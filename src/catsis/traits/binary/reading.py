"""Who is a case. Inferred only where there is no doubt."""

import logging
from collections import Counter
from dataclasses import replace

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import undecorated
from catsis.stats.linear import deviance, independent, logistic
from catsis.traits.reading import Coding, Reader, Response, TraitColumn, Value, spelt, tally, value_of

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


def _require_classes(column: TraitColumn) -> None:
    if not column.counts or (column.table.plink and set(column.counts) == {0}):
        raise column.all_missing()
    numbers = column.numbers
    has_fractions = any(value % 1 for value in numbers)
    if len(numbers) > MAX_CLASSES or (len(numbers) > 2 and has_fractions and not column.case):
        raise CatsisError(
            f"{column.place}: looks like a quantitative trait, with {len(column.counts):,} different values "
            f"({some(map(spelt, column.counts), 3)}). Set cohort.trait: quantitative, without cohort.case and "
            "cohort.control, or name another column in cohort.response."
        )


def _infer_cases(column: TraitColumn) -> set[Value]:
    counts = column.counts
    seen = set(counts)
    if column.control and len(seen) == 2 and (others := seen - set(map(value_of, column.control))):
        return others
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


def _infer_controls(column: TraitColumn, cases: set[Value]) -> set[Value]:
    controls = column.counts.keys() - cases
    if column.table.plink and 2 in column.counts:
        controls.discard(0.0)
    if len(controls) > 1:
        column.refuse_unknown(controls, "would count among the controls")
        _refuse_misspelt_cases(column, cases, controls)
        counted = tally(Counter({value: column.counts[value] for value in controls}))
        logger.warning("%s: counted all of %s as controls (cohort.control overrides).", column.place, counted)
    return controls


def _refuse_misspelt_cases(column: TraitColumn, cases: set[Value], controls: set[Value]) -> None:
    bare = {undecorated(spelt(value)) for value in cases}
    alike = sorted(value for value in controls if isinstance(value, str) and undecorated(value) in bare)
    if alike and column.options.similar_levels != "different":
        raise CatsisError(
            f"{column.place}: {some(alike)} would count among the controls, but differs from a case only in "
            "punctuation, spacing or accents. Correct it, or list it in cohort.case or cohort.control."
        )


def _response(column: TraitColumn) -> Response:
    """Infer the class, or both, that the settings do not name."""
    cases = set(map(value_of, column.case)) or _infer_cases(column)
    controls = set(map(value_of, column.control)) or _infer_controls(column, cases)
    y = column.coded({value: float(value in cases) for value in column.counts.keys() & (cases | controls)})
    return Response(y, {"case": sorted(map(spelt, cases)), "control": sorted(map(spelt, controls))})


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
        _require_classes(column)
        if unseen := set(map(value_of, [*column.case, *column.control])) - column.counts.keys():
            raise CatsisError(
                f"{column.place}: no sample has the value {some(map(spelt, unseen))} of cohort.case or "
                f"cohort.control. Choose from: {tally(column.counts)}."
            )
        response = _response(column)
        if not _has_both_classes(response.y):
            raise CatsisError(
                f"{column.place}: the trait is constant, with only one class among the samples with predictors; "
                f"the column holds {tally(column.counts)}. Check cohort.response and cohort.case."
            )
        return response

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        column = replace(column, case=coding["case"], control=coding["control"])
        _require_classes(column)
        y = _response(column).y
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
