"""What every reader is given, and what it yields."""

from collections.abc import Iterable, Mapping, Sequence, Sized
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from catsis.arrays import Bytes, Floats
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import Label
from catsis.io.store.dosages import Dosages
from catsis.io.store.packing import pack_scores
from catsis.io.store.ploidy import HeterozygoteRule
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.samples import Samples
from catsis.settings.cohort import CohortSettings
from catsis.settings.fields import given
from catsis.settings.tables import TablesSettings

BLOCK_CELLS = 1 << 22


@dataclass(frozen=True)
class Block:
    labels: Sequence[tuple[str, str, str, str, str]]
    packed: Bytes | None
    """None where the calls are read in place, or are `dosages`."""
    wide: dict[int, Floats] = field(default_factory=dict)
    """By row, the scores that are not all 0, 1, 2 or missing."""
    codings: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By row, how a table's text became scores."""
    further_alleles: Sequence[int] = ()
    """The rows that come from the same record as the row before."""
    ends: dict[int, int] = field(default_factory=dict)
    """By row, the last position of a gVCF's reference block."""
    failed: Sequence[int] = ()
    """The rows whose record failed its FILTER."""
    dosages: Dosages | None = None
    scales: Mapping[AlleleScale, int] | None = None
    """How many rows count an allele on each scale. None where all count a diploid's copies."""

    @classmethod
    def of_scores(cls, labels: Sequence[Label], scores: Floats, codings: dict[int, dict[str, Any]]) -> "Block":
        packed, wide = pack_scores(scores)
        return cls(labels, packed, {int(row): scores[row] for row in wide.nonzero()[0]}, codings)


@dataclass(frozen=True)
class InPlace:
    """A file whose calls have the store's layout already, and need no conversion."""

    path: Path
    offset: int
    """The byte at which they start."""


@dataclass(frozen=True)
class Source:
    samples: Samples
    blocks: Iterable[Block]
    in_place: InPlace | None = None
    header: Sequence[str] = ()
    """A table's column names, to suggest one in place of a misspelling."""
    states_reference: bool = False
    """The other allele is the reference genome's."""
    of_genes: bool = False
    """A score says whether a gene is present, and counts no alleles."""


@dataclass(frozen=True)
class ReadRequest:
    """How a cohort's files are to be read."""

    options: TableOptions = field(default_factory=TableOptions)
    set_aside: Sequence[str] = ()
    """Columns of a table that describe the samples, and are no predictors."""
    trained: Sequence[dict[str, Any]] | None = None
    """A model's predictors: of a table, read only these, and code them as in training."""
    haploid_heterozygotes: HeterozygoteRule = "auto"
    autosomes: int | None = None
    """From the config, or from the training cohort; see `count_autosomes`."""
    despite_position: frozenset[str] = frozenset()
    """IDs to read even if their position is negative, because a model was trained on them so."""
    calls: Literal["auto", "hard", "dosage"] = "auto"
    ploidy: int | None = None
    """Of a table's numbers."""
    trained_scale: AlleleScale | None = None

    @classmethod
    def of(cls, cohort: CohortSettings, tables: TablesSettings) -> "ReadRequest":
        named = (cohort.response, *cohort.responses, *cohort.other_columns)
        return cls(
            options=TableOptions.of(tables, cohort.phenotypes),
            set_aside=[name for name in named if name],
            haploid_heterozygotes=cohort.haploid_heterozygotes,
            calls=cohort.calls,
            ploidy=given(cohort.ploidy),
            autosomes=given(cohort.autosomes),
        )


@dataclass(frozen=True)
class ReadTask:
    """One file for a reader."""

    path: Path
    request: ReadRequest
    scratch: Path
    """A folder that lasts until the last block is stored."""
    only_table: bool
    """A column that the settings name must be in this file."""

    @property
    def options(self) -> TableOptions:
        return self.request.options.for_file(self.path)


def further_alleles(sites: Iterable[Sized]) -> list[int]:
    """Return `Block.further_alleles`, given the labels of each record."""
    rows: list[int] = []
    first = 0
    for site in sites:
        if len(site) > 1:
            rows += range(first + 1, first + len(site))
        first += len(site)
    return rows
