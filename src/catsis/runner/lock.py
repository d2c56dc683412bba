"""One run in a folder at a time. The system releases this lock when its holder dies, so it is never stale."""

import fcntl
import functools
from pathlib import Path
from typing import TextIO

from catsis.errors import CatsisError

STATE = Path(".catsis")


@functools.cache
def hold(folder: Path) -> TextIO | None:
    """Lock `folder` until this process ends. Returns None if its file system has no locks."""
    (folder / STATE).mkdir(exist_ok=True)
    file = (folder / STATE / "lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise CatsisError(
            f"{folder}: in use by another run. Wait for it or stop it, or use another folder (--directory)."
        ) from None
    except OSError:
        return None
    return file
