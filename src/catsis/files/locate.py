"""Which files a setting names, in what format, and whether they changed. Cheap: the Snakefile imports it."""

import glob
import hashlib
import os
import re
from collections.abc import Sequence
from pathlib import Path

from catsis.errors import CatsisError

FORMATS = {
    ".bed": "bed", ".pgen": "pgen", ".vcf": "vcf", ".bcf": "bcf", ".ped": "ped", ".raw": "raw",
    ".csv": "table", ".tsv": "table", ".txt": "table", ".tab": "table", ".xlsx": "table", ".parquet": "table",
}  # fmt: skip
COMPANIONS: dict[str, list[tuple[str, ...]]] = {
    "bed": [(".bim",), (".fam",)],
    "pgen": [(".pvar", ".pvar.zst", ".bim"), (".psam", ".fam")],
    "ped": [(".map", ".map.gz", ".info")],
}
SIDE_FILES = (".bim", ".fam", ".pvar", ".zst", ".psam", ".map", ".info", ".tbi", ".csi", ".log", ".nosex", ".hh")
HASHED_WHOLE = 8 << 20


def _unzipped(path: Path) -> Path:
    return path.with_suffix("") if path.suffix.lower() in (".gz", ".bgz") else path


def suffix(path: Path) -> str:
    """Return the extension, looking past `.gz`."""
    return _unzipped(path).suffix.lower()


def file_format(path: Path) -> str:
    if suffix(path) not in FORMATS:
        raise CatsisError(
            f"{path}: cannot tell the format from the name. Give a file that ends in {', '.join(FORMATS)} "
            "(text may be gzipped). `plink2 --make-bed` converts most other genotype formats."
        )
    return FORMATS[suffix(path)]


def companions(path: Path) -> list[Path]:
    """Return the variant and sample lists that belong to `path`; for a missing one, its usual name."""
    found = []
    for endings in COMPANIONS.get(FORMATS.get(suffix(path), ""), []):
        candidates = [_unzipped(path).with_suffix(ending) for ending in endings]
        found.append(next((candidate for candidate in candidates if candidate.exists()), candidates[0]))
    return found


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


def _matches(pattern: str) -> list[Path]:
    path = user_path(pattern)
    if path.is_file() and suffix(path) not in SIDE_FILES:
        return [path]
    stem = path.with_suffix("") if suffix(path) in SIDE_FILES else path  # PLINK users give a prefix
    for ending in (".bed", ".pgen", ".ped"):
        if (candidate := Path(f"{stem}{ending}")).is_file():
            return [candidate]
    globbed = _glob(path) or _glob(Path(_tidied(str(path))))
    return sorted((match for match in globbed if suffix(match) not in SIDE_FILES), key=_natural) or [path]


def predictor_files(patterns: Sequence[str]) -> list[Path]:
    """Expand files, PLINK prefixes and globs. A pattern without a match is kept, for `require` to report."""
    return [path for pattern in patterns for path in _matches(pattern)]


def require(path: Path, role: str) -> Path:
    if not path.is_file():
        problem = "is a folder, not a file" if path.is_dir() else "no such file"
        raise CatsisError(
            f"{path}: {problem} ({role}). Put it there or correct the path; "
            f"relative paths start from the working directory, {Path.cwd()}."
        )
    return path


def fingerprint(path: Path) -> dict[str, int | str]:
    """Return size, time and a hash: of all bytes up to 8 MiB, past that of 32 evenly spaced pieces."""
    status, digest = path.stat(), hashlib.sha256()
    with path.open("rb") as file:
        if status.st_size <= HASHED_WHOLE:
            digest.update(file.read())
        else:
            for piece in range(32):
                file.seek((status.st_size - 65_536) * piece // 31)
                digest.update(file.read(65_536))
    return {"bytes": status.st_size, "modified_ns": status.st_mtime_ns, "digest": digest.hexdigest()}
