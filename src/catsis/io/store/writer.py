"""Appending the blocks of several files to a store."""

import logging
import re
from collections import Counter
from collections.abc import Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path

import numpy as np

from catsis.arrays import Ints
from catsis.errors import CatsisError, some
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.labels import GENETIC, NA, Centimorgans, Label
from catsis.io.store.call_writer import CallWriter, in_order
from catsis.io.store.contents import StoreContents
from catsis.io.store.ploidy import Runs
from catsis.io.store.source import Block, Source
from catsis.io.store.store import Store
from catsis.io.tables.samples import Samples
from catsis.io.writing.tsv import as_cell
from catsis.io.writing.whole_files import whole
from catsis.parallel import Progress

logger = logging.getLogger(__name__)
NEEDS_CARE = re.compile(r"""["\r]|[\t\n][=+@'-]""")


class StoreWriter:
    """A variant with a negative position, PLINK's mark for "exclude", keeps its packed row but is no predictor."""

    def __init__(self, folder: Path, contents: StoreContents, despite_position: frozenset[str], files: ExitStack):
        self.contents = contents
        self.despite_position = despite_position
        self.labels = files.enter_context((folder / "predictors.tsv").open("wb"))
        self.calls = files.enter_context(closing(CallWriter(folder, contents)))
        self.wide = files.enter_context((folder / "wide.bin").open("wb"))
        self.ends = files.enter_context((folder / "ends.bin").open("wb"))
        self.id_hashes = [np.empty(0, np.int64)]
        self.chromosomes: dict[str, int] = {}
        self.chromosome_codes = [np.empty(0, np.int32)]
        self.scales: Counter[AlleleScale] = Counter()
        self.position_types: set[type] = set()
        self.progress = Progress("Predictors read")

    def add(self, source: Source) -> None:
        contents = self.contents
        first = contents.predictors
        order = sample_order(contents.samples, source.samples)
        self.calls.begin(source.bed if order is None else None)
        excluded = [name for block in source.blocks for name in self._add_block(block, order, source.of_genes)]
        if len(self.position_types) > 1:
            raise CatsisError(
                f"{source.samples.source}: some variants have their position in cM, and others in base pairs. "
                "Give all in one unit; a tables.map in cM must list every variant that has a position of its own."
            )
        if source.states_reference:
            contents.stating_reference += [first, contents.predictors]
        if source.of_genes:
            contents.genes += [first, contents.predictors]
        if excluded:
            count = f"{len(excluded):,}"
            logger.warning("Left out %s variant(s) with a negative position, as PLINK does: %s.", count, some(excluded))
        for name, cells in source.samples.columns.items():
            ordered = cells if order is None else [NA if row < 0 else cells[row] for row in order]
            contents.samples.columns.setdefault(name, ordered)
        contents.samples = replace(contents.samples, types=source.samples.types | contents.samples.types)

    def _add_block(self, block: Block, order: Ints | None, of_genes: bool) -> list[str]:
        """Return the IDs that were left out."""
        contents = self.contents
        excluded = {
            row: label[0]
            for row, label in enumerate(block.labels)
            if label[2].startswith("-") and label[0] not in self.despite_position
        }
        kept = [row for row in range(len(block.labels)) if row not in excluded]
        labels = [block.labels[row] for row in kept]
        stored = {row: number for number, row in enumerate(kept, contents.predictors)}
        first_packed = contents.predictors + len(contents.skipped)
        contents.skipped += [first_packed + row for row in excluded]
        contents.predictors += len(kept)

        self.calls.add(block, order)
        self.labels.write(label_lines(labels))
        self.id_hashes.append(np.array([hash(label[0]) for label in labels], np.int64))
        codes = [self.chromosomes.setdefault(label[1], len(self.chromosomes)) for label in labels]
        self.chromosome_codes.append(np.array(codes, np.int32))
        self.position_types |= {type(label[2]) for label in labels if label[2] not in (NA, "0")}
        if not of_genes:
            self.scales.update({DIPLOID: len(block.labels)} if block.scales is None else block.scales)
        for row in sorted(block.wide.keys() - excluded):
            self.wide.write(in_order(block.wide[row], order, np.nan).astype(np.float64).data)
            contents.wide.append(stored[row])
        ends = [(stored[row], end) for row, end in block.ends.items() if row in stored]
        self.ends.write(np.array(ends, np.int64).tobytes())
        contents.codings |= {stored[row]: coding for row, coding in block.codings.items() if row in stored}
        contents.further_alleles += [stored[row] for row in block.further_alleles if row in stored]
        contents.failed += Runs.of(np.array([stored[row] for row in block.failed if row in stored], np.int64)).edges
        self.progress.advance(len(block.labels))
        return list(excluded.values())

    def settle(self) -> None:
        """Record what holds for the cohort as a whole."""
        self.contents.chromosomes = list(self.chromosomes)
        self.contents.position_unit = GENETIC if Centimorgans in self.position_types else "bp"
        ranked = (+self.scales).most_common()
        self.contents.allele_scale = ranked[0][0] if ranked else None
        if len({max(scale.ploidy, 2) for scale, _ in ranked}) > 1:
            logger.warning(
                "The predictors differ in ploidy (%s). Frequencies, filters and `predict` take all for the first.",
                "; ".join(f"{count:,} {scale}" for scale, count in ranked),
            )

    def nameless(self) -> set[int]:
        """Return the predictors whose ID is missing or not theirs alone."""
        hashes = np.concatenate(self.id_hashes)
        distinct, counts = np.unique(hashes, return_counts=True)
        return set(np.flatnonzero(np.isin(hashes, [hash("."), hash(""), *distinct[counts > 1]])).tolist())


