"""What every reader yields."""

from collections.abc import Iterable, Sequence, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from catsis.arrays import Bytes, Floats
from catsis.errors import CatsisError
from catsis.files.store.packing import pack_scores
from catsis.files.store.ploidy import HeterozygoteRule
from catsis.files.tables.cell_values import TableOptions
from catsis.files.tables.samples import Samples

BLOCK_CELLS = 1 << 22
NA = "NA"
ANY_OTHER_ALLELE = ("<NON_REF>", "<*>", "<X>")
"""How a gVCF names all the alleles that a record does not list."""


class Label(NamedTuple):
    """A predictor's description, as text. The effect allele is the one counted."""

    predictor: str
    chrom: str = NA
    pos: str = NA
    effect_allele: str = NA
    other_allele: str = NA


@dataclass(frozen=True)
class Block:
    labels: Sequence[tuple[str, str, str, str, str]]
    packed: Bytes | None
    """None where the calls are read in place."""
    wide: dict[int, Floats] = field(default_factory=dict)
    """By row, the scores that are not all 0, 1, 2 or missing."""
    codings: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By row, how a table's text became scores."""
    further_alleles: Sequence[int] = ()
    """The rows that come from the same record as the row before."""
    ends: dict[int, int] = field(default_factory=dict)
    """By row, the last position of a gVCF's reference block."""

    @classmethod
    def of_scores(cls, labels: Sequence[Label], scores: Floats, codings: dict[int, dict[str, Any]]) -> "Block":
        packed, wide = pack_scores(scores)
        return cls(labels, packed, {int(row): scores[row] for row in wide.nonzero()[0]}, codings)


@dataclass(frozen=True)
class Source:
    samples: Samples
    blocks: Iterable[Block]
    in_place: Path | None = None
    """A variant-major bed, which needs no conversion."""
    header: Sequence[str] = ()
    """A table's column names, to suggest one in place of a misspelling."""
    states_reference: bool = False
    """The other allele is the reference genome's."""


@dataclass(frozen=True)
class Request:
    """What a reader needs to know besides its file."""

    scratch: Path
    options: TableOptions = field(default_factory=TableOptions)
    set_aside: Sequence[str] = ()
    """Columns of a table that describe the samples, and are no predictors."""
    trained: Sequence[dict[str, Any]] | None = None
    """A model's predictors: of a table, read only these, and code them as in training."""
    only_table: bool = False
    """A column that the settings name must be in this table."""
    haploid_heterozygotes: HeterozygoteRule = "auto"
    autosomes: int | None = None
    """Known from the training cohort; see `count_autosomes`."""
    despite_position: frozenset[str] = frozenset()
    """IDs to read even if their position is negative, because a model was trained on them so."""


def allele(text: str) -> str:
    """Spell "no allele" one way."""
    return NA if text in ("0", ".", "") else text


def further_alleles(sites: Iterable[Sized]) -> list[int]:
    """Return `Block.further_alleles`, given the labels of each record."""
    rows: list[int] = []
    first = 0
    for site in sites:
        if len(site) > 1:
            rows += range(first + 1, first + len(site))
        first += len(site)
    return rows


def position(text: str, path: Path, line: int) -> str:
    if text.isdecimal() and text.isascii() and len(text) < 16:
        return text
    try:
        if (value := float(text)).is_integer() and abs(value) < 1e15:  # R writes 100000 as 1e+05
            return str(int(value))
    except ValueError:
        pass
    raise CatsisError(f"{path}, line {line}: the position {text[:40]!r} is not a whole number. Correct the row.")
