"""DArT's reports, rewritten as ordinary tables with a row for each marker."""

import logging
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

from catsis.errors import CatsisError
from catsis.io.labels import NA
from catsis.io.tables.cell_values import TableOptions, any_number, bare_name, clean, is_missing
from catsis.io.tables.headed_rows import HeadedRows, with_rows
from catsis.io.tables.raw_rows import Row

logger = logging.getLogger(__name__)
Meanings = Mapping[Any, str]
MOST_DESCRIBING = 80
FEWEST_CALLS = 50
IDS = ("alleleid", "markername", "cloneid")
DESCRIBING = re.compile(
    r"alleleid|markername|cloneid|(allele|trimmed|clusterconsensus)sequence.*|snp|variant|snpposition|callrate|oneratio.*"
    r"|freq(hom|het).*|(avg)?pic(ref|snp)?|avgcount.*|repavg|(avg|stdev)readdepth|qpmr|reproducibility"
    r"|ratioavgcount.*|(chrom|alncnt|alnevalue|strand).*"
)
CHANGES = ("snp", "variant")
"""The headings, old and new, of the column that names each change."""
CHANGE = re.compile(r"\d+:([ACGT])>([ACGT])")
COLUMNS = ["marker", "chrom", "bp", "ref", "alt"]
TWO_ROWS = {("1", "0"): "0", ("1", "1"): "1", ("0", "1"): "2", ("0", "0"): NA}
"""By whether the reference allele and the other one were seen, the copies of the latter."""
ONE_ROW = {("0",): "0", ("2",): "1", ("1",): "2"}
COUNTS = {("0",): "0", ("1",): "1", ("2",): "2"}
PRESENCE = {("0",): "0", ("1",): "1"}


def is_dart(names: Sequence[str]) -> bool:
    bare = set(map(bare_name, names[:MOST_DESCRIBING]))
    return not bare.isdisjoint(IDS) and not bare.isdisjoint(["callrate", "allelesequence", "trimmedsequence"])


def _count(meanings: Meanings, options: TableOptions, cells: tuple[str, ...]) -> str | None:
    """Return the count that a sample's cells spell, or None."""
    words = tuple(clean(cell).removesuffix(".0") for cell in cells)
    return NA if any(is_missing(word, options) for word in words) else meanings.get(words)


@dataclass(frozen=True)
class _Report:
    table: HeadedRows
    first_sample: int

    def column(self, *patterns: str) -> int | None:
        """Return the first whose bare name fits, trying the patterns in order."""
        names = [bare_name(name) for name in self.table.names[: self.first_sample]]
        return next((place for each in patterns for place, name in enumerate(names) if re.fullmatch(each, name)), None)

    def has_two_rows(self) -> bool:
        """The reference allele's row comes first, and names no change."""
        column = self.column(*CHANGES)
        changes = [] if column is None else [bool(CHANGE.search(cell)) for cell in self.table.first_cells(column)]
        return any(changes) and not all(changes)

    def has_rows_for_alleles(self) -> bool:
        """Tell it without the changes: the rows hold only 0 and 1, and no sample lacks both alleles of a pair."""
        rows = [[clean(cell).removesuffix(".0") for cell in cells[self.first_sample :]] for _, cells in self.table.head]
        pairs = Counter(pair for both in zip(rows[::2], rows[1::2], strict=False) for pair in zip(*both, strict=True))
        has_twos = any("2" in pair for pair in pairs)
        return not has_twos and pairs["1", "0"] >= FEWEST_CALLS and pairs["0", "0"] < pairs["1", "0"] / 20

    def is_recoded(self) -> bool:
        """Tell whether 1 is the heterozygote, as after other programs, by the share of those that the report states."""
        column = self.column("freqhets?")
        misses = {"1": 0.0, "2": 0.0}
        for _, cells in self.table.head if column is not None else ():
            calls = [cell for cell in map(clean, cells[self.first_sample :]) if cell in ("0", "1", "2")]
            for code in misses:
                misses[code] += abs(calls.count(code) / max(len(calls), 1) - (any_number(cells[column or 0]) or 0))
        return misses["1"] < misses["2"] / 2

    def rows(self, meanings: Meanings, options: TableOptions) -> Iterator[Row]:
        """Yield each marker's `COLUMNS` and counts."""
        table = self.table
        count = cache(partial(_count, meanings, options))
        describing = [self.column(*IDS), self.column("chrom(?!pos).*"), self.column("chrompossnp.*", "chrompos.*")]
        change = self.column(*CHANGES)
        rows = table.rows()
        for first in rows:
            marker = [first, next(rows, first)] if meanings is TWO_ROWS else [first]
            changes = [CHANGE.search("" if change is None else cells[change]) for _, cells in marker]
            if meanings is TWO_ROWS and (changes[0] or not changes[1]):
                raise CatsisError(
                    f"{table.path}, line {first[0]}: is not a reference allele's row with its SNP's row below it. "
                    "Use the report in the order that DArT wrote it."
                )
            line, cells = marker[-1]
            written = list(zip(*(each[self.first_sample :] for _, each in marker), strict=True))
            counts: list[Any] = list(map(count, written))
            if None in counts:
                sample = counts.index(None)
                raise CatsisError(
                    f"{table.path}, line {line}, sample {table.names[self.first_sample + sample]!r}: "
                    f"{' over '.join(written[sample])[:40]!r} is no call of DArT's. Correct it; a report of read "
                    "counts holds no calls."
                )
            site = [NA if column is None else cells[column] for column in describing]
            yield line, [*site, *(changes[-1].groups() if changes[-1] else (NA, NA)), *counts]


def _first_sample(table: HeadedRows, options: TableOptions) -> int:
    """Stars stand above the columns that describe markers, but not in every report, nor above all of them."""
    stars = [cells for _, cells in table.titles if cells[0].strip() == "*"]
    last = 0
    for column, name in enumerate(table.names[:MOST_DESCRIBING]):
        is_starred = any(cells[column : column + 1] == ["*"] for cells in stars)
        cells = [cell for cell in table.first_cells(column) if not is_missing(cell, options)]
        holds_no_calls = 2 * sum(any_number(cell) not in (0, 1, 2) for cell in cells) > len(cells)
        if is_starred or DESCRIBING.fullmatch(bare_name(name)) or (holds_no_calls and column == last + 1):
            last = column
    return last + 1


def as_marker_table(table: HeadedRows, options: TableOptions) -> HeadedRows:
    report = _Report(table, _first_sample(table, options))
    meanings: Meanings
    if report.column(*CHANGES, "freqhets?", "(oneratio|pic|avgcount)snp") is None:
        kind = "presence markers"
        meanings = PRESENCE
    elif report.has_two_rows():
        kind = "SNPs in two rows each"
        meanings = TWO_ROWS
    elif report.has_rows_for_alleles():
        raise CatsisError(
            f"{table.path}: has a row for each allele, but no column that tells the two apart. Head that column SNP; "
            "it is empty in a reference allele's row, and holds the like of 12:A>G in the row below."
        )
    elif report.is_recoded():
        kind = "SNPs in one row each, with 1 for a heterozygote, as FreqHets shows"
        meanings = COUNTS
    else:
        kind = "SNPs in one row each, with 2 for a heterozygote"
        meanings = ONE_ROW
    logger.info("%s: read as DArT's report of %s.", table.path, kind)
    header = replace(table, names=[*COLUMNS, *table.names[report.first_sample :]])
    return with_rows(header, report.rows(meanings, options))
