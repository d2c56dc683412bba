"""Ctrl-C during `catsis run`, which Snakemake and each job would otherwise report as a crash."""

import logging
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

import psutil
from snakemake.shell import shell


def _end_jobs() -> None:
    """Go on until this process ends, as Snakemake may be about to start one more. It cancels a cluster's itself."""
    while True:
        for child in psutil.Process().children(recursive=True):
            with suppress(psutil.Error):
                if any(".snakemake/scripts/" in word for word in child.cmdline()):
                    child.kill()
        time.sleep(0.1)


@contextmanager
def quiet_interrupt() -> Iterator[None]:
    """On Ctrl-C, end the jobs, let Snakemake tidy up in silence, and raise KeyboardInterrupt."""
    if signal.getsignal(signal.SIGINT) is signal.SIG_IGN:  # started in the background
        yield
        return
    interrupted = threading.Event()

    def stop(number: int, frame: FrameType | None) -> None:
        interrupted.set()
        logging.disable()
        threading.Thread(target=_end_jobs, daemon=True).start()
        raise KeyboardInterrupt

    # The terminal signals the jobs too, and one that is still importing would answer with a traceback.
    shell.prefix("trap '' INT; set -euo pipefail; ")
    previous = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, previous)
    if interrupted.is_set():
        raise KeyboardInterrupt
