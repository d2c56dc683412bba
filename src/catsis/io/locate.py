"""Which files a setting names. Cheap: the Snakefile imports it."""

import glob
import os
import re
from pathlib import Path

from catsis.errors import CatsisError

COMPRESSED = (".gz", ".bgz", ".bz2", ".xz", ".zst")


def unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in COMPRESSED else path


def suffix(path: Path) -> str:
    """Return the extension, looking past one such as `.gz`."""
    return unzipped(path).suffix.lower()


def _natural(path: Path) -> list[tuple[int, str]]:
    """Sort chr2 before chr10, and both before chrX."""
    return [(int(part), "") if part.isdecimal() else (1 << 62, part) for part in re.findall(r"\d+|\D", str(path))]


def _tidied(text: str) -> str:
    """Take off the stray spaces that pasting leaves in a config."""
    return text.replace("\xa0", " ").strip() or text


def user_path(text: str) -> Path:
    """Return the path that a setting names: as written if that exists, else with `~` expanded or spaces tidied."""
    try:
        encoded = os.fsencode(text)
    except UnicodeEncodeError:
        raise CatsisError(f"{text}: this locale cannot spell that name. Set PYTHONUTF8=1, or a UTF-8 locale.") from None
    if b"\0" in encoded:
        raise CatsisError(f"{text!r}: a path cannot hold a null character. Correct it.")
    expanded = os.path.expanduser(text)  # noqa: PTH111 (Path.expanduser raises on a name such as ~data.csv)
    readings = (text, expanded, _tidied(expanded))
    return Path(next((each for each in readings if os.path.lexists(each)), expanded))


def _entries(folder: Path, pattern: str) -> list[Path]:
    """Match one level of a glob. A name stands for itself if it exists, and so do brackets if that finds a file."""
    if os.path.lexists(folder / pattern):
        return [folder / pattern]
    for reading in (pattern.replace("[", "[[]"), pattern):
        names = glob.glob(reading, root_dir=folder)  # noqa: PTH207 (Path.glob would take hidden files too)
        if names:
            return [folder / name for name in names]
    return []


def _glob(pattern: Path) -> list[Path]:
    found = [Path()]
    for part in pattern.parts:
        found = [entry for folder in found for entry in _entries(folder, part)]
    return found


def glob_matches(pattern: Path) -> list[Path]:
    """Return what the pattern matches, in natural order."""
    return sorted(_glob(pattern) or _glob(Path(_tidied(str(pattern)))), key=_natural)


def is_named_by(path: Path, name: str) -> bool:
    """Tell whether a key of `tables.files` means that file: its path, the end of its path, or a glob for either."""
    given = Path(os.path.expanduser(name))  # noqa: PTH111
    whole = path.absolute()
    return bool(given.parts) and (whole.parts[-len(given.parts) :] == given.parts or whole.match(str(given)))


def require(path: Path, role: str) -> Path:
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "no such file"
        raise CatsisError(
            f"{path}: {problem} ({role}). Put it there or correct the path; "
            f"relative paths start from the working directory, {Path.cwd()}."
        )
    return path
