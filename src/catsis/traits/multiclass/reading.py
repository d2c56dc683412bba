"""Reads a column of classes."""

import logging
import math
from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import levels
from catsis.io.tables.missing_codes import SuspectCodes, stray_codes
from catsis.stats.linear import independent
from catsis.stats.softmax import indicators
from catsis.traits.multiclass.statistics import FEWEST_TESTED
from catsis.traits.reading import NO_CLASS, Coding, Reader, Response, TraitColumn, Value, spelt, tally, value_of

logger = logging.getLogger(__name__)
MOST_CLASSES = 40
FEWEST_SAMPLES = 12
FEWEST_OTHERS = 3
"""So many samples must be outside the commonest class, or a training fold could have one class only."""


def numbered_classes(column: TraitColumn, classes: Sequence[str]) -> Floats:
    """Return each sample's place among the classes, or NaN."""
    places = {value_of(name): float(place) for place, name in enumerate(classes)}
    return column.by_sample({word: places.get(value_of(word), math.nan) for word in set(column.cells)})


class MulticlassReader(Reader):
    stands_out = False
    determined = "tells every class from the others"

    def could_be(self, column: TraitColumn) -> bool:
        return 2 < len(column.counts) <= min(MOST_CLASSES, column.counts.total() / 3)

    def advice(self, column: TraitColumn) -> str:
        return "For classes without an order, set cohort.trait: multiclass." if self.could_be(column) else ""

    def _names(self, column: TraitColumn) -> dict[Value, str]:
        """Return each class's spelling. A value that may mean "unknown" must have been declared real."""
        if not column.counts:
            raise column.all_missing()
        if len(column.counts) > MOST_CLASSES:
            raise CatsisError(
                f"{column.place}: has {len(column.counts):,} classes ({tally(column.counts)}), and at most "
                f"{MOST_CLASSES} can be analysed. Merge the rare ones, or set cohort.trait: quantitative."
            )
        numbers = [value for value in column.counts.elements() if isinstance(value, float)]
        doubtful = column.counts.keys() & NO_CLASS.union(stray_codes(numbers, column.options))
        doubtful -= set(map(value_of, [*column.options.not_missing, *column.classes]))
        if doubtful:
            raise SuspectCodes(column.place, sorted(map(spelt, doubtful)), "would count as a class")
        words = [word for word in dict.fromkeys(column.cells) if value_of(word) in column.counts]
        with column.table.blame(column.name):
            spellings = levels([word for word in words if isinstance(value_of(word), str)], column.options)
        return {value_of(word): spellings.get(word) or spelt(value_of(word)) for word in words}

    def _ordered(self, column: TraitColumn, names: dict[Value, str]) -> list[str]:
        ordered = sorted(names, key=lambda value: (isinstance(value, str), value))
        return list(dict.fromkeys(names[value] for value in ordered))

    def read(self, column: TraitColumn) -> Response:
        names = self._names(column)
        classes = self._ordered(column, names)
        places = {value_of(name): float(place) for place, name in enumerate(classes)}
        of_values = {value: places[value_of(name)] for value, name in names.items()}
        y = column.by_sample({word: of_values.get(value_of(word), math.nan) for word in set(column.cells)})
        counts = np.bincount(y[~np.isnan(y)].astype(np.int64), minlength=len(classes))
        if rare := [name for name, count in zip(classes, counts, strict=True) if count < FEWEST_TESTED]:
            problem = f"under {FEWEST_TESTED} samples have {some(rare)}, too few to learn or test"
            logger.warning("%s: %s. Merge each with another, or list it in tables.missing.", column.place, problem)
        return Response(y, {"classes": classes})

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        if unknown := column.counts.keys() - set(map(value_of, coding["classes"])):
            raise CatsisError(f"{column.place}: training had no class {some(map(spelt, unknown))}.")
        y = numbered_classes(column, coding["classes"])
        return y if len(np.unique(y[~np.isnan(y)])) > 1 else None

    def shortage(self, y: Floats) -> str | None:
        if len(y) < FEWEST_SAMPLES:
            return f"{len(y)} sample(s) remain, too few to cross-validate, which takes {FEWEST_SAMPLES}"
        others = len(y) - np.bincount(y.astype(np.int64)).max()
        return (
            f"all samples but {others} are of one class, too few to cross-validate" if others < FEWEST_OTHERS else None
        )

    def is_determined(self, covariates: Floats, y: Floats) -> bool:
        return not independent(np.vstack([covariates, indicators(y, int(y.max()) + 1)]))[len(covariates) :].any()

    def describe(self, y: Floats, coding: Coding) -> str:
        counts = np.bincount(y.astype(np.int64), minlength=len(coding["classes"]))
        return ", ".join(f"{count:,} of {name!r}" for name, count in zip(coding["classes"], counts, strict=True))
