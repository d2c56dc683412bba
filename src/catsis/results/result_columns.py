"""Columns that several result tables share."""

from collections.abc import Iterable
from typing import Any

from catsis.arrays import Ints
from catsis.cohort.filters import Dropped
from catsis.io.labels import GENETIC, Label
from catsis.io.store.store import Store
from catsis.io.tables.samples import Samples
from catsis.io.writing.tsv import by_column
from catsis.paper.screened import Screened


def sample_table(samples: Samples, rows: Ints, columns: Iterable[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Put `sample` before the columns, and `family` too where IIDs repeat."""
    ids = [("sample", [samples.ids[row] for row in rows])]
    if samples.families and len(set(samples.ids)) < len(samples.ids):
        ids.append(("family", [samples.families[row] for row in rows]))
    return [*ids, *columns]


def label_columns(store: Store, index: Ints) -> dict[str, list[Any]]:
    """Return the columns of `Label`, and `pos_unit` where the positions are not in base pairs."""
    columns = by_column((label._asdict() for label in store.labels(index)), Label._fields)
    if store.contents.position_unit == GENETIC:
        columns["pos_unit"] = [GENETIC] * len(index)
    return columns


def screened_table(store: Store, screened: Screened) -> dict[str, Any]:
    labels = label_columns(store, screened.index)
    return {"predictor": labels.pop("predictor"), "round": screened.round, "score": screened.score, **labels}


def dropped_table(store: Store, dropped: Iterable[Dropped]) -> dict[str, list[str]]:
    table: dict[str, list[str]] = {"kind": [], "name": [], "reason": []}
    labels = store.samples.labels()
    for kind, reason, which in dropped:
        table["kind"] += [kind] * len(which)
        table["name"] += [labels[row] for row in which] if kind == "sample" else store.names(which)
        table["reason"] += [reason] * len(which)
    return table
