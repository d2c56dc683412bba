"""The packed store that every format is converted into, once.

store.json      the samples, the files that hold the calls, and how a table's text was coded: `StoreContents`
predictors.tsv  a row of `Label` for each predictor, without a header; offsets.bin indexes its lines
calls.bin       2-bit calls in a bed's layout; a variant-major bed is read where it lies instead
dosages.bin     2-byte dosages. If any is fractional, all rows are here instead
wide.bin        float64 scores of the predictors that neither can hold
ends.bin        int64 pairs: the row of a gVCF's reference block, and the last position that it covers
"""

import mmap
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from catsis.arrays import Floats, Ints, evenly
from catsis.io.labels import GENETIC, NA, Centimorgans, Label, base_pair
from catsis.io.store.contents import StoreContents
from catsis.io.store.dosages import NEAREST, DosageFile, DosageRows, RoundedCalls
from catsis.io.store.packed_files import PackedFiles
from catsis.io.store.packing import row_bytes
from catsis.io.store.ploidy import FEMALE, MALE, MaskedCalls, Runs, SexLinkage, of_sex
from catsis.io.writing.tsv import from_cell

if TYPE_CHECKING:
    import pandas as pd

SURVEYED = 200


class Store:
    def __init__(self, folder: Path, contents: StoreContents | None = None) -> None:
        self.folder = folder
        self.contents = contents or StoreContents.load(folder)
        self.samples = self.contents.samples
        self.predictors = self.contents.predictors

    @cached_property
    def _files(self) -> PackedFiles:
        n = len(self.samples.ids)
        own = self.folder / ("dosages.bin" if self.contents.dosages else "calls.bin")
        width = 2 * n if self.contents.dosages else row_bytes(n)
        parts = [(Path(part.bed or own), part.offset, part.rows) for part in self.contents.parts]
        return PackedFiles(parts, width, np.array(self.contents.skipped, np.int64))

    @cached_property
    def files(self) -> PackedFiles | RoundedCalls:
        """The hard calls as they were read. A row of dosages has none."""
        if self.contents.dosages:
            return RoundedCalls(DosageFile(self._files), len(self.samples.ids), tolerance=None)
        return self._files

    def _masked(self, file: PackedFiles | DosageFile) -> MaskedCalls | None:
        edges = self.contents.masked
        return MaskedCalls(file, Runs(edges), of_sex(self.samples, MALE)) if edges else None

    @cached_property
    def dosages(self) -> DosageRows | None:
        file = DosageFile(self._files)
        return (self._masked(file) or file) if self.contents.dosages else None

    @cached_property
    def packed(self) -> PackedFiles | MaskedCalls | RoundedCalls:
        """The calls to analyse. Those of dosages are the nearest whole numbers."""
        if self.dosages is not None:
            return RoundedCalls(self.dosages, len(self.samples.ids), NEAREST)
        return self._masked(self._files) or self._files

    @cached_property
    def sex_linkage(self) -> SexLinkage:
        return SexLinkage(
            x=Runs(self.contents.x),
            y=Runs(self.contents.y),
            haploid=Runs(self.contents.haploid),
            females=of_sex(self.samples, FEMALE),
            males=of_sex(self.samples, MALE),
        )

    @cached_property
    def stating_reference(self) -> Runs:
        """The predictors whose other allele is known to be the reference genome's."""
        return Runs(self.contents.stating_reference)

    @cached_property
    def further_alleles(self) -> frozenset[int]:
        """The predictors that come from the same record as the one before them."""
        return frozenset(self.contents.further_alleles)

    def first_of_record(self, row: int) -> int:
        while row in self.further_alleles:
            row -= 1
        return row

    def block_ends(self) -> Ints:
        return np.fromfile(self.folder / "ends.bin", np.int64).reshape(-1, 2)

    @cached_property
    def wide(self) -> tuple[Ints, Floats]:
        index = np.array(self.contents.wide, np.int64)
        n = len(self.samples.ids)
        if not len(index):
            return index, np.empty((0, n))
        return index, np.memmap(self.folder / "wide.bin", np.float64, "r", shape=(len(index), n))

    @cached_property
    def _offsets(self) -> Ints:
        return np.memmap(self.folder / "offsets.bin", np.int64, "r")

    def label_lines(self, index: Ints) -> list[bytes]:
        """Return those lines of `predictors.tsv`, without their ends."""
        if not len(index):
            return []
        extents = zip(self._offsets[index].tolist(), self._offsets[index + 1].tolist(), strict=True)
        with (self.folder / "predictors.tsv").open() as file, mmap.mmap(file.fileno(), 0, prot=mmap.PROT_READ) as text:
            return [text[start : stop - 1] for start, stop in extents]

    def _label(self, line: bytes) -> Label:
        text = line.decode()
        cells = text.split("\t")
        label = Label(*(map(from_cell, cells) if "'" in text or '"' in text else cells))
        is_genetic = self.contents.position_unit == GENETIC and label.pos != NA
        return label._replace(pos=Centimorgans(label.pos)) if is_genetic else label

    def labels(self, index: Iterable[int]) -> list[Label]:
        return list(map(self._label, self.label_lines(np.fromiter(index, np.int64))))

    @cached_property
    def is_genetic(self) -> bool:
        """The predictors have alleles or a map, are genes, or lie on an allele's scale."""
        scale = self.contents.allele_scale
        if self.contents.genes or (scale and scale.ploidy > 1):
            return True
        labels = self.labels(evenly(self.predictors, SURVEYED))
        return any(each.effect_allele != NA or each.chrom != NA for each in labels)

    def names(self, index: Iterable[int]) -> list[str]:
        return [label.predictor for label in self.labels(index)]

    def positions(self, index: Ints) -> Ints:
        return np.array([base_pair(label.pos) or 0 for label in self.labels(index)], np.int64)

    def variants(self) -> "pd.DataFrame":
        """Return the table of all predictors, with the columns of `Label`, and `bp`.

        `pos` is a number in `contents.position_unit`, or NaN. `bp` is the physical position, or 0 without one.
        """
        import pyarrow as pa
        from pyarrow import csv

        category = pa.dictionary(pa.int32(), pa.string())
        types = dict.fromkeys(Label._fields, category) | {"predictor": pa.string(), "pos": pa.float64()}
        table = csv.read_csv(
            self.folder / "predictors.tsv",
            csv.ReadOptions(column_names=Label._fields, use_threads=False),
            csv.ParseOptions(delimiter="\t"),
            csv.ConvertOptions(column_types=types),
        )
        unit = self.contents.position_unit
        pos = known_positions(table["pos"].to_numpy(), unit)
        return table.to_pandas().assign(pos=pos, bp=0 if unit == GENETIC else np.nan_to_num(pos).astype(np.int64))

    def all_labels(self) -> Iterator[tuple[Label, str]]:
        """Yield each label with the ID that the predictor has in its own file."""
        renamed = self.contents.renamed
        with (self.folder / "predictors.tsv").open("rb") as file:
            for row, line in enumerate(file):
                label = self._label(line[:-1])
                yield label, renamed.get(row, label.predictor)

    def describe(self, index: Ints) -> list[dict[str, Any]]:
        """Return what a model records of these predictors, to find them in another cohort."""
        stated = self.stating_reference.holds(index)
        return [
            {
                "name": label.predictor,
                "id": self.contents.renamed.get(row, label.predictor),
                "chrom": None if label.chrom == NA else label.chrom,
                "pos": base_pair(label.pos),
                "effect_allele": None if label.effect_allele == NA else label.effect_allele,
                "other_allele": None if label.other_allele == NA else label.other_allele,
                "reference_allele": label.other_allele if known and label.other_allele != NA else None,
                "coding": self.contents.codings.get(row),
                "dosage": self.contents.dosages,
            }
            for row, label, known in zip(index.tolist(), self.labels(index), stated, strict=True)
        ]


def known_positions(positions: Floats, unit: str) -> Floats:
    """Return NaN for an unknown one. In base pairs 0 stands for that, but a genetic map starts there."""
    return positions if unit == GENETIC else np.where(positions > 0, positions, np.nan)
