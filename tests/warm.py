"""Commands in processes of their own, forked from one that has done their imports. Those take longer than most do."""

import multiprocessing.forkserver
import os
import runpy
import sys
import tempfile
from pathlib import Path
from unittest.mock import patch

PRELOADED = (
    "warm snakemake.cli snakemake.report smart_open nbformat catsis.cli.arguments catsis.prediction.predict "
    "catsis.runner.terminal.closing catsis.stats.refit catsis.runner.preloaded"
)


def _fork_to_run(python, arguments, descriptors):
    """Stands in for `python -c`, which keeps only those descriptors."""
    if pid := os.fork():
        return pid
    for descriptor in set(range(3, 256)) - set(descriptors):
        os.closerange(descriptor, descriptor + 1)
    try:
        exec(arguments[-1], {})
    finally:
        os._exit(0)


def _run(module, words, cwd, environment, output):
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(environment)
    with Path(output).open("ab") as file:
        os.dup2(file.fileno(), 1)
        os.dup2(file.fileno(), 2)
    if words[0] == "run":  # its jobs' fork server has the imports too
        with patch("multiprocessing.util.spawnv_passfds", _fork_to_run):
            multiprocessing.forkserver.ensure_running()
    sys.argv = [module, *words]
    runpy.run_module(module, run_name="__main__")


def run(module, words, cwd):
    """Return the exit status of `python -m module`, and all that it printed."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED.split())
    with tempfile.NamedTemporaryFile("r") as output:
        process = context.Process(target=_run, args=(module, words, cwd, dict(os.environ), output.name))
        process.start()
        process.join()
        return process.exitcode, output.read()
