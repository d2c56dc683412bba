"""A job in a forked process, under the executor `catsis`."""

import os
import runpy
import signal
from pathlib import Path

from threadpoolctl import threadpool_limits

from catsis.runner.job import Directives

THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")


def run_script(script: Path, directives: Directives, environment: dict[str, str]) -> None:
    """The job gets Snakemake's environment and its own limit on threads, as it would from Snakemake's shell."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the executor ends the job
    os.environ.update(environment | dict.fromkeys(THREAD_VARIABLES, str(directives.threads)))
    threadpool_limits(directives.threads)
    runpy.run_path(str(script), {"snakemake": directives})
