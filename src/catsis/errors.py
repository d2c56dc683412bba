"""The one error that users are meant to see, and the phrases that its messages share."""

import difflib
import errno
import logging
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice


class CatsisError(ValueError):
    """Bad input or settings. The message names the file, the place and the fix."""


@contextmanager
def quietly() -> Iterator[None]:
    """For trial readings. The run reads the same files again, and says what there is to say."""
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def some(items: Iterable[object], most: int = 5) -> str:
    """Quote the first few items.

    >>> some("abc", most=2)
    "'a', 'b', ..."
    """
    shown = [repr(str(item)[:60]) for item in islice(items, most + 1)]
    if len(shown) > most:
        shown[most] = "..."
    return ", ".join(shown)


def suggestion(name: str, known: Iterable[str]) -> str:
    """Return a sentence that offers the nearest known name, or else lists some."""
    names = list(islice(known, 50_000))
    folded = {candidate.casefold(): candidate for candidate in names}
    close = difflib.get_close_matches(name.casefold(), folded, n=1)
    if close:
        return f"Did you mean '{folded[close[0]]}'?"
    return f"Choose from: {some(names, 12)}." if names else ""


def explain(error: CatsisError | OSError | MemoryError) -> str:
    """Word a failure that is no bug of ours."""
    if isinstance(error, MemoryError):
        return "Out of memory. Run with fewer cores or on a larger machine; finished stages are kept."
    if not isinstance(error, OSError):
        return str(error)
    place = f"{error.filename}: " if error.filename else ""
    if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return f"{place}{error.strerror}. Free some disk space and repeat the command; finished stages are kept."
    return f"{place}{error.strerror or error}. Check the path and its permissions."


@contextmanager
def plain_exit() -> Iterator[None]:
    """For code that Snakemake calls, where an exception would bring a traceback."""
    try:
        yield
    except (CatsisError, OSError) as error:
        sys.exit(f"catsis: {explain(error)}")
