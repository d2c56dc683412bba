"""What the Snakefile reads off Snakemake's `workflow`, four workarounds for its bugs, and the jobs' environment."""

import multiprocessing
import os
import shlex
import signal
import sys
import threading
import time
from collections.abc import Mapping, Set
from pathlib import Path
from typing import Any

RARE_COLLECTIONS = 20_000
"""New objects between two searches for garbage. Imports and large models make many, and leave none."""


def config_layers(workflow: Any, config: Mapping[str, Any]) -> tuple[list[Path], Mapping[str, Any]]:
    """Return the user's config files, and the settings that lie over them.

    We read the files anew where we can, as Snakemake's reading takes 010 for 8.
    """
    if config != workflow.config_settings.overwrite_config:  # a module's, or a `configfile:` directive's
        return [], config
    return [Path(path) for path in workflow.overwrite_configfiles or []], workflow.config_settings.config or {}


def local_cores(workflow: Any) -> int | None:
    """Return None where the jobs go to a cluster."""
    return workflow.resource_settings.cores if workflow.local_exec else None


def quote_python() -> None:
    """Snakemake puts `sys.executable` into its shell commands unquoted."""
    if Path(sys.executable).exists():
        multiprocessing.set_executable(sys.executable)
        sys.executable = shlex.quote(sys.executable)


def rest_idle_threads() -> None:
    """In each job, OpenBLAS's threads would spin for 2^28 cycles after any work. That is longer than most jobs take."""
    os.environ.setdefault("OPENBLAS_THREAD_TIMEOUT", "20")


def keep_one_alarm(scheduler: Any) -> None:
    """Each round of scheduling sets an alarm for another round, and each job that ends starts one more such chain.

    After a thousand jobs they would take a whole core, and Python waits for the last one before it exits.
    A Snakemake without these alarms is left as it is.
    """
    set_alarm = getattr(scheduler, "_schedule_reevalutation", None)
    if set_alarm is None:
        return
    rings = 0.0

    def set_unless_pending(delay: float) -> None:
        nonlocal rings
        now = time.monotonic()
        if now >= rings:
            rings = now + delay
            threading.Thread(target=set_alarm, args=[delay], daemon=True).start()  # a daemon's timer is one too

    scheduler._schedule_reevalutation = set_unless_pending


def end_from_a_thread() -> None:
    """Snakemake's handler of SIGTERM takes a lock, and would wait for ever if it had interrupted the lock's holder."""
    handler = signal.getsignal(signal.SIGTERM)
    if not callable(handler) or threading.current_thread() is not threading.main_thread():
        return

    def end(number: int) -> None:
        print("Asked to stop (SIGTERM). No more jobs will start; the same command resumes the run.", file=sys.stderr)
        handler(number, None)

    signal.signal(signal.SIGTERM, lambda number, _: threading.Thread(target=end, args=[number], daemon=True).start())


def look_up_outputs(rule: Any, outputs: Set[str]) -> None:
    """Snakemake matches a wanted file against each output in turn, and a large study's `stamp` has thousands."""
    scan = rule.is_producer
    rule.is_producer = lambda path: path in outputs or scan(path)
