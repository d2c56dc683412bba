"""How a kind of trait is read from a column of text, and what makes it unfit to analyse."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Mapping, Sequence, Set
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from catsis.arrays import Floats
from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import SENTINELS, TableOptions, any_number, fold, is_missing
from catsis.io.tables.missing_codes import SuspectCodes, stray_codes
from catsis.io.tables.samples import Samples

Value = float | str
Coding = Mapping[str, Sequence[str]]
"""What a model keeps of how the column's words were read, so that a new cohort's are read alike."""
TALLIED = 6
NO_CLASS = frozenset(
    [
        "u",
        "unk",
        "unknown",
        "nd",
        "n.d.",
        "undetermined",
        "not determined",
        "not known",
        "not tested",
        "untested",
        "don't know",
    ]
)
"""Words that may say that a sample's class is not known. `none` is a class, as beside `mild` and `severe`."""


def value_of(word: str) -> Value:
    number = any_number(word)
    return fold(word) if number is None else number


def spelt(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def tally(counts: Counter[Value]) -> str:
    shown = [f"{spelt(value)[:40]!r} ({count:,})" for value, count in counts.most_common(TALLIED)]
    if len(counts) > TALLIED:
        shown.append("...")
    return ", ".join(shown)


@dataclass(frozen=True)
class TraitColumn:
    table: Samples
    name: str
    rows: Sequence[int | None]
    """The table's row for each sample of the predictors."""
    options: TableOptions
    case: Sequence[str] = ()
    control: Sequence[str] = ()
    classes: Sequence[str] = ()
    event: "TraitColumn | None" = None
    """A survival time's. `case` and `control` are then of that column."""

    @property
    def place(self) -> str:
        return f"{self.table.source}, column {self.name!r}"

    @property
    def cells(self) -> list[str]:
        return self.table.columns[self.name]

    @cached_property
    def counts(self) -> Counter[Value]:
        """How often each value occurs. One that may stand for missing counts only if it is named as a class."""
        named = set(map(value_of, [*self.case, *self.control])) if self.event is None else set()
        counts: Counter[Value] = Counter()
        for word, count in Counter(self.cells).items():
            value = value_of(word)
            if value in named or not (is_missing(word, self.options) or value in SENTINELS):
                counts[value] += count
        return counts

    @property
    def numbers(self) -> list[float]:
        """The distinct ones among `counts`."""
        return [value for value in self.counts if isinstance(value, float)]

    @property
    def has_words(self) -> bool:
        return len(self.numbers) < len(self.counts)

    def by_record(self) -> "TraitColumn":
        """Return it with each row of its table in place of a sample."""
        return replace(self, rows=range(len(self.cells)), event=self.event and self.event.by_record())

    def by_sample(self, meaning: Mapping[str, float]) -> Floats:
        """Return what each sample's word means, and NaN for a sample that the table lacks."""
        cells = self.cells
        return np.array([np.nan if row is None else meaning[cells[row]] for row in self.rows])

    def coded(self, codes: Mapping[Value, float]) -> Floats:
        """Return the code of each sample's value, and NaN for a value without one."""
        return self.by_sample({word: codes.get(value_of(word), np.nan) for word in set(self.cells)})

    def refuse_unknown(self, classes: Set[Value], outcome: str) -> None:
        """Stop at a class that may mean "unknown", unless it was declared real."""
        numbers = [value for value in self.counts.elements() if isinstance(value, float)]
        doubtful = NO_CLASS.union(stray_codes(numbers, self.options)).intersection(classes)
        doubtful -= set(map(value_of, [*self.options.not_missing, *self.classes]))
        if doubtful:
            raise SuspectCodes(self.place, sorted(map(spelt, doubtful)), outcome)

    def all_missing(self) -> CatsisError:
        return CatsisError(
            f"{self.place}: every phenotype is missing ({some(sorted(set(self.cells)))}). "
            "Give a table of phenotypes in cohort.phenotypes, and its column in cohort.response."
        )


@dataclass(frozen=True)
class Response:
    y: Floats
    """NaN where it is missing."""
    coding: Coding


class Reader(ABC):
    stands_out: ClassVar[bool]
    """Among several columns that could be the trait, one of this kind is a fair guess."""
    transforms: ClassVar[Sequence[str]] = ("none",)
    """The values of `cohort.transform` that have a meaning."""
    determined: ClassVar[str]
    """What a covariate does that is the trait in another form."""

    @abstractmethod
    def could_be(self, column: TraitColumn) -> bool:
        """Tell whether the column is worth offering as a trait of this kind."""

    def is_surely(self, column: TraitColumn) -> bool:
        """Tell whether there is no doubt that the column is of this kind, or can be of no other."""
        return False

    def advice(self, column: TraitColumn) -> str:
        """Say which settings would make a doubtful column one of this kind; nothing if none would."""
        return ""

    @abstractmethod
    def read(self, column: TraitColumn) -> Response: ...

    @abstractmethod
    def read_as_trained(self, column: TraitColumn, coding: Coding) -> Floats | None:
        """Return a new cohort's response, if it has enough of one to judge predictions by."""

    @abstractmethod
    def shortage(self, y: Floats) -> str | None:
        """Say what is left, if the samples are too few or too alike to analyse."""

    @abstractmethod
    def is_determined(self, covariates: Floats, y: Floats) -> bool:
        """Tell whether the covariates leave nothing to explain."""

    @abstractmethod
    def describe(self, y: Floats, coding: Coding) -> str:
        """Sum up what was read, for the terminal."""

    def counts(self, y: Floats) -> dict[str, int]:
        """Return what the cohort's notes hold of the response, besides the number of samples."""
        return {}

    def outliers(self, y: Floats) -> list[int]:
        """Return the samples whose values are wild, the wildest first."""
        return []
