"""Who is in a file, and what else the file says about them."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path

from catsis.errors import CatsisError, some, suggestion
from catsis.files.cells import BadCell, TableOptions, fold, number
from catsis.files.grid import Grid, read_grid
from catsis.files.locate import require
from catsis.files.text import read_lines

logger = logging.getLogger(__name__)
FAMILY_NAMES = ("fid", "family", "familyid")
ID_NAMES = (
    "iid",
    "id",
    "eid",
    *(
        f"{who}{what}"
        for who in ("sample", "subject", "individual", "patient", "participant")
        for what in ("", "id", "name")
    ),
)
PEDIGREE = ("FID", "IID", "PAT", "MAT", "SEX", "PHENOTYPE")


@dataclass(frozen=True)
class Samples:
    source: str
    ids: list[str]
    families: list[str] | None = None
    columns: dict[str, list[str]] = field(default_factory=dict)
    lines: list[int] | None = None
    plink: bool = False
    """PLINK's conventions hold: 1 is a control, 2 a case, and 0 is missing."""
    semicolons: bool = False
    numbered: bool = False
    """The file has no IDs; these are row numbers."""
    header_id: str | None = None
    """What heads the ID column. If it is a sample, the table has no header."""

    def pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.families or [""] * len(self.ids), self.ids, strict=True))

    def labels(self) -> list[str]:
        return [iid if family in ("", iid) else f"{family} {iid}" for family, iid in self.pairs()]

    def check_unique(self) -> None:
        counts = Counter(self.pairs())
        if repeated := [row for row, key in enumerate(self.pairs()) if counts[key] > 1]:
            labels = self.labels()
            place = f", lines {some((self.lines[row] for row in repeated), 4)}".replace("'", "") if self.lines else ""
            raise CatsisError(
                f"{self.source}{place}: duplicate samples ({some(dict.fromkeys(labels[row] for row in repeated))}). "
                "Keep one entry for each, or give them different IDs."
            )

    @contextmanager
    def blame(self, column: str) -> Iterator[None]:
        """Add the file, line and column to a fault in one value."""
        try:
            yield
        except BadCell as error:
            row = self.columns[column].index(error.word)
            place = f"line {self.lines[row]}" if self.lines else f"sample {self.ids[row]!r}"
            raise CatsisError(f"{self.source}, {place}, column {column!r}: {error}") from None


