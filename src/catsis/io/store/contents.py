"""What `store.json` holds. Its keys are these fields, and stores of release 8541643 must stay readable."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from catsis.io.allele_scale import AlleleScale
from catsis.io.store.ploidy import HeterozygoteRule
from catsis.io.tables.samples import Samples
from catsis.io.writing.whole_files import read_json, write_json


class InputFile(NamedTuple):
    path: str
    format: str


class Part(NamedTuple):
    """Where one input file's packed rows are."""

    bed: str | None
    """The file that is read in place; None for `calls.bin` or `dosages.bin`."""
    offset: int
    rows: int


@dataclass
class StoreContents:
    """Rows count predictors from 0. A list of "edges" is that of a `Runs`."""

    samples: Samples
    files: list[InputFile]
    header: Sequence[str] = ()
    """A table's column names, to suggest one in place of a misspelling."""
    predictors: int = 0
    parts: list[Part] = field(default_factory=list)
    skipped: list[int] = field(default_factory=list)
    """The packed rows that are no predictors."""
    wide: list[int] = field(default_factory=list)
    """The rows whose scores are in `wide.bin`."""
    codings: dict[int, dict[str, Any]] = field(default_factory=dict)
    """By row, how a table's text became scores."""
    renamed: dict[int, str] = field(default_factory=dict)
    """By row, the ID in its own file of a predictor that was given another name."""
    further_alleles: list[int] = field(default_factory=list)
    """The rows that come from the same record as the row before."""
    stating_reference: list[int] = field(default_factory=list)
    """Edges of the rows whose other allele is the reference genome's."""
    genes: list[int] = field(default_factory=list)
    """Edges of the rows that come from a table of genes."""
    failed: list[int] = field(default_factory=list)
    """Edges of the rows whose record failed its FILTER."""
    chromosomes: list[str] = field(default_factory=list)
    autosomes: int | None = None
    """See `count_autosomes`."""
    haploid_heterozygotes: HeterozygoteRule = "auto"
    masked: list[int] = field(default_factory=list)
    """Edges of the rows in which males' heterozygous calls count as missing."""
    x: list[int] = field(default_factory=list)
    """Edges of the rows on X."""
    y: list[int] = field(default_factory=list)
    """Edges of the rows on Y."""
    haploid: list[int] = field(default_factory=list)
    """Edges of the rows on Y and MT."""
    dosages: bool = False
    """All rows are in `dosages.bin`, and none is packed."""
    allele_scale: AlleleScale | None = None
    """That of most predictors that count an allele; None if none is known to."""
    position_unit: str = "bp"

    def save(self, folder: Path) -> None:
        nested = {
            "samples": vars(self.samples),
            "files": [file._asdict() for file in self.files],
            "parts": [part._asdict() for part in self.parts],
        }
        write_json(folder / "store.json", vars(self) | nested)

    @classmethod
    def load(cls, folder: Path) -> "StoreContents":
        stored = read_json(folder / "store.json")
        stored["samples"] = Samples(**stored["samples"])
        stored["files"] = [InputFile(**file) for file in stored["files"]]
        stored["parts"] = [Part(**part) for part in stored["parts"]]
        for key in ("codings", "renamed"):  # JSON's keys are text
            stored[key] = {int(row): value for row, value in stored[key].items()}
        if stored.get("allele_scale"):
            stored["allele_scale"] = AlleleScale(*stored["allele_scale"])
        contents = cls(**stored)
        only_vcf = all(file.format in ("vcf", "bcf") for file in contents.files)
        if only_vcf and "stating_reference" not in stored:  # release 8541643's store
            contents.stating_reference = [0, contents.predictors]
        return contents
