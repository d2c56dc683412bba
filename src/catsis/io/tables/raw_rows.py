"""Rows of cells from delimited text, a workbook or Parquet, before any cell has a meaning."""

import csv
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice
from pathlib import Path
from typing import Any, TypeVar

from catsis.errors import CatsisError
from catsis.io.locate import suffix
from catsis.io.tables.cell_values import TableOptions, any_number
from catsis.io.text import read_lines
from catsis.settings.questions import Answer, Question

Row = tuple[int, list[str]]  # a line number and its cells
HeaderTest = Callable[[list[str]], bool]
Item = TypeVar("Item")
MOST_TITLES = 100
DELIMITERS = ("\t", ";", ",", "|", " ")  # in order of trust; the space stands for any white space
MAX_WORKBOOK = 4 << 30
SEPARATING_COMMA = re.compile(r"(?<!\d),|,(?!\d)")
QUOTED_OR_BARE = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')


def peek(items: Iterator[Item], count: int) -> tuple[list[Item], Iterator[Item]]:
    """Return the first items, and all of them."""
    head = list(islice(items, count))
    return head, chain(head, items)


def wrong_width(path: Path, line: int, found: int, expected: int, which: str) -> CatsisError:
    """`which` says what the expected fields are."""
    return CatsisError(
        f"{path}, line {line}: {found:,} fields, where {expected:,} are expected ({which}). "
        "If the file is cut off, copy it again; else correct the row."
    )


def split_on_space(line: str) -> list[str]:
    if '"' not in line:
        return line.split()
    return [bare or quoted.replace('""', '"') for quoted, bare in QUOTED_OR_BARE.findall(line)]


def plain_rows(path: Path, options: TableOptions, comments: bool = False) -> Iterator[Row]:
    """Yield the rows of a format that has no header, and white space between its cells."""
    for number, line in read_lines(path, options.for_file(path).encoding):
        if not (comments and line.lstrip().startswith("#")):
            yield number, split_on_space(line)


def split_lines(path: Path, lines: Iterable[tuple[int, str]], delimiter: str) -> Iterator[Row]:
    source = iter(lines)
    for number, line in source:
        if delimiter == " ":
            yield number, split_on_space(line)
        elif '"' not in line:
            yield number, line.rstrip("\n").split(delimiter)
        else:
            # An open quote runs on, so the parser then draws further lines as it needs them.
            is_open = line.count('"') % 2 == 1
            record = chain([line], (more for _, more in source)) if is_open else [line]
            padded = (re.sub(f'" +(?=[{delimiter}\n]|$)', '"', text) for text in record)
            try:
                yield number, next(csv.reader(padded, delimiter=delimiter, skipinitialspace=True, strict=is_open))
            except csv.Error as error:
                raise CatsisError(f"{path}, line {number}: a quote is unpaired ({error}). Correct the row.") from None


def _evenness(path: Path, sample: list[tuple[int, str]], delimiter: str) -> float:
    """Return the share of lines that `delimiter` cuts into the same number of cells, if that is two or more."""
    widths: Counter[int] = Counter()
    try:
        widths.update(len(cells) for _, cells in split_lines(path, sample, delimiter))
    except CatsisError:
        return 0.5 if delimiter in sample[0][1] else 0.0  # the fault is reported if the whole file shows it too
    return max((count for width, count in widths.items() if width > 1), default=0) / widths.total()


def _has_titles_above_tabs(sample: list[tuple[int, str]]) -> bool:
    """Tell whether the lines without a tab stand above a whole header, and so are not one themselves."""
    tabbed = [line.split("\t") for _, line in sample if "\t" in line]
    has_number = [any(any_number(cell.strip()) is not None for cell in cells) for cells in tabbed]
    return all("\t" in line for _, line in sample[-len(tabbed) :]) and not has_number[0] and any(has_number)


def _delimiter(path: Path, sample: list[tuple[int, str]], given: str | None) -> str:
    """One that was set for all tables does not hold in a table that lacks it."""
    if given and any(len(line.split(None if given == " " else given)) > 1 for _, line in sample):
        return given
    evenness = {candidate: _evenness(path, sample, candidate) for candidate in DELIMITERS}
    if max(evenness["\t"], evenness[";"]) > 0.75:  # spaces and decimal commas within cells can be even by chance
        evenness[","] = 0
        if evenness["\t"] == 0 or any("\t\t" in line for _, line in sample) or _has_titles_above_tabs(sample):
            evenness[" "] = 0
    elif evenness[" "] > 0.75 and not any(SEPARATING_COMMA.search(line) for _, line in sample):
        evenness[","] = 0
    return max(evenness, key=evenness.__getitem__)


def _shows_header(path: Path, sample: list[tuple[int, str]], delimiter: str, is_header: HeaderTest) -> bool:
    try:
        return any(is_header(cells) for _, cells in split_lines(path, sample, delimiter))
    except CatsisError:
        return False


