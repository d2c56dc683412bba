"""Appending the blocks of several sources to a store's files."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Self

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.labels import GENETIC, NA
from catsis.io.store.call_writer import CallWriter
from catsis.io.store.contents import StoreContents
from catsis.io.store.ploidy import ChromosomeRows, Runs
from catsis.io.store.sample_order import fetched
from catsis.io.store.source import Block, Source
from catsis.io.writing.tsv import as_cell
from catsis.parallel import Progress

logger = logging.getLogger(__name__)
NEEDS_CARE = re.compile(r"""["\r]|[\t\n][=+@'-]""")


class StoreWriter:
    """A variant with a negative position, PLINK's mark for "exclude", keeps its packed row but is no predictor."""

    def __init__(self, folder: Path, contents: StoreContents, despite_position: frozenset[str]) -> None:
        self.contents = contents
        self.despite_position = despite_position
        with ExitStack() as files:
            self.labels = files.enter_context((folder / "predictors.tsv").open("wb"))
            self.calls = files.enter_context(closing(CallWriter(folder, contents)))
            self.wide = files.enter_context((folder / "wide.bin").open("wb"))
            self.ends = files.enter_context((folder / "ends.bin").open("wb"))
            self.files = files.pop_all()
        self.hashes: list[Ints] = []
        self.chromosomes = ChromosomeRows()
        self.scales: Counter[AlleleScale] = Counter()
        self.units: set[str] = set()
        self.packed_rows = 0
        self.progress = Progress("Predictors read")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.files.close()

    def add(self, source: Source) -> None:
        if source.in_place and self.contents.dosages:
            source = replace(source, blocks=fetched(source, source.in_place), in_place=None)
        self.calls.begin(source.in_place)
        first_predictor = self.contents.predictors
        excluded = [name for block in source.blocks for name in self._add_block(block)]
        if len(self.units) > 1:
            raise CatsisError(
                f"{source.samples.source}: some variants have their position in cM, and others in base pairs. "
                "Give all in one unit; a tables.map in cM must list every variant that has a position of its own."
            )
        if source.states_reference:
            self.contents.stating_reference += [first_predictor, self.contents.predictors]
        if source.of_genes:
            self.contents.genes += [first_predictor, self.contents.predictors]
        if excluded:
            logger.warning(
                "Left out %s variant(s) with a negative position, as PLINK does: %s.",
                f"{len(excluded):,}",
                some(excluded),
            )

    def _add_block(self, block: Block) -> list[str]:
        """Return the IDs that were left out."""
        skipped = [
            row
            for row, label in enumerate(block.labels)
            if label[2].startswith("-") and label[0] not in self.despite_position
        ]
        self.calls.add(block)
        self.scales.update({DIPLOID: len(block.labels)} if block.scales is None else block.scales)
        self.units |= _units([label[2] for label in block.labels])
        self.contents.skipped += [self.packed_rows + row for row in skipped]
        self.packed_rows += len(block.labels)
        self._add_predictors(_without(block, skipped) if skipped else block)
        self.progress.advance(len(block.labels))
        return [block.labels[row][0] for row in skipped]

    def _add_predictors(self, block: Block) -> None:
        done = self.contents.predictors
        self.labels.write(label_lines(block.labels))
        self.hashes.append(np.array([hash(label[0]) for label in block.labels], np.int64))
        self.chromosomes.add([label[1] for label in block.labels])
        for row, scores in block.wide.items():
            self.wide.write(scores.astype(np.float64).data)
            self.contents.wide.append(done + row)
        self.ends.write(np.array([(done + row, end) for row, end in block.ends.items()], np.int64).tobytes())
        self.contents.codings |= {done + row: coding for row, coding in block.codings.items()}
        self.contents.further_alleles += [done + row for row in block.further_alleles]
        self.contents.failed += Runs.of(done + np.array(block.failed, np.int64)).edges
        self.contents.predictors += len(block.labels)

    def settle(self) -> None:
        """Record what holds for the cohort as a whole."""
        self.contents.position_unit = next(iter(self.units), "bp")
        ranked = (+self.scales).most_common()
        if not ranked:
            return
        self.contents.allele_scale = ranked[0][0]
        if len({max(scale.ploidy, 2) for scale, _ in ranked}) > 1:
            logger.warning(
                "The predictors differ in ploidy (%s). Frequencies, filters and `predict` take all for the first.",
                "; ".join(f"{count:,} {scale}" for scale, count in ranked),
            )

    def nameless(self) -> Ints:
        """Return the predictors whose ID is missing or not theirs alone."""
        hashes = np.concatenate([np.empty(0, np.int64), *self.hashes])
        ranked = np.sort(hashes)
        repeated = np.unique(ranked[1:][ranked[1:] == ranked[:-1]])
        return np.flatnonzero(np.isin(hashes, [hash("."), hash(""), *repeated]))


def _units(positions: list[str]) -> set[str]:
    genetic = "".join(positions).count(".")
    physical = len(positions) - genetic - positions.count(NA) - positions.count("0")
    return {unit for unit, count in ((GENETIC, genetic), ("bp", physical)) if count}


def _without(block: Block, skipped: list[int]) -> Block:
    """Return all that the block says of its other rows, except their packed calls."""
    kept = np.setdiff1d(np.arange(len(block.labels)), skipped).tolist()
    place = {row: new for new, row in enumerate(kept)}
    return Block(
        labels=[block.labels[row] for row in kept],
        packed=None,
        wide={place[row]: scores for row, scores in block.wide.items() if row in place},
        codings={place[row]: coding for row, coding in block.codings.items() if row in place},
        further_alleles=[place[row] for row in block.further_alleles if row in place],
        failed=[place[row] for row in block.failed if row in place],
        ends={place[row]: end for row, end in block.ends.items() if row in place},
    )


def label_lines(labels: Sequence[Sequence[str]]) -> bytes:
    text = "".join(["\t".join(label) + "\n" for label in labels])
    if NEEDS_CARE.search(f"\n{text}"):
        text = "".join("\t".join(as_cell(cell.replace("\r", " ")) for cell in label) + "\n" for label in labels)
    return text.encode()


def index_lines(folder: Path) -> None:
    with (folder / "predictors.tsv").open("rb") as labels, (folder / "offsets.bin").open("wb") as offsets:
        offsets.write(np.zeros(1, np.int64).data)
        while text := labels.read(1 << 24):
            ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
            offsets.write((ends + labels.tell() - len(text) + 1).astype(np.int64).data)
