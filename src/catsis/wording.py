"""Tables in the terminal, and phrases that it shares with the report. It uses the standard library alone."""

from collections.abc import Mapping, Sequence
from typing import Any


def of_records(notes: Mapping[str, Any]) -> str:
    """Sum up a trait's repeated records, given `SampleValues.notes`."""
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