def text_rows(path: Path, options: TableOptions, is_header: HeaderTest | None) -> tuple[Iterator[Row], str]:
    """Return the rows and the delimiter. Where the header is known, the delimiter must show it."""
    sample, lines = peek(read_lines(path, options.encoding), 40)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', sample[0][1]) if sample else None
    if declared:
        sample = sample[1:]
        next(lines)
    if not sample:
        raise CatsisError(f"{path}: the file is empty. Check the path, or copy the file again.")
    delimiter = declared[1] if declared else _delimiter(path, sample, options.delimiter)
    if is_header and not _shows_header(path, sample, delimiter, is_header):
        sample, lines = peek(lines, MOST_TITLES)
        delimiter = next((each for each in DELIMITERS if _shows_header(path, sample, each, is_header)), delimiter)
    return split_lines(path, lines, delimiter), delimiter


def as_text(value: object) -> str:
    """Spell a typed cell. A spreadsheet stores the ID 7 as 7.0."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    return "" if value is None else str(value)


def workbook_rows(path: Path, options: TableOptions) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_WORKBOOK:
                raise CatsisError(f"{path}: decompresses past the limit of 4 GiB for a workbook. Save it as CSV.")
        with path.open("rb") as values_file, path.open("rb") as formulas_file:
            book = openpyxl.load_workbook(values_file, read_only=True, data_only=True)
            typed = openpyxl.load_workbook(formulas_file, read_only=True)
            for sheet in book.worksheets + typed.worksheets:
                sheet.reset_dimensions()  # some programs record the wrong size
            title = _sheet(path, book.worksheets, options.sheet)
            for number, (values, cells) in enumerate(zip(book[title].values, typed[title].rows, strict=True), 1):
                yield number, [_workbook_cell(path, value, cell) for value, cell in zip(values, cells, strict=True)]
    except CatsisError:
        raise
    except (zipfile.BadZipFile, KeyError, SyntaxError, ValueError, EOFError) as error:
        raise CatsisError(f"{path}: not a readable workbook ({error}). Save it again as .xlsx or CSV.") from None


def _workbook_cell(path: Path, value: object, cell: Any) -> str:
    if value is None and cell.data_type == "f":
        raise CatsisError(
            f"{path}, cell {cell.coordinate}: a formula without a stored value. "
            "Open and save the workbook in a spreadsheet program, or paste the cells as values."
        )
    shown = cell.number_format or ""
    return as_text(value).zfill(len(shown)) if isinstance(value, int) and set(shown) == {"0"} else as_text(value)


def _sheet(path: Path, sheets: list[Any], wanted: str | None) -> str:
    """Return the wanted sheet, or the only one with a table. A sheet of notes has one cell to a row."""

    def with_cells(count: int) -> list[str]:
        rows = {sheet.title: sheet.iter_rows(max_row=1000, values_only=True) for sheet in sheets}
        return [title for title, own in rows.items() if any(len(row) - row.count(None) >= count for row in own)]

    filled = with_cells(1)
    tables = filled if wanted else with_cells(2) or filled
    if not filled:
        raise CatsisError(f"{path}: the workbook is empty. Check the path.")
    if wanted in tables or len(tables) == 1:
        return wanted if wanted in tables else tables[0]
    problem = f"no sheet {wanted!r} holds data" if wanted else "several sheets hold data"
    answers = [Answer(f"To read {title!r}", "tables.sheet", title) for title in tables[:8]]
    raise Question(f"{path}: {problem}.", *answers, file=path)


def parquet_rows(path: Path) -> Iterator[Row]:
    import pyarrow as pa
    from pyarrow import parquet

    try:
        file = parquet.ParquetFile(path)
        names = file.schema_arrow.names
        # pandas stores an unnamed index last; it belongs first, as in its CSV files.
        order = sorted(range(len(names)), key=lambda column: names[column] != "__index_level_0__")
        yield 0, [names[column].removeprefix("__index_level_0__") for column in order]
        number = 0
        for batch in file.iter_batches(max(64, (1 << 22) // max(1, len(names))), use_threads=False):
            for row in zip(*(batch.column(column).to_pylist() for column in order), strict=True):
                number += 1
                yield number, [as_text(value) for value in row]
    except (pa.ArrowException, OSError) as error:
        raise CatsisError(f"{path}: not a readable Parquet file ({error}). Copy or write it again.") from None


def read_rows(
    path: Path, options: TableOptions, is_header: HeaderTest | None = None
) -> tuple[Iterator[Row], str | None]:
    """Return the rows of any table, and its delimiter if it is text."""
    if suffix(path) == ".xls":
        raise CatsisError(f"{path}: the old Excel format is not read. Save it as .xlsx or CSV.")
    if suffix(path) == ".xlsx":
        return workbook_rows(path, options), None
    if suffix(path) == ".parquet":
        return parquet_rows(path), None
    return text_rows(path, options, is_header)
