"""What became of a table's columns, and what is said of that."""

import logging
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from catsis.errors import some
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import Label

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class CodedPredictor:
    """One predictor: the score of each distinct word of its column."""

    label: Label
    scores: dict[str, float]
    coding: dict[str, Any] | None = None
    """What a model must remember to code another table alike: the `column`, and then

    `scores`   of ordered levels; or
    `level`    of an indicator, perhaps with `missing`, further words for a missing value, and with `baseline`,
               the other level where there is no indicator for that; or
    `absent`   the words for absent in a column of presence; or
    `codes`    the numbers that stand for a missing call.
    """


@dataclass(frozen=True)
class CodedColumn:
    """What became of a column."""

    kind: str
    predictors: list[CodedPredictor]
    warnings: list[str] = field(default_factory=list)
    """Each has `{columns}` where the names of the columns belong."""
    allele_scale: AlleleScale | None = None
    """None unless its scores may count an allele."""


def is_text_coded(coding: Mapping[str, Any]) -> bool:
    """Whether a predictor with this coding is surely no count of an allele."""
    return "codes" not in coding


class Remarks:
    """Gathers what became of a table's columns, to say each thing once."""

    MOST = 10

    def __init__(self) -> None:
        self.kinds: defaultdict[str, list[str]] = defaultdict(list)
        self.warnings: defaultdict[str, list[str]] = defaultdict(list)

    def add(self, name: str, reading: CodedColumn) -> None:
        self.kinds[reading.kind].append(name)
        for warning in reading.warnings:
            self.warnings[warning].append(name)

    def warn(self, source: object) -> None:
        for warning, names in list(self.warnings.items())[: self.MOST]:
            columns = some(names) if len(names) <= 5 else f"{len(names):,} columns ({some(names)})"
            logger.warning("%s: %s", source, warning.replace("{columns}", columns))
        rest = [name for names in list(self.warnings.values())[self.MOST :] for name in names]
        if rest:
            logger.warning("%s: the like holds for %s more column(s): %s.", source, len(rest), some(rest))

    def tell_kinds(self, source: object) -> None:
        for kind, names in self.kinds.items():
            logger.info(
                "%s: read %s column(s) as %s (tables.kinds overrides): %s", source, len(names), kind, some(names)
            )
            logger.debug("All of them: %s", ", ".join(names))
