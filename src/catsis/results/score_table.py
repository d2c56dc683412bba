"""A table with a row for each predictor of a store."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from catsis.arrays import Bytes, Floats, Ints
from catsis.io.labels import GENETIC, Label
from catsis.io.store.store import Store
from catsis.io.writing.whole_files import whole
from catsis.parallel import spans, thread_map
from catsis.results.score_kernels import CELL_BYTES, format_rows


def write_scores(path: Path, store: Store, index: Ints, columns: Mapping[str, Floats], threads: int) -> None:
    """Write the labels of `index`, which ascends, beside `columns`."""
    offsets = store.offsets
    flags = np.array([column.dtype == bool for column in columns.values()])
    is_genetic = store.contents.position_unit == GENETIC
    names = [*Label._fields, *columns, *(["pos_unit"] if is_genetic else [])]

    def rows(span: slice) -> Bytes:
        part = index[span]
        labels = store.label_text(part[0], part[-1] + 1)
        first = offsets[part[0]]
        values = np.column_stack([column[span] for column in columns.values()]).astype(np.float64, copy=False)
        out = np.empty(len(labels) + CELL_BYTES * values.size, np.uint8)
        used = format_rows(
            labels, starts=offsets[part] - first, stops=offsets[part + 1] - first, values=values, flags=flags, out=out
        )
        return out[:used]

    with whole(path) as scratch, scratch.open("wb") as file:
        file.write(("\t".join(names) + "\n").encode())
        for text in thread_map(rows, spans(len(index), 1 << 14), threads):
            file.write(text.tobytes().replace(b"\n", f"\t{GENETIC}\n".encode()) if is_genetic else text.data)
