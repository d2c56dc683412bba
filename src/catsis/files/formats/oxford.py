"""What BGEN and .gen share: the .sample file, and how a variant is named."""

from pathlib import Path

from catsis.errors import CatsisError
from catsis.files.tables.samples import Samples
from catsis.files.text import read_lines

TYPES = frozenset("0DCPB")
UNKNOWN = ("", ".", "---", "NA")


def read_sample_file(path: Path, encoding: str | None) -> Samples:
    """The first two rows are the columns' names and types. With ID_2 or IID second, the first column is the family."""
    rows = [(number, line.split()) for number, line in read_lines(path, encoding)]
    if len(rows) < 3:
        raise CatsisError(f"{path}: no samples below its two header rows. Check that it is the right file.")
    header = rows[0][1]
    for number, cells in rows:
        if len(cells) != len(header):
            raise CatsisError(
                f"{path}, line {number}: {len(cells)} fields, where the header has {len(header)}. "
                "Correct the row; IDs must not hold spaces."
            )
    number, types = rows[1]
    if types[0] != "0" or not TYPES.issuperset(map(str.upper, types)):
        raise CatsisError(
            f"{path}, line {number}: a .sample file's second row gives the columns' types, such as `0 0 0 D`. Add it."
        )
    if len(set(header)) < len(header):
        raise CatsisError(f"{path}, line {rows[0][0]}: two columns have the same name. Rename one.")
    columns = [list(column) for column in zip(*(cells for _, cells in rows[2:]), strict=True)]
    has_family = len(header) > 1 and types[1] == "0" and header[1].casefold() != "missing"
    samples = Samples(
        source=str(path),
        ids=columns[1] if has_family else columns[0],
        families=columns[0] if has_family and set(columns[0]) != {"0"} else None,
        columns={name: column for name, kind, column in zip(header, types, columns, strict=True) if kind != "0"},
        lines=[number for number, _ in rows[2:]],
    )
    samples.check_unique()
    return samples


def variant_name(rsid: str, variant_id: str) -> str:
    return next((name for name in (rsid, variant_id) if name not in UNKNOWN), ".")


def chromosome(name: str) -> str:
    return "0" if name in UNKNOWN else name
