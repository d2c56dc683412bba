"""Reads a column of classes."""

import logging
from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import fold, levels
from catsis.stats.linear import independent
from catsis.stats.softmax import indicators
from catsis.traits.multiclass.statistics import FEWEST_TESTED
from catsis.traits.reading import Coding, Reader, Response, TraitColumn, Value, spelt, tally, value_of

logger = logging.getLogger(__name__)
MOST_CLASSES = 40
FEWEST_SAMPLES = 12
FEWEST_OTHERS = 3
"""So many samples must be outside the commonest class, or a training fold could have one class only."""


def _places(classes: Sequence[str]) -> dict[Value, float]:
    return {value_of(name): float(place) for place, name in enumerate(classes)}


def _refuse_merged_numbers(column: TraitColumn, words: Sequence[str]) -> None:
    """The lineages 4.1 and 4.10 are two classes, but one number. 4 and 4.0 are surely one class."""
    for fraction in (value for value in column.numbers if value % 1):
        alike = sorted({fold(word) for word in words if value_of(word) == fraction})
        if len(alike) > 1:
            raise CatsisError(
                f"{column.place}: {some(alike)} are one number. If they are one class, spell them alike. "
                "If not, put a letter before each."
            )


class MulticlassReader(Reader):
    stands_out = False
    determined = "tells every class from the others"

    def could_be(self, column: TraitColumn) -> bool:
        return 2 < len(column.counts) <= min(MOST_CLASSES, column.counts.total() / 3)

    def advice(self, column: TraitColumn) -> str:
        return "For classes without an order, set cohort.trait: multiclass." if self.could_be(column) else ""

    def _names(self, column: TraitColumn) -> dict[Value, str]:
        """Return each class's spelling."""
        if not column.counts:
            raise column.all_missing()
        if len(column.counts) > MOST_CLASSES:
            raise CatsisError(
                f"{column.place}: has {len(column.counts):,} classes ({tally(column.counts)}), and at most "
                f"{MOST_CLASSES} can be analysed. Merge the rare ones, or set cohort.trait: quantitative."
            )
        column.refuse_unknown(column.counts.keys(), "would count as a class")
        words = [word for word in dict.fromkeys(column.cells) if value_of(word) in column.counts]
        _refuse_merged_numbers(column, words)
        with column.table.blame(column.name):
            spellings = levels([word for word in words if isinstance(value_of(word), str)], column.options)
        return {value_of(word): spellings.get(word) or spelt(value_of(word)) for word in words}

    def _ordered(self, column: TraitColumn, names: dict[Value, str]) -> list[str]:
        ordered = sorted(names, key=lambda value: (isinstance(value, str), value))
        return list(dict.fromkeys(names[value] for value in ordered))

    def read(self, column: TraitColumn) -> Response:
        names = self._names(column)
        classes = self._ordered(column, names)
        places = _places(classes)
        y = column.coded({value: places[value_of(name)] for value, name in names.items()})
        counts = np.bincount(y[~np.isnan(y)].astype(np.int64), minlength=len(classes))
        if rare := [name for name, count in zip(classes, counts, strict=True) if count < FEWEST_TESTED]:
            problem = f"under {FEWEST_TESTED} samples have {some(rare)}, too few to learn or test"
            logger.warning("%s: %s. Merge each with another, or list it in tables.missing.", column.place, problem)
        return Response(y, {"classes": classes})

    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        if unknown := column.counts.keys() - set(map(value_of, coding["classes"])):
            raise CatsisError(f"{column.place}: training had no class {some(map(spelt, unknown))}.")
        y = column.coded(_places(coding["classes"]))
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
