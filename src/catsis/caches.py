"""The caches of Numba, Snakemake and Matplotlib: a place for them where the home is read-only, and no stale kernels."""

import hashlib
import os
import re
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

MOVED = "CATSIS_CACHE"
"""Holds the place that we chose, if we had to."""
OWNERS = ("snakemake", "numba", "matplotlib")
IMPORT = re.compile(rb"^ *from catsis\.([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


def _is_writable(folder: Path) -> bool:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _usual_cache_serves() -> bool:
    try:
        root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
        return _is_writable(root) and all(_is_writable(root / name) for name in OWNERS if (root / name).exists())
    except (OSError, RuntimeError):  # the latter: there is no home folder
        return False


def _private_folder() -> Path:
    """Numba's cache holds code, so nobody else may be able to write to it."""
    folder = Path(tempfile.gettempdir(), f"catsis-cache-{os.getuid()}")
    with suppress(OSError):
        folder.mkdir(mode=0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077 and _is_writable(folder):
            return folder
    return Path(tempfile.mkdtemp(prefix="catsis-cache-"))


def _move(folder: Path) -> None:
    own_settings = os.environ.get("MPLCONFIGDIR")
    if not own_settings or own_settings == str(Path(os.environ.get(MOVED, ""), "matplotlib")):
        os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")
    os.environ["XDG_CACHE_HOME"] = str(folder)
    os.environ[MOVED] = str(folder)


def ensure_cache() -> None:
    """Move the caches to a temporary folder if their usual place cannot be written."""
    if not _usual_cache_serves():
        with suppress(OSError):
            _move(_private_folder())


def share_cache(folder: Path) -> None:
    """If the caches had to move, prefer `folder`: a cluster's nodes do not share their temporary folders."""
    if MOVED in os.environ and _is_writable(folder):
        _move(folder.absolute())


@cache
def _imported_by(path: Path) -> set[Path]:
    """Return the package's files that one of them imports."""
    found = set()
    for module, names in IMPORT.findall(path.read_bytes()):
        base = Path(__file__).parent.joinpath(*module.decode().split("."))
        found |= {base.with_suffix(".py"), base / "__init__.py"}
        found |= {base / f"{name.decode()}.py" for name in re.findall(rb"\w+", names)}
    return set(filter(Path.is_file, found))


@cache
def _sources_mark(path: Path) -> str:
    """Return a digest of a module and of all that it imports from the package, at any remove."""
    sources = [path]
    for source in sources:
        sources += sorted(_imported_by(source).difference(sources))
    return hashlib.sha256(b"".join(map(Path.read_bytes, sources))).hexdigest()[:12]


def kernel(**options: Any) -> Callable[[Any], Any]:
    """Compile a function with Numba, without the GIL, and cache it.

    Numba compiles in the constants and kernels of other files, but checks its cache against the function's own file
    alone. It names the cache after the function, so that name gets a digest of them all.
    """
    from numba import njit

    def compiled(function: Any) -> Any:
        function.__qualname__ += f"_{_sources_mark(Path(function.__code__.co_filename))}"
        return njit(cache=True, nogil=True, no_cfunc_wrapper=True, **options)(function)

    return compiled
