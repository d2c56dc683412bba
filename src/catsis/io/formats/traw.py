"""PLINK's traw: a table of allele counts, with a row for each variant."""

from collections.abc import Iterator
from dataclasses import replace

from catsis.io.formats.number_rows import number_block
from catsis.io.formats.variant_rows import VariantRows, batches, open_fixed
from catsis.io.labels import NA, Label, allele
from catsis.io.store.source import Block, ReadTask, Source
from catsis.io.tables.cell_values import TableOptions, clean
from catsis.io.tables.positions import PLINK_BP, plink_positions
from catsis.io.tables.samples import Samples
from catsis.io.tables.variant_columns import chromosome

COLUMNS = ("CHR", "SNP", "(C)M", "POS", "COUNTED", "ALT")


def _family_and_id(name: str) -> tuple[str, str] | None:
    """Split FID_IID, where there is only one likely way."""
    family, _, iid = name.partition("_")
    half = name[: len(name) // 2]
    if name == f"{half}_{half}":
        return half, half
    return (family, iid) if iid and (family == "0" or "_" not in iid) else None


def _with_families(samples: Samples) -> Samples:
    pairs = [pair for pair in map(_family_and_id, samples.ids) if pair]
    if len(pairs) < len(samples.ids):
        return samples
    families = [family for family, _ in pairs]
    return replace(samples, ids=[iid for _, iid in pairs], families=families, columns={"FID": families})


def _blocks(rows: VariantRows, options: TableOptions) -> Iterator[Block]:
    position = plink_positions(rows.path, [line.leading for line in rows.head], PLINK_BP)
    for lines in batches(rows.lines, len(rows.samples.ids)):
        labels = []
        for number, cells, _ in lines:
            chrom, name, _, _, counted, others = cells
            other = NA if "," in others else allele(others)
            labels.append(Label(name, chromosome(chrom), position(cells, number), allele(counted), other))
        yield number_block(rows, lines, labels, options, most=2)


def _is_header(names: list[str]) -> bool:
    return [clean(name).upper() for name in names[3:6]] == list(COLUMNS[3:])


def read_traw(task: ReadTask) -> Source:
    advice = "`plink2 --export A-transpose` writes them so. If it is an ordinary table, name it .tsv."
    rows = open_fixed(task, COLUMNS, _is_header, advice)
    return Source(_with_families(rows.samples), _blocks(rows, task.options))
