"""Who is in a file, and what else the file says about them."""

import logging
from collections import Counter
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from catsis.errors import CatsisError, some
from catsis.io.tables.cell_values import BadCell, TableOptions, bare_name, clean, fold
from catsis.io.tables.totals import without_total_rows
from catsis.io.tables.word_grid import WordGrid
from catsis.settings.questions import Answer, Question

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
RECORDS_OF_A_CHECK = 4
"""An ID that is in so many rows is no slip."""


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
    sids: list[str] | None = None
    """PLINK 2's source IDs, which tell apart the samples of one individual."""
    iids: list[str] | None = None
    """The IDs as written, if an individual has several samples. Those are then IID_SID in `ids`."""
    types: dict[str, str] = field(default_factory=dict)
    """What the file says of its columns: `factor`, `covariate`, `binary`, `quantitative` or `trait`."""

    @classmethod
    def named(cls, path: Path, names: Iterable[str]) -> "Samples":
        """Return the samples of a file that gives nothing but their IDs."""
        samples = cls(str(path), [clean(name) for name in names])
        samples.check_unique()
        return samples

    def told_apart(self) -> "Samples":
        """Return the samples with those that share an IID named by their SID too."""
        counts = Counter(self.pairs())
        if not self.sids or len(counts) == len(self.ids):
            return self
        shared = [counts[key] > 1 for key in self.pairs()]
        names = [f"{iid}_{sid}" if twice else iid for iid, sid, twice in zip(self.ids, self.sids, shared, strict=True)]
        return replace(self, ids=names, iids=self.ids, columns={**self.columns, "IID": self.ids})

    def pairs(self) -> list[tuple[str, str]]:
        return list(zip(self.families or [""] * len(self.ids), self.ids, strict=True))

    def fused(self) -> list[str]:
        """Return the IDs as PLINK exports them to a VCF: FID_IID."""
        return [f"{family}_{iid}" for family, iid in self.pairs()] if self.families else self.ids

    def labels(self) -> list[str]:
        return [iid if family in ("", iid) else f"{family} {iid}" for family, iid in self.pairs()]

    def only(self, rows: Sequence[int]) -> "Samples":
        def taken(cells: list[Any] | None) -> list[Any] | None:
            return cells and [cells[row] for row in rows]

        named: dict[str, Any] = {key: taken(getattr(self, key)) for key in ("ids", "families", "sids", "iids", "lines")}
        return replace(self, **named, columns={name: taken(cells) or [] for name, cells in self.columns.items()})

    def each_once(self) -> tuple["Samples", list[list[int]]]:
        """Return the samples of a table of records, without its columns, and the rows of each."""
        rows: dict[tuple[str, str], list[int]] = {}
        for row, key in enumerate(self.pairs()):
            rows.setdefault(key, []).append(row)
        firsts = replace(self, columns={}, lines=None).only([own[0] for own in rows.values()])
        return firsts, list(rows.values())

    def check_unique(self, may_be_records: bool = False) -> None:
        counts = Counter(self.pairs())
        repeated = [row for row, key in enumerate(self.pairs()) if counts[key] > 1]
        if not repeated:
            return
        labels = self.labels()
        place = f", lines {some((self.lines[row] for row in repeated), 4)}".replace("'", "") if self.lines else ""
        problem = f"{self.source}{place}: duplicate samples ({some(dict.fromkeys(labels[row] for row in repeated))})."
        is_long = len(counts) > 1 and (len(self.ids) >= 2 * len(counts) or max(counts.values()) >= RECORDS_OF_A_CHECK)
        if is_long:
            problem += " IDs repeat as in a table in long form."
        else:
            problem += " Give them different IDs or, if they are copies, keep one entry for each."
        if may_be_records:
            as_records = Answer("If those are a sample's repeated records", "cohort.replicates", "mean")
            raise Question(problem, as_records, has_guess=is_long)
        raise CatsisError(f"{problem} Reshape predictors so that each sample has one row." if is_long else problem)

    def place_of(self, column: str, word: str) -> str:
        """Say where the column first holds the word."""
        row = self.columns[column].index(word)
        return f"line {self.lines[row]}" if self.lines else f"sample {self.ids[row]!r}"

    @contextmanager
    def blame(self, column: str) -> Iterator[None]:
        """Add the file, line and column to a fault in one value."""
        try:
            yield
        except BadCell as error:
            as_levels = [Answer("If it is a covariate with levels", "cohort.categorical", [column])]
            answers = as_levels if "indicators" in error.kinds else []
            raise error.placed(self.source, self.place_of(column, error.word), column, *answers) from None