def find_column(name: str, names: Iterable[str]) -> str | None:
    """Return the column of that name, or else the only one that differs from it in case or spacing."""
    names = list(names)
    alike = [name] if name in names else [other for other in names if fold(other) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def _named(header: Sequence[str], names: Sequence[str]) -> int | None:
    bare = [re.sub(r"[#\s_.-]", "", name.casefold()) if len(name) < 20 else "" for name in header]
    return next((bare.index(name) for name in names if name in bare), None)


def id_columns(grid: Grid, options: TableOptions, required: bool) -> tuple[int | None, int | None]:
    """Return the positions of the family and ID columns."""
    family = _named(grid.header, FAMILY_NAMES)
    if options.id and (name := find_column(options.id, grid.header)):
        return family, grid.header.index(name)
    if (named := _named(grid.header, ID_NAMES)) is not None:
        return (family if _named([grid.header[named]], ["iid"]) == 0 else None), named
    if options.id:
        raise CatsisError(f"{grid.path}: no column {options.id!r} (tables.id). {suggestion(options.id, grid.header)}")
    position = next((i for i, name in enumerate(grid.header) if name or any(grid.text(i))), 0)
    first = grid.text(position)
    fractions = any((number(word.replace(",", ".")) or 0) % 1 for word in first)
    if required or grid.turned or not grid.header[position] or (len(set(first)) == len(first) and not fractions):
        logger.info("%s: took column %r for the sample IDs (tables.id overrides).", grid.path, grid.header[position])
        return None, position
    logger.info("%s: found no ID column, so samples are numbered (tables.id overrides).", grid.path)
    return None, None


def grid_samples(
    grid: Grid, ids: tuple[int | None, int | None], columns: Iterable[int], plink: bool = False
) -> Samples:
    family, own = ids
    names = [str(row + 1) for row in range(grid.height)] if own is None else grid.text(own)
    if "" in names:
        raise CatsisError(
            f"{grid.path}, line {grid.line(names.index(''), own or 0)}: a sample has no ID. Fill it in or remove it."
        )
    samples = Samples(
        source=str(grid.path),
        ids=names,
        families=None if family is None else grid.text(family),
        columns={grid.header[column]: grid.text(column) for column in columns},
        lines=None if grid.turned else grid.lines,
        plink=plink,
        semicolons=grid.semicolons,
        numbered=own is None,
        header_id=None if own is None else grid.header[own],
    )
    samples.check_unique()
    return samples


def check_header(grid: Grid) -> None:
    counts = Counter(grid.header)
    if repeated := [name for name, count in counts.items() if count > 1 and name]:
        raise CatsisError(
            f"{grid.path}: more than one column is named {some(repeated)}. Rename or remove them, or add a header if "
            "the first row holds data."
        )


def read_sample_table(path: Path, options: TableOptions) -> Samples:
    """Read phenotypes or covariates, which always have a row for each sample."""
    if require(path, "phenotypes").suffix in (".fam", ".psam"):
        return read_pedigree(path)
    grid = read_grid(path, replace(options, samples="rows"))
    check_header(grid)
    ids = id_columns(grid, options, required=True)
    return grid_samples(grid, ids, [i for i, name in enumerate(grid.header) if name and i != ids[1]])


def read_pedigree(path: Path) -> Samples:
    """Read a .fam, or a .psam with its header."""
    header: Sequence[str] = PEDIGREE
    rows: list[list[str]] = []
    lines = []
    for line_number, line in read_lines(path):
        if not rows and line.startswith("#"):
            header = line[1:].split() if line.startswith(("#FID", "#IID")) else header
            continue
        cells = line.split()
        if len(cells) != len(header) and line.count("\t") == len(header) - 1:
            cells = [cell.strip() for cell in line.split("\t")]
        if len(cells) < len(header) or (rows and len(cells) != len(rows[0])):
            raise CatsisError(
                f"{path}, line {line_number}: {len(cells)} fields, where {len(rows[0] if rows else header)} "
                f"are expected ({' '.join(header[:8])}). Correct the row; IDs must not hold spaces."
            )
        rows.append(cells)
        lines.append(line_number)
    if not rows:
        raise CatsisError(f"{path}: no samples. Check that it is the right file.")
    names = [*header, *(f"PHENO{extra + 2}" for extra in range(len(rows[0]) - len(header)))]
    columns = {name: list(cells) for name, cells in zip(names, zip(*rows, strict=True), strict=True)}
    if "IID" not in columns:
        raise CatsisError(f"{path}: the header has no IID column. Add it.")
    samples = Samples(str(path), columns.pop("IID"), columns.get("FID"), columns, lines, plink=True)
    samples.check_unique()
    return samples


def match_samples(samples: Samples, other: Samples) -> list[int | None]:
    """Return each sample's row in `other`: by family and ID where both have families, else by ID."""
    if samples.numbered:
        raise CatsisError(f"{samples.source}: no ID column to join {other.source} by. Add one, or set tables.id.")
    if samples.families and other.families:
        rows = {key: row for row, key in enumerate(other.pairs())}
        if any(key in rows for key in samples.pairs()):
            return [rows.get(key) for key in samples.pairs()]
    if shared := set(samples.ids) & set(other.ids):
        for table in (samples, other):
            if repeated := [iid for iid, count in Counter(table.ids).items() if count > 1 and iid in shared]:
                raise CatsisError(
                    f"{table.source}: the ID {some(repeated)} is in more than one family, so {other.source} cannot "
                    f"be joined to {samples.source} by ID alone. Give both the same FID and IID columns."
                )
        if samples.families and other.families:
            logger.warning("%s: no family ID agrees with %s; joined by IID alone.", other.source, samples.source)
        by_id = {iid: row for row, iid in enumerate(other.ids)}
        return [by_id.get(iid) for iid in samples.ids]
    is_table = samples.header_id is not None and not samples.plink
    fused = {name: row for row, name in enumerate(_fused(other))}  # PLINK exports a VCF's samples as FID_IID
    if len(fused) == len(other.ids) and any(name in fused for name in _fused(samples)):
        logger.info("%s: joined to %s by FID_IID.", other.source, samples.source)
        return [fused.get(name) for name in _fused(samples)]
    raise CatsisError(
        f"{other.source} and {samples.source} have no sample IDs in common: the first has {some(other.labels(), 3)}; "
        f"the second has {some(samples.labels(), 3)}. IDs are text, so 007 is not 7. "
        "Correct them, or name the ID column in tables.id."
        + " If the predictor table has a column for each sample, set tables.samples: columns."
        * is_table
    )


def _fused(samples: Samples) -> list[str]:
    return [f"{family}_{iid}" for family, iid in samples.pairs()] if samples.families else samples.ids
