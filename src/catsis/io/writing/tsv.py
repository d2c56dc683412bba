"""Our own tab-separated tables, with users' text kept as text."""

import math
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from catsis.io.writing.whole_files import whole

if TYPE_CHECKING:
    import pandas as pd

FORMULA = re.compile(r"'*[=+@-].")
TEXT_COLUMNS = (
    "predictor",
    "sample",
    "copy_of",
    "family",
    "name",
    "chrom",
    "effect_allele",
    "other_allele",
    "proxies",
    "id",
    "gene",
    "interval_genes",
    "class",
)


def as_cell(text: str) -> str:
    """Keep a spreadsheet from running the text as a formula, and a TSV reader from tripping on its quotes.

    >>> as_cell("=1+1"), as_cell("-"), as_cell('5" UTR')
    ("'=1+1", '-', '"5"" UTR"')
    """
    if FORMULA.match(text):
        text = f"'{text}"
    return '"' + text.replace('"', '""') + '"' if '"' in text else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and FORMULA.match(text) else text


def from_cell(cell: str) -> str:
    return unguarded(cell[1:-1].replace('""', '"') if cell.startswith('"') else cell)


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, str):
        return as_cell(value)
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if value is None or math.isnan(value):
        return "NA"
    return f"{value + 0.0:.{digits}g}" if isinstance(value, float) else str(value)


def _column(values: Iterable[Any], digits: int) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f":  # genotypes have few values to format
        distinct, which = np.unique(values, return_inverse=True)
        return np.array([_cell(value, digits) for value in distinct.tolist()], object)[which].tolist()
    return [_cell(value, digits) for value in values]


def write_table(path: Path, columns: Mapping[str, Any] | list[tuple[str, Any]], digits: int = 12) -> None:
    named = list(columns.items() if isinstance(columns, Mapping) else columns)
    rows = zip(*(_column(values, digits) for _, values in named), strict=True)
    with whole(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        file.write("\t".join(as_cell(name) for name, _ in named) + "\n")
        file.writelines("\t".join(row) + "\n" for row in rows)


def by_column(rows: Iterable[Mapping[str, Any]], names: Iterable[str] | None = None) -> dict[str, list[Any]]:
    """Turn records into `write_table`'s columns; `names` gives the header, which an empty table needs."""
    records = list(rows)
    return {name: [record.get(name) for record in records] for name in names or records[0]}


def read_result(path: Path, more_text: Sequence[str] = ()) -> "pd.DataFrame":
    """Read one of our own tables, with IDs as text and as they were before `as_cell`."""
    import pandas as pd

    with path.open(encoding="utf-8") as file:
        header = [from_cell(name) for name in file.readline().rstrip("\n").split("\t")]
    text = [name for name in header if name in (*TEXT_COLUMNS, *more_text)]
    absent = {name: ["NA"] for name in header if name not in ("predictor", "sample", "family", "name", *more_text)}
    table = pd.read_csv(path, sep="\t", dtype=dict.fromkeys(text, str), keep_default_na=False, na_values=absent)
    for name in table.columns.intersection(text):
        table[name] = table[name].map(unguarded, na_action="ignore")
    return table.rename(columns=unguarded)