def find_column(name: str, names: Iterable[str]) -> str | None:
    """Return the column of that name, or else the only one that differs from it in case or spacing."""
    names = list(names)
    alike = [name] if name in names else [other for other in names if fold(other) == fold(name)]
    return alike[0] if len(alike) == 1 else None


def named_column(header: Sequence[str], names: Sequence[str]) -> int | None:
    bare = [bare_name(name) if len(name) < 20 else "" for name in header]
    return next((bare.index(name) for name in names if name in bare), None)


def first_filled(grid: WordGrid) -> int:
    return next((i for i, name in enumerate(grid.header) if name or any(grid.text(i))), 0)


def id_column(header: Sequence[str], options: TableOptions) -> int | None:
    """Return the column that `tables.id` names, or else one that is headed as IDs are."""
    given = find_column(options.id, header) if options.id else None
    return header.index(given) if given else named_column(header, ID_NAMES)


def only_samples(grid: WordGrid, options: TableOptions, known: Container[str] = ()) -> WordGrid:
    """Leave out the rows of totals. The `known` IDs are surely samples."""
    ids = id_column(grid.header, options)
    return without_total_rows(grid, first_filled(grid) if ids is None else ids, options, known)


def sid_column(grid: WordGrid, ids: int | None) -> int | None:
    """Return the position of PLINK 2's SID, which follows IID."""
    if ids is not None and [name.lstrip("#") for name in grid.header[ids : ids + 2]] == ["IID", "SID"]:
        return ids + 1
    return None


def grid_samples(
    grid: WordGrid,
    ids: tuple[int | None, int | None],
    columns: Iterable[int],
    plink: bool = False,
    repeats: bool | None = None,
) -> Samples:
    """`repeats` says whether a table of phenotypes may have several rows for a sample, and is None for any other."""
    family, own = ids
    names = [str(row + 1) for row in range(grid.height)] if own is None else grid.text(own)
    sids = sid_column(grid, own)
    samples = Samples(
        source=str(grid.path),
        ids=names,
        families=None if family is None else grid.text(family),
        columns={grid.header[column]: grid.text(column) for column in columns},
        lines=None if grid.turned else [grid.line(row, 0) for row in range(grid.height)],
        plink=plink,
        semicolons=grid.semicolons,
        numbered=own is None,
        header_id=None if own is None else grid.header[own],
        sids=None if sids is None else grid.text(sids),
    ).told_apart()
    if repeats:
        return samples
    may_be_records = repeats is not None
    if "" not in names:
        samples.check_unique(may_be_records)
        return samples
    samples.only([row for row, name in enumerate(names) if name]).check_unique(may_be_records)
    as_records = [Answer("If such rows are a trial's filler plots", "cohort.replicates", "mean")]
    raise Question(
        f"{grid.path}, line {grid.line(names.index(''), own or 0)}: a sample has no ID. Fill it in, "
        "or remove the row if it holds units or notes.",
        *(as_records if may_be_records else []),
    )


def check_header(grid: WordGrid) -> None:
    counts = Counter(grid.header)
    repeated = [name for name, count in counts.items() if count > 1 and name]
    if repeated:
        raise CatsisError(
            f"{grid.path}: more than one column is named {some(repeated)}. Rename or remove them, or add a header if "
            "the first row holds data."
        )
