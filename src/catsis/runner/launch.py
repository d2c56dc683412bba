"""`catsis run`: the same workflow as in the checkout, from any folder."""

import errno
import logging
import os
import shutil
import sys
import time
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from catsis.config.load import read_config, resolve
from catsis.errors import CatsisError
from catsis.parallel import available_cores
from catsis.runner.console import closing_text, failures
from catsis.runner.lock import STATE, hold
from catsis.runner.plan import Plan

USUAL_CONFIGS = ("study.yaml", "config/config.yaml")
LAUNCHED = "CATSIS_LAUNCHED"
"""Set for the Snakefile, which then leaves the closing summary to us: we print it even if nothing had to run."""


def workflow_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    shipped = package / "_shipped" / "workflow"
    return shipped if shipped.is_dir() else package.parents[1] / "workflow"


def _profile(name: str) -> str:
    if name != "slurm":
        return str(Path(name).absolute()) if Path(name).exists() else name
    from importlib.util import find_spec

    if not find_spec("snakemake_executor_plugin_slurm"):
        raise CatsisError(
            "--profile slurm needs the package's slurm extra: pip install snakemake-executor-plugin-slurm"
        )
    return str(workflow_folder() / "profiles" / name)


def _worth_showing(started: float, record: logging.LogRecord) -> bool:
    """The jobs say what they do and why they fail, so pass on only what Snakemake alone can tell."""
    if record.levelno < logging.WARNING:
        return str(record.msg).startswith("Nothing to be done")
    return not failures(Path("results"), started)


def launch(
    config_file: Path | None, directory: Path, cores: int | None, until: str | None, redo: Sequence[str],
    profile: str | None, passed: Sequence[str],
) -> int:  # fmt: skip
    """Run Snakemake in this process, so that one signal stops both, and return its exit status."""
    if config_file and not config_file.exists() and (directory / config_file).exists():
        config_file = directory / config_file
    config_file = config_file or next((directory / name for name in USUAL_CONFIGS if (directory / name).exists()), None)
    config = resolve([read_config(config_file)] if config_file else [], str(config_file))
    until = "summary" if until == "evaluate" and not config.evaluate.folds else until
    arguments = ["--profile", _profile(profile)] if profile else []
    directory.mkdir(parents=True, exist_ok=True)
    os.chdir(directory)
    plan, lock = Plan(config), hold(Path.cwd())
    print(
        f"Config: {config_file or 'the defaults'}{'' if config.cohort.predictors else ', on the demo cohort'}",
        file=sys.stderr,
    )
    (STATE / "config.json").write_text(config.model_dump_json(indent=1), encoding="utf-8")

    arguments += ["--snakefile", str(workflow_folder() / "Snakefile"), "--configfile", str(STATE / "config.json")]
    arguments += ["--cores", str(cores or available_cores())] if cores or not profile else []
    arguments += ["--until", until] if until else []
    arguments += ["--forcerun", *redo] if redo else []
    if not passed and not profile:
        logging.getLogger("snakemake.logging").addFilter(partial(_worth_showing, time.time()))
    arguments += ["--scheduler", "greedy", "--rerun-incomplete"] + ["--nolock"] * bool(lock)  # ours never goes stale
    os.environ[LAUNCHED] = "" if passed else "1"
    logging.raiseExceptions = False  # or a full disk brings a traceback for each line of Snakemake's log
    status = _snakemake([*arguments, *passed])
    if status and shutil.disk_usage(".").free < 1 << 16:
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(Path.cwd()))
    if status == 0 and not passed:
        print(closing_text(Path("results"), plan.targets([until])))
    return status


def _snakemake(arguments: list[str]) -> int:
    from snakemake.cli import main

    try:
        main(arguments)
    except SystemExit as ending:
        return int(ending.code or 0)
    return 0