def sample_order(first: Samples, other: Samples) -> Ints | None:
    """Return where `other` has each of the first file's samples, or -1; None if it has all in the same places."""
    by_family = first.families and other.families
    ours, theirs = (each.pairs() if by_family else [("", iid) for iid in each.ids] for each in (first, other))
    if ours == theirs:
        return None
    row = {key: index for index, key in enumerate(theirs)}
    lacking = [key[1] for key in ours if key not in row]
    further = sorted(iid for _, iid in row.keys() - set(ours))
    is_ambiguous = len(row) < len(theirs) or len(ours) - len(lacking) > len(theirs)
    if further or is_ambiguous or (lacking and (first.numbered or other.numbered)):
        raise CatsisError(
            f"{other.source} and {first.source} hold different samples ({some(further + lacking)}). Put the file that "
            "has all samples first in cohort.predictors, or subset the files alike, for instance with `plink2 --keep`."
        )
    if lacking:
        logger.warning(
            "%s: lacks %s of the samples of %s (%s). Their calls count as missing for its variants.",
            other.source,
            f"{len(lacking):,}",
            first.source,
            some(lacking),
        )
    return np.array([row.get(key, -1) for key in ours])


def label_lines(labels: Sequence[Sequence[str]]) -> bytes:
    text = "".join(["\t".join(label) + "\n" for label in labels])
    if NEEDS_CARE.search(f"\n{text}"):
        text = "".join("\t".join(as_cell(cell.replace("\r", " ")) for cell in label) + "\n" for label in labels)
    return text.encode()


def _site_name(label: Label) -> str:
    parts = [part for part in (label.chrom, label.pos, label.other_allele, label.effect_allele) if part != NA]
    if label.predictor not in (".", ""):
        parts.insert(0, label.predictor)
    return ":".join(parts) or "."


def name_by_site(store: Store, wanted: set[int]) -> dict[int, str]:
    """Rewrite the labels of those predictors, and return the IDs that they had."""
    taken = {own for row, (_, own) in enumerate(store.all_labels()) if row not in wanted and ":" in own}
    renamed = {}
    with whole(store.folder / "predictors.tsv") as scratch, scratch.open("wb") as file:
        for row, (label, own) in enumerate(store.all_labels()):
            if row in wanted:
                name = _site_name(label)
                if name in taken:
                    name = f"{name}#{row + 1}"
                taken.add(name)
                renamed[row] = own
                label = label._replace(predictor=name)
            file.write(label_lines([label]))
    logger.info("%s predictors had a repeated or missing ID, and are named by position and alleles too.", len(renamed))
    return renamed


def index_lines(folder: Path) -> None:
    """Write `offsets.bin`: the byte at which each line of `predictors.tsv` starts, and the file's size."""
    with (folder / "predictors.tsv").open("rb") as labels, (folder / "offsets.bin").open("wb") as offsets:
        offsets.write(np.zeros(1, np.int64).data)
        while text := labels.read(1 << 24):
            ends = np.flatnonzero(np.frombuffer(text, np.uint8) == ord("\n"))
            offsets.write((ends + labels.tell() - len(text) + 1).astype(np.int64).data)
