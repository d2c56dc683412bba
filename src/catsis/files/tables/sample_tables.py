"""Tables of phenotypes and covariates, with a header or in PLINK's layout without one."""

import logging
from dataclasses import replace
from pathlib import Path

from catsis.errors import CatsisError
from catsis.files.locate import require
from catsis.files.tables.cell_values import TableOptions, any_number, clean, is_missing
from catsis.files.tables.known_ids import KnownIds, locate_ids
from catsis.files.tables.raw_rows import read_rows
from catsis.files.tables.samples import (
    FAMILY_NAMES,
    ID_NAMES,
    Samples,
    check_header,
    find_column,
    grid_samples,
    named_column,
    only_samples,
    read_pedigree,
)
from catsis.files.tables.word_grid import read_grid

logger = logging.getLogger(__name__)
UNHEADED = {".eigenvec": "PC", ".cov": "COVAR", ".covar": "COVAR"}
"""By extension, what PLINK calls the columns of a file without a header. In any other they are PHENO1 and so on."""


def read_sample_table(path: Path, options: TableOptions, cohort: Samples) -> Samples:
    """Read a table that describes the samples of `cohort`, and so has a row for each."""
    if require(path, "phenotypes").suffix in (".fam", ".tfam", ".psam"):
        return read_pedigree(path)
    first = _first_row(path, options)
    known = set(cohort.iids or cohort.ids)
    if not _names_ids(first, options):
        only_values = all(any_number(cell) is not None or is_missing(cell, options) for cell in first[2:])
        if len(first) > 2 and (first[1] in known or only_values):
            table = _read_unheaded(path, options, cohort)
            if table:
                return table
        _refuse_unheaded(path, [cell for cell in first[:1] if cell in known])
    grid = only_samples(read_grid(path, options), options)
    ids = locate_ids(grid, options, KnownIds.of(cohort), required=True)
    _refuse_unheaded(path, [grid.header[ids[1] or 0]] if grid.header[ids[1] or 0] in known else [])
    check_header(grid)
    return grid_samples(grid, ids, [i for i, name in enumerate(grid.header) if name and i != ids[1]])


def _first_row(path: Path, options: TableOptions) -> list[str]:
    for number, cells in read_rows(path, options)[0]:
        is_comment = cells and cells[0].startswith("##")
        if number >= (options.header_line or 0) and any(map(str.strip, cells)) and not is_comment:
            return [clean(cell) for cell in cells]
    return []


def _names_ids(row: list[str], options: TableOptions) -> bool:
    if named_column(row, (*ID_NAMES, *FAMILY_NAMES)) is not None:
        return True
    return bool(options.id and find_column(options.id, row))


def _refuse_unheaded(path: Path, samples: list[str]) -> None:
    if samples:
        raise CatsisError(
            f"{path}: the first row holds the sample {samples[0]!r}, not column names. "
            "Add a header, such as: FID IID trait."
        )


def _read_unheaded(path: Path, options: TableOptions, cohort: Samples) -> Samples | None:
    """Read the file as FID, IID and values, if its second column is where the cohort's IDs are."""
    grid = read_grid(path, options, headed=False)
    if len(grid.header) < 3 or not grid.text(0)[0]:
        return None
    families = grid.text(0)
    ids = grid.text(1)
    pairs = set(zip(families, ids, strict=True))
    known = set(cohort.iids or cohort.ids)
    fused = {f"{family}_{iid}" for family, iid in pairs}
    matched = max(len(known & set(ids)), len(pairs & set(cohort.pairs())), len(known & fused))
    if not matched or matched < len(known & set(families)):
        return None
    stem = next((UNHEADED[suffix] for suffix in map(str.lower, path.suffixes) if suffix in UNHEADED), "PHENO")
    names = [f"{stem}{number}" for number in range(1, len(grid.header) - 1)]
    grid = only_samples(replace(grid, header=["FID", "IID", *names]), options)
    shown = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
    logger.info("%s: has no header, so read it as PLINK does: FID, IID, then %s.", path, shown)
    return grid_samples(grid, (0, 1), [0, *range(2, len(grid.header))], plink=True)
