"""Who is a case. Inferred only where there is no doubt."""

import logging
import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.files.tables.cell_values import SENTINELS, TableOptions, fold, is_missing, number
from catsis.files.tables.samples import Samples

logger = logging.getLogger(__name__)
CONTROL_OF_CASE = {
    "yes": "no", "y": "n", "true": "false", "t": "f", "case": "control", "cases": "controls",
    "affected": "unaffected", "positive": "negative",
}  # fmt: skip
MAX_CLASSES = 20
Value = float | str


def _value(word: str) -> Value:
    parsed = number(word.replace(",", "."))
    return fold(word) if parsed is None else parsed


def _spelt(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:g}"


def _tally(counts: Counter[Value]) -> str:
    shown = [f"{_spelt(value)[:40]!r} ({count:,})" for value, count in counts.most_common(6)]
    return ", ".join(shown + ["..."] * (len(counts) > 6))


def _infer_case(counts: Counter[Value], place: str, plink: bool) -> set[Value]:
    seen = set(counts)
    if plink and seen == {0, 1}:
        raise CatsisError(
            f"{place}: only one class by PLINK's coding, in which 1 is a control, 2 a case and 0 missing: "
            f"{_tally(counts)}. If 1 is a case and 0 a control, set cohort.case: 1."
        )
    if seen <= {0, 1}:
        return {1.0}
    if seen <= {1, 2} or (plink and seen <= {0, 1, 2}):
        return {2.0}
    if seen == {0, 1, 2}:
        raise CatsisError(
            f"{place}: 0, 1 and 2 are ambiguous outside a .fam: {_tally(counts)}. For PLINK's coding, where 0 is "
            "missing, set cohort.case: 2 and cohort.control: 1. Otherwise name your own values there."
        )
    for case, control in CONTROL_OF_CASE.items():
        if seen <= {case, control}:
            return {case}
    if len(seen) == 1:
        return seen  # refused below, as one class
    raise CatsisError(
        f"{place}: cannot tell which value is a case among {_tally(counts)}. Name it in cohort.case. "
        "All other values are then controls, unless cohort.control names those."
    )


def read_response(
    table: Samples, column: str, rows: Sequence[int | None], options: TableOptions,
    case: Sequence[str] = (), control: Sequence[str] = (), both_classes: bool = True,
) -> tuple[Floats, dict[str, list[str]]]:  # fmt: skip
    """Return 0, 1 or NaN for those rows of the table, and the values that were counted as each class."""
    place, cells = f"{table.source}, column {column!r}", table.columns[column]
    cases, controls = {_value(word) for word in case}, {_value(word) for word in control}
    value_of = {word: _value(word) for word in set(cells)}
    absent = {word for word, value in value_of.items() if is_missing(word, options) or value in SENTINELS}
    absent -= {word for word in absent if value_of[word] in cases | controls}
    counts = Counter(value_of[word] for word in cells if word not in absent)
    if not counts or (table.plink and set(counts) == {0}):
        raise CatsisError(
            f"{place}: every phenotype is missing ({some(sorted(value_of))}). "
            "Give a table of phenotypes in cohort.phenotypes, and its column in cohort.response."
        )
    numeric = [value for value in counts if isinstance(value, float)]
    if len(numeric) > MAX_CLASSES or (len(numeric) > 2 and not cases and any(value % 1 for value in numeric)):
        raise CatsisError(
            f"{place}: a quantitative trait, with {len(counts):,} different values ({some(map(_spelt, counts), 3)}). "
            "catsis needs a binary one: name another column in cohort.response, or divide this into two classes."
        )
    if both_classes and (unseen := (cases | controls) - set(counts)):
        raise CatsisError(
            f"{place}: no sample has the value {some(map(_spelt, unseen))} of cohort.case or cohort.control. "
            f"Choose from: {_tally(counts)}."
        )
    cases = cases or (set(counts) - controls if controls and len(counts) == 2 else set())
    cases = cases or _infer_case(counts, place, table.plink)
    if not controls:
        controls = set(counts) - cases - ({0.0} if table.plink and 2 in counts else set())
        if len(controls) > 1:
            tally = _tally(Counter({value: counts[value] for value in controls}))
            logger.warning("%s: counted all of %s as controls (cohort.control overrides).", place, tally)
    code = {
        word: math.nan if word in absent or value not in cases | controls else float(value in cases)
        for word, value in value_of.items()
    }
    y = np.array([math.nan if row is None else code[cells[row]] for row in rows])
    if both_classes and not ((y == 0).any() and (y == 1).any()):
        raise CatsisError(
            f"{place}: only one class among the samples with predictors; the column holds {_tally(counts)}. "
            "Both cases and controls are needed: check cohort.response and cohort.case."
        )
    return y, {"case": sorted(map(_spelt, cases)), "control": sorted(map(_spelt, controls))}
