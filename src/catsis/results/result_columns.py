"""Columns that several result tables share."""

from collections.abc import Iterable, Mapping
from typing import Any

from catsis.arrays import Ints
from catsis.cohort.filters import Dropped
from catsis.io.labels import GENETIC, Label
from catsis.io.store.store import Store
from catsis.io.tables.samples import Samples
from catsis.io.writing.tsv import by_column
from catsis.paper.screened import Screened


def sample_table(samples: Samples, rows: Ints, columns: Iterable[tuple[str, Any]]) -> list[tuple[str, Any]]:
    """Put `sample` before the columns and, where IIDs repeat, `family` after them."""
    table = [("sample", [samples.ids[row] for row in rows]), *columns]
    if samples.families and len(set(samples.ids)) < len(samples.ids):
        table.append(("family", [samples.families[row] for row in rows]))
    return table


def label_columns(store: Store, index: Ints) -> dict[str, list[Any]]:
    return by_column((label._asdict() for label in store.labels(index)), Label._fields)


def with_position_unit(store: Store, columns: Mapping[str, Any]) -> dict[str, Any]:
    """A table has `pos_unit`, as its last column, only where the positions are not in base pairs."""
    if store.contents.position_unit != GENETIC:
        return dict(columns)
    return {**columns, "pos_unit": [GENETIC] * len(columns["pos"])}


def screened_table(store: Store, screened: Screened) -> dict[str, Any]:
    labels = label_columns(store, screened.index)
    columns = {"predictor": labels.pop("predictor"), "round": screened.round, "score": screened.score, **labels}
    return with_position_unit(store, columns)


def dropped_table(store: Store, dropped: Iterable[Dropped]) -> dict[str, list[str]]:
    table: dict[str, list[str]] = {"kind": [], "name": [], "reason": []}
    labels = store.samples.labels()
    for kind, reason, which in dropped:
        table["kind"] += [kind] * len(which)
        table["name"] += [labels[row] for row in which] if kind == "sample" else store.names(which)
        table["reason"] += [reason] * len(which)
    return table
