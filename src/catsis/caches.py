"""A place for the caches of Numba, Snakemake and Matplotlib where the home folder is read-only, as in a container."""

import os
import tempfile
from contextlib import suppress
from pathlib import Path

MOVED = "CATSIS_CACHE"
"""Holds the place that we chose, if we had to."""
OWNERS = ("snakemake", "numba", "matplotlib")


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
