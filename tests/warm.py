"""Commands in processes of their own, forked from one that has done their imports. Those take longer than most do."""

import multiprocessing
import os
import sys
import tempfile
from pathlib import Path

from catsis.cli import main

PRELOADED = ["warm", "snakemake.cli", "catsis.runner.terminal.closing", "catsis.prediction.predict"]


def _run(words, cwd, environment, output):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    with Path(output).open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    sys.argv = ["catsis", *words]
    main()


def catsis(words, cwd):
    """Return the exit status, and all that it printed."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    with tempfile.NamedTemporaryFile("r") as output:
        process = context.Process(target=_run, args=(words, cwd, dict(os.environ), output.name))
        process.start()
        process.join()
        return process.exitcode, output.read()
