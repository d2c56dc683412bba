"""What a run prints at its end. The Snakefile imports this, so it starts with the standard library alone."""

import io
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import TextIO

FAILURE = "Error: "
CORES = "CATSIS_CORES"
"""Tells jobs the cores of the whole run. As a param, a change would rerun them."""
UNTIL = "CATSIS_UNTIL"
"""The stage that `catsis run` stops after."""


def escape_unprintable() -> None:
    """Have names that the terminal's encoding lacks printed as escapes, as standard error does by itself."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM", "dumb") not in ("dumb", "unknown")


def print_closing(results: Path, stages: Sequence[str]) -> None:
    from catsis.runner.terminal import closing  # it needs the traits, which would slow each parse of the Snakefile

    escape_unprintable()
    if not is_terminal(sys.stdout):
        print(closing.closing_text(results, stages))
        return
    from rich.console import Console

    from catsis.runner.terminal.drawn_closing import draw_closing

    draw_closing(closing.closing(results, stages), Console())


def causes(results: Path, since: float) -> dict[str, Path]:
    """Return why this run's jobs in that folder failed, wherever they ran, with a log for each cause."""
    found = {}
    for log in sorted(
        log for folder in (".", ".catsis", "evaluate/fold*") for log in results.glob(f"{folder}/logs/*.log")
    ):
        if log.stat().st_mtime >= since - 1:
            _, marked, cause = log.read_text(encoding="utf-8", errors="replace").partition(f" ERROR {FAILURE}")
            if marked:
                found[cause.strip()] = log
    return found


def failures(results: Path, since: float) -> str:
    found = {
        cause: log for folder in (results, *results.glob("traits/*")) for cause, log in causes(folder, since).items()
    }
    lines = [f"{log.stem} failed: {cause}\n(log: {log})" for cause, log in found.items()]
    return "\n".join(["", *lines]) if lines else ""
