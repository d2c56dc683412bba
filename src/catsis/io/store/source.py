"""What every reader is given, and what it yields."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

from catsis.arrays import Bytes, Floats
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import LabelCells
from catsis.io.store.dosages import Dosages
from catsis.io.store.packing import pack_scores
from catsis.io.store.ploidy import HeterozygoteRule
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.samples import Samples
from catsis.settings.cohort import CohortSettings
from catsis.settings.fields import given
from catsis.settings.tables import TablesSettings

BLOCK_CELLS = 1 << 22
BED_HEADER = 3
"""The bytes before the calls of a bed."""


@dataclass
class Block:
    """Some consecutive predictors, a row each. Their calls are either `packed` or `dosages`."""

    labels: list[LabelCells] = field(default_factory=list)
    packed: Bytes | None = None
    wide: dict[int, Floats] = field(default_factory=dict)
    """By row, the scores that are not all 0, 1, 2 or missing."""
    codings: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By row, how a table's text became scores."""
    further_alleles: list[int] = field(default_factory=list)
    """The rows that come from the same record as the row before."""
    ends: dict[int, int] = field(default_factory=dict)
    """By row, the last position of a gVCF's reference block."""
    failed: list[int] = field(default_factory=list)
    """The rows whose record failed its FILTER."""
    dosages: Dosages | None = None
    scales: Mapping[AlleleScale, int] | None = None
    """How many rows count an allele on each scale. None where all count a diploid's copies."""

    @classmethod
    def of_scores(cls, labels: Iterable[LabelCells], scores: Floats, codings: dict[int, dict[str, Any]]) -> "Block":
        packed, wide = pack_scores(scores)
        return cls(list(labels), packed, {int(row): scores[row] for row in wide.nonzero()[0]}, codings)

    def add_record(self, site: Sequence[str], other: str, counted: Iterable[str], failed: bool = False) -> None:
        """Add a row for each counted allele of a record. `site` starts with its ID, chromosome and position."""
        first = len(self.labels)
        for each in counted:
            self.labels.append((site[0], site[1], site[2], each, other))
        self.further_alleles += range(first + 1, len(self.labels))
        if failed:
            self.failed += range(first, len(self.labels))


@dataclass(frozen=True)
class Source:
    samples: Samples
    blocks: Iterable[Block]
    bed: Path | None = None
    """A variant-major bed has the store's layout already, so its calls need not be copied."""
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
    """The ploidy that a table's numbers, or a VCF's DS without a GT, stand for."""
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
