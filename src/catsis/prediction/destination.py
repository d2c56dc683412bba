"""Where `catsis predict` may write: to a new file, or over what it wrote before."""

from collections.abc import Sequence
from pathlib import Path

from catsis.errors import CatsisError

HEADER_BYTES = 1 << 16


def _headings(path: Path) -> set[bytes]:
    if not path.is_file():
        return set()
    with path.open("rb") as file:
        return set(file.readline(HEADER_BYTES).rstrip().split(b"\t"))


def refuse_overwrite(out: Path, report: Path, inputs: Sequence[Path]) -> None:
    """A run's own `predictions.tsv` has the column `role`. A study's predictions are known by their matches."""
    headings = _headings(out)
    matches = _headings(report)
    is_earlier = {
        out: b"sample" in headings and b"role" not in headings and (b"imputed" in headings or b"trait" in matches),
        report: {b"predictor", b"found_as"} <= matches,
    }
    for path, may_replace in is_earlier.items():
        if path.is_dir():
            raise CatsisError(f"{path}: is a folder. Give --out a file name, such as {path / 'new_samples.tsv'}.")
        if not path.is_file():
            continue
        if any(other.exists() and path.samefile(other) for other in inputs):
            raise CatsisError(f"{path}: is one of the inputs. Give --out another name.")
        if path.stat().st_size and not may_replace:
            raise CatsisError(
                f"{path}: exists, and `catsis predict` replaces only its own output. Give --out another name. "
                "To make a run's results again, use `catsis run --redo`."
            )
