"""Tables of phenotypes and covariates: with a header, with types too, or in PLINK's layout without either."""

import logging
from dataclasses import replace
from pathlib import Path

from catsis.errors import CatsisError
from catsis.io.locate import require, suffix
from catsis.io.tables.cell_values import TableOptions, any_number, clean, is_missing
from catsis.io.tables.headed_rows import HeadedRows, are_tassel_types, read_headed, trimmed
from catsis.io.tables.known_ids import KnownIds, locate_ids
from catsis.io.tables.layout import sight_ids
from catsis.io.tables.sample_files import has_oxford_types, oxford_samples, read_pedigree, read_sample_file
from catsis.io.tables.samples import (
    FAMILY_NAMES,
    ID_NAMES,
    Samples,
    check_header,
    grid_samples,
    id_column,
    named_column,
    only_samples,
)
from catsis.io.tables.word_grid import turned_grid, upright_grid

logger = logging.getLogger(__name__)
UNHEADED = {".eigenvec": "PC", ".cov": "COVAR", ".covar": "COVAR"}
"""By extension, what PLINK calls the columns of a file without a header. In any other they are PHENO1 and so on."""
TASSEL_TYPES = {"data": "trait", "covariate": "covariate", "factor": "factor"}


def read_sample_table(path: Path, options: TableOptions, cohort: Samples, repeats: bool = False) -> Samples:
    """Read a table that has a row, or else a column, for each sample of `cohort`; with `repeats`, any number."""
    options = options.for_file(require(path, "phenotypes"))
    if suffix(path) in (".fam", ".tfam", ".psam"):
        return read_pedigree(path, options)
    if suffix(path) == ".sample":
        return read_sample_file(path, options)
    table = read_headed(path, options)
    known = KnownIds.of(cohort)
    if has_oxford_types(table) and any(map(str.isalpha, table.head[0][1])) and "0" not in cohort.ids:
        return oxford_samples(table)
    table = _with_ids_on_top(table, known)
    sighting = sight_ids(table, known)
    if sighting.in_header and not sighting.in_rows and 2 * known.among(table.names) > known.count:
        logger.info("%s: has a column for each sample, as the IDs of %s are in its header.", path, cohort.source)
        grid = turned_grid(table, 1)[0]
    else:
        unheaded = _read_unheaded(path, table, options, cohort, repeats)
        if unheaded:
            return unheaded
        grid = upright_grid(table)
    grid = only_samples(grid, options, known.names)
    ids = locate_ids(grid, options, known, required=True)
    _refuse_unheaded(path, grid.header[ids[1] or 0], cohort)
    check_header(grid)
    columns = [column for column, name in enumerate(grid.header) if name and column != ids[1]]
    samples = grid_samples(grid, ids, columns, repeats=repeats)
    return replace(_with_ids(samples, options, cohort) if repeats else samples, types=_tassel_types(table))


def _with_ids(records: Samples, options: TableOptions, cohort: Samples) -> Samples:
    """Plots without an ID, such as fillers, are no one line."""
    absent = {name for name in set(records.ids) - set(cohort.ids) if is_missing(name, options)}
    rows = [row for row, name in enumerate(records.ids) if name not in absent]
    if absent:
        logger.warning("%s: left out %s record(s) without an ID.", records.source, f"{len(records.ids) - len(rows):,}")
    return records.only(rows)


def _with_ids_on_top(table: HeadedRows, known: KnownIds) -> HeadedRows:
    """R/qtl's rotated phenotypes have no header, and their IDs in any row."""
    rows = [row for row in table.titles if len(row[1]) == len(table.names)]
    rows += [(table.line, table.names), *table.head]
    for place, (_, cells) in enumerate(rows):
        if named_column(cells[:1], ID_NAMES) == 0 and known.among(cells[1:]) > max(2, len(cells) / 2):
            return replace(table, names=cells, head=rows[:place] + rows[place + 1 :])
    return table


def _tassel_types(table: HeadedRows) -> dict[str, str]:
    """A row of types stands above the header, or in older files a line `<Covariate>` or `<Factor>` for all."""
    for _, cells in table.titles:
        words = [clean(cell).casefold() for cell in trimmed(cells)]
        if words in (["<covariate>"], ["<factor>"]):
            return dict.fromkeys(map(clean, table.names[1:]), words[0].strip("<>"))
        if are_tassel_types(words) or words[0] == "<use>":
            pairs = zip(map(clean, table.names), words, strict=False)
            return {name: TASSEL_TYPES[word] for name, word in pairs if word in TASSEL_TYPES}
    return {}


def _refuse_unheaded(path: Path, heading: str, cohort: Samples) -> None:
    if heading in (cohort.iids or cohort.ids):
        raise CatsisError(
            f"{path}: the first row holds the sample {heading!r}, not column names. "
            "Add a header, such as: FID IID trait."
        )


def _read_unheaded(
    path: Path, table: HeadedRows, options: TableOptions, cohort: Samples, repeats: bool
) -> Samples | None:
    """Read the file as FID, IID and values, if its second column is where the cohort's IDs are."""
    first = [clean(cell) for cell in table.names]
    known = set(cohort.iids or cohort.ids)
    if id_column(first, options) is not None or named_column(first, FAMILY_NAMES) is not None:
        return None
    only_values = all(any_number(cell) is not None or is_missing(cell, options) for cell in first[2:])
    if len(first) > 2 and first[0] and (first[1] in known or only_values):
        stem = next((UNHEADED[ending] for ending in map(str.lower, path.suffixes) if ending in UNHEADED), "PHENO")
        names = [f"{stem}{number}" for number in range(1, len(first) - 1)]
        grid = upright_grid(read_headed(path, options).unheaded(["FID", "IID", *names]))
        pairs = set(zip(grid.text(0), grid.text(1), strict=True))
        fused = {f"{family}_{iid}" for family, iid in pairs}
        matched = max(len(known & set(grid.text(1))), len(pairs & set(cohort.pairs())), len(known & fused))
        if matched and matched >= len(known & set(grid.text(0))):
            shown = names[0] if len(names) == 1 else f"{names[0]} to {names[-1]}"
            logger.info("%s: has no header, so read it as PLINK does: FID, IID, then %s.", path, shown)
            grid = only_samples(grid, options, known)
            return grid_samples(grid, (0, 1), [0, *range(2, len(first))], plink=True, repeats=repeats)
    _refuse_unheaded(path, first[0], cohort)
    return None
