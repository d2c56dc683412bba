"""What `store.json` holds."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import TypeAdapter

from catsis.io.allele_scale import AlleleScale
from catsis.io.store.ploidy import HeterozygoteRule
from catsis.io.tables.samples import Samples
from catsis.io.writing.whole_files import read_json, write_json


class InputFile(NamedTuple):
    path: str
    format: str


@dataclass
class Part:
    """Where one input file's packed rows are."""

    bed: str | None
    """The file that is read in place; None for `calls.bin` or `dosages.bin`."""
    offset: int
    rows: int = 0


@dataclass
class StoreContents:
    """Rows count the predictors from 0."""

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
    chromosomes: list[str] = field(default_factory=list)
    autosomes: int | None = None
    """Their number, if 23 to 26 are not PLINK's codes. See `count_autosomes`."""
    haploid_heterozygotes: HeterozygoteRule = "auto"
    dosages: bool = False
    """All rows are in `dosages.bin`, and none is packed."""
    allele_scale: AlleleScale | None = None
    """The scale of most predictors that count an allele; None if none is known to."""
    position_unit: str = "bp"

    # Sets of rows, each as the edges of a `Runs`.
    stating_reference: list[int] = field(default_factory=list)  # the other allele is the reference genome's
    genes: list[int] = field(default_factory=list)  # from a table of genes
    failed: list[int] = field(default_factory=list)  # the record failed its FILTER
    masked: list[int] = field(default_factory=list)  # males' heterozygous calls count as missing
    x: list[int] = field(default_factory=list)
    y: list[int] = field(default_factory=list)
    haploid: list[int] = field(default_factory=list)  # on Y and MT

    def save(self, folder: Path) -> None:
        files = [file._asdict() for file in self.files]
        nested = {"samples": vars(self.samples), "files": files, "parts": list(map(vars, self.parts))}
        write_json(folder / "store.json", vars(self) | nested)

    @classmethod
    def load(cls, folder: Path) -> "StoreContents":
        stored = read_json(folder / "store.json")
        contents = validator().validate_python(stored)
        only_vcf = all(file.format in ("vcf", "bcf") for file in contents.files)
        if only_vcf and "stating_reference" not in stored:  # release 8541643's store
            contents.stating_reference = [0, contents.predictors]
        return contents


@cache
def validator() -> TypeAdapter[StoreContents]:
    """Building it takes longer than converting a small file."""
    return TypeAdapter(StoreContents)
