"""A scan as a table, with a row for each predictor."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from catsis.arrays import Floats, Ints
from catsis.io.labels import GENETIC, NA, Label
from catsis.io.store.store import Store
from catsis.io.writing.whole_files import whole
from catsis.parallel import spans, thread_map

DIGITS = 12
BLOCK_ROWS = 1 << 14


def _as_text(values: Floats) -> pa.Array:
    """Round to `DIGITS` significant digits, as our other tables do. NaN becomes null."""
    if values.dtype.kind == "f":
        values = values.astype(np.float64)
        with np.errstate(all="ignore"):
            scale = 10 ** (DIGITS - 1 - np.floor(np.log10(np.abs(values))))
            values = np.where(np.isfinite(values * scale), np.rint(values * scale) / scale, values) + 0.0
    return pa.array(values, from_pandas=True).cast(pa.string())


def write_scores(path: Path, store: Store, index: Ints, columns: Mapping[str, Floats], threads: int) -> None:
    """Write the labels of the predictors in `index` beside `columns`."""
    unit = {"pos_unit": GENETIC} if store.contents.position_unit == GENETIC else {}

    def lines(span: slice) -> pa.Buffer:
        labels = pa.array(store.label_lines(index[span]), pa.string())
        cells = [_as_text(column[span]).fill_null(NA) for column in columns.values()]
        rows = pc.binary_join_element_wise(labels, *unit.values(), *cells, "\t")
        return pc.binary_join(pa.ListArray.from_arrays([0, len(rows)], rows), "\n")[0].as_buffer()

    with whole(path) as scratch, scratch.open("wb") as file:
        file.write("\t".join([*Label._fields, *unit, *columns]).encode() + b"\n")
        for text in thread_map(lines, spans(len(index), BLOCK_ROWS), threads):
            file.writelines([text, b"\n"])
