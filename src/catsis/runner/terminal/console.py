"""What a run prints at its end. The Snakefile imports this, so it starts with the standard library alone."""

import io
import os
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TextIO

FAILURE = "Error: "
CORES = "CATSIS_CORES"
"""Tells jobs the cores of the whole run. As a param, a change would rerun them."""
UNTIL = "CATSIS_UNTIL"
"""The stage that `catsis run` stops after."""
UNFOLDED_WIDTH = 10_000
"""In a file or a pipe, a table's row stays one line."""


def escape_unprintable() -> None:
    """Have names that the terminal's encoding lacks printed as escapes, as standard error does by itself."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM", "dumb") not in ("dumb", "unknown")


def print_closing(results: Path, stages: Sequence[str]) -> None:
    from rich.console import Console

    from catsis.runner.terminal.closing import draw_closing  # the traits would slow each parse of the Snakefile

    escape_unprintable()
    console = Console() if is_terminal(sys.stdout) else Console(force_terminal=False, width=UNFOLDED_WIDTH)
    draw_closing(results, stages, console)


def add_cause(log: Path, cause: str) -> None:
    """Say and record why a job failed, where it could not do that itself."""
    print(f"{FAILURE}{cause}", file=sys.stderr)
    with suppress(OSError), log.open("a", encoding="utf-8") as file:
        file.write(f"{time.strftime('%F %T')} ERROR {FAILURE}{cause}\n")


def causes(results: Path, since: float) -> dict[str, Path]:
    """Return why this run's jobs in that folder failed, wherever they ran, with a log for each cause."""
    found = {}
    logs = (log for folder in (".", ".catsis", "evaluate/fold*") for log in results.glob(f"{folder}/logs/*.log"))
    for log in sorted(logs):
        if log.stat().st_mtime >= since - 1:
            _, marked, cause = log.read_text(encoding="utf-8", errors="replace").partition(f" ERROR {FAILURE}")
            if marked:
                found[cause.strip()] = log
    return found


def failures(results: Path, since: float) -> str:
    folders = [results, *results.glob("traits/*")]
    found = {cause: log for folder in folders for cause, log in causes(folder, since).items()}
    lines = [f"{log.stem} failed: {cause}\n(log: {log})" for cause, log in found.items()]
    return "\n".join(["", *lines]) if lines else ""
