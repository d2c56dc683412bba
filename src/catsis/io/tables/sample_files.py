"""The lists of samples that genotype formats bring: PLINK's .fam and .psam, and Oxford's .sample."""

import logging
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions, bare_name
from catsis.io.tables.headed_rows import HeadedRows, read_headed
from catsis.io.tables.raw_rows import split_on_space, wrong_width
from catsis.io.tables.samples import Samples, check_header, grid_samples
from catsis.io.tables.word_grid import upright_grid
from catsis.io.text import read_lines

logger = logging.getLogger(__name__)
PEDIGREE = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")
OXFORD_TYPES = {"0": None, "D": "factor", "C": "covariate", "P": "quantitative", "B": "binary"}


def read_pedigree(path: Path, options: TableOptions) -> Samples:
    """Read a .fam, or a .psam with its header."""
    header: Sequence[str] = PEDIGREE
    rows: list[list[str]] = []
    lines = []
    for line_number, line in read_lines(path, options.for_file(path).encoding):
        cells = split_on_space(line)
        if not rows and cells[0].startswith("#"):
            header = [cells[0][1:], *cells[1:]] if cells[0] in ("#FID", "#IID") else header
            continue
        if len(cells) != len(header) and line.count("\t") == len(header) - 1:
            cells = [cell.strip() for cell in line.split("\t")]
        if len(cells) < len(header) or (rows and len(cells) != len(rows[0])):
            which = f"{' '.join(header[:8])}; IDs must not hold spaces"
            raise wrong_width(path, line_number, len(cells), len(rows[0] if rows else header), which)
        rows.append(cells)
        lines.append(line_number)
    if not rows:
        raise CatsisError(f"{path}: no samples. Check that it is the right file.")
    names = [*header, *(f"PHENO{extra + 2}" for extra in range(len(rows[0]) - len(header)))]
    columns = {name: list(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}
    if "IID" not in columns:
        raise CatsisError(f"{path}: the header has no IID column. Add it.")
    ids = columns.pop("IID")
    samples = Samples(str(path), ids, columns.get("FID"), columns, lines, plink=True, sids=columns.get("SID"))
    samples = samples.told_apart()
    samples.check_unique()
    return samples


def has_oxford_types(table: HeadedRows) -> bool:
    types = [cell.strip().upper() for _, cells in table.head[:1] for cell in cells]
    return types[:1] == ["0"] and OXFORD_TYPES.keys() >= set(types)


def oxford_samples(table: HeadedRows) -> Samples:
    """The second row has the columns' types. With ID_2 or IID second, the first column is the family."""
    if len(table.head) < 2:
        raise CatsisError(f"{table.path}: no samples below its two header rows. Check that it is the right file.")
    line, written = table.head[0]
    if not has_oxford_types(table):
        raise CatsisError(
            f"{table.path}, line {line}: a .sample file's second row gives the columns' types, such as `0 0 0 D`. "
            "Add it."
        )
    grid = upright_grid(replace(table, head=table.head[1:]))
    check_header(grid)
    types = {column: kind for column, cell in enumerate(written) if (kind := OXFORD_TYPES[cell.strip().upper()])}
    has_family = len(written) > 1 and 1 not in types and bare_name(grid.header[1]) != "missing"
    family = 0 if has_family and set(grid.text(0)) != {"0"} else None
    samples = grid_samples(grid, (family, int(has_family)), types)
    for name, cells in samples.columns.items():
        if name.casefold() == "sex" and "2" in cells:  # PLINK writes 0 for an unknown one
            cells[:] = ["NA" if cell == "0" else cell for cell in cells]
    return replace(samples, types={grid.header[column]: kind for column, kind in types.items()})


def read_sample_file(path: Path, options: TableOptions) -> Samples:
    return oxford_samples(read_headed(path, options, lambda names: bare_name(names[0]) in ("id", "id1", "fid", "iid")))


def read_genotyped(path: Path, options: TableOptions) -> Samples:
    """Read the .sample file of a BGEN or a .gen.

    PLINK writes the family in ID_1 and the sample in ID_2. For QCTOOL, ID_1 is the sample and ID_2 is anything.
    """
    samples = read_sample_file(path, options)
    first = samples.families
    if not first or not len(set(samples.ids)) < len(set(first)) == len(first):
        return samples
    logger.info("%s: took ID_1 for the sample IDs, as it is unique and ID_2 is not.", path)
    return replace(samples, ids=first, families=None)
