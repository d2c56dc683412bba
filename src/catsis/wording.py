"""Tables in the terminal, and the phrases that the jobs' logs share with the report."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

FACTORS = {
    "sex": "sex",
    "direction": "the cross's direction",
    "ploidy": "{} ploidies",
    "batch": "{} batches or families that the missing calls show",
}


def records_in_words(notes: Mapping[str, Any]) -> str:
    """Sum up a trait's repeated records, given `Trial.notes`."""
    text = f"{notes['records']:,} records, {notes['fewest']:,} to {notes['most']:,} for each sample"
    text += f" (median {notes['median']:g})"
    if notes["repeatability"] is not None:
        text += f", with a repeatability of {notes['repeatability']:.2f}"
    return text


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Lay out a table, with its first column to the left and the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for label, *cells in rows:
        padded = [label.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]
        lines.append("  " + "  ".join(padded))
    return "\n".join(line.rstrip() for line in lines)


def of_factors(terms: Sequence[Mapping[str, Any]]) -> str:
    """Name the factors among the covariates' terms, which `cohort.adjust` has put there.

    >>> of_factors([{"name": "age"}, {"factor": "sex", "levels": "fm"}, {"factor": "batch", "levels": "123"}])
    'sex and 3 batches or families that the missing calls show'
    """
    levels = {term["factor"]: len(term["levels"]) for term in terms if term.get("factor")}
    return " and ".join(FACTORS[factor].format(count) for factor, count in levels.items())


def conditioned_names(terms: Iterable[Mapping[str, Any]]) -> list[str]:
    """Return those of the covariates that are predictors, of `cohort.condition_on`."""
    return [term["name"] for term in terms if term.get("is_predictor")]
