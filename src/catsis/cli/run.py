"""`catsis run`: the same workflow as in the checkout, from any folder."""

import atexit
import errno
import gc
import hashlib
import logging
import multiprocessing.forkserver
import os
import re
import shutil
import sys
import tempfile
import time
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from dataclasses import dataclass
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import psutil

from catsis.caches import share_cache
from catsis.config.load import read_config, resolve
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.parallel import available_cores
from catsis.runner.engine import RARE_COLLECTIONS, rest_idle_threads
from catsis.runner.folder import STATE
from catsis.runner.plan import Plan
from catsis.runner.stages import COMMAND_STAGES, IN_FOLDS, used_stages
from catsis.runner.study import StudyPlan, make_plan
from catsis.runner.terminal.console import UNTIL, causes, failures, is_terminal, print_closing
from catsis.runner.terminal.events import Event, JobName, tell

USUAL_CONFIGS = ("study.yaml", "config/config.yaml")
LAUNCHED = "CATSIS_LAUNCHED"
"""Set for the Snakefile, which then leaves the closing summary to us: we print it even if nothing had to run."""
SOURCE = "CATSIS_CONFIG"
"""Tells the Snakefile which file the settings came from, as it is given a resolved copy."""
LONGEST_TEMPORARY_PATH = 70
"""The fork server's socket lies below it, and a socket's path may have 108 bytes."""
NOT_YAML = re.compile("[\x7f-\xa0\u2028\u2029\ufeff\ufffe\uffff]")


@dataclass(frozen=True)
class RunRequest:
    config_file: Path | None
    directory: Path
    output: str | None
    mixed: bool
    """Turn the mixed model on, whatever the config says."""
    cores: int | None
    until: str | None
    redo: Sequence[str]
    profile: str | None
    passed: Sequence[str]
    """Arguments for Snakemake."""


def workflow_folder() -> Path:
    package = Path(__file__).resolve().parents[1]
    shipped = package / "_shipped" / "workflow"
    return shipped if shipped.is_dir() else package.parents[1] / "workflow"


def source_name(config_file: Path | None) -> str:
    """Name a config's file in the same way, however it was spelt."""
    if not config_file:
        return "the defaults"
    path = config_file.resolve()
    return str(path.relative_to(Path.cwd()) if path.is_relative_to(Path.cwd()) else path)


def _profile(name: str) -> str:
    if name != "slurm":
        return str(Path(name).absolute()) if Path(name).exists() else name
    if not find_spec("snakemake_executor_plugin_slurm"):
        raise CatsisError(
            "--profile slurm needs the package's slurm extra: pip install snakemake-executor-plugin-slurm"
        )
    return str(workflow_folder() / "profiles" / name)


def _worth_showing(results: Path, started: float, record: logging.LogRecord) -> bool:
    """The jobs say what they do and why they fail, so pass on only what Snakemake alone can tell."""
    jobs = getattr(record, "stats", {})
    tell(
        *(Event("due", JobName(rule, 0), number=count) for rule, count in jobs.items() if rule not in ("all", "total"))
    )
    if record.levelno < logging.WARNING:
        return str(record.msg).startswith("Nothing to be done")
    return not failures(results, started)


def _find_config(request: RunRequest) -> Path | None:
    given = request.config_file
    if given:
        inside = request.directory / given
        return inside if inside.exists() and not given.exists() else given
    usual = [request.directory / name for name in USUAL_CONFIGS]
    return next((path for path in usual if path.exists()), None)


def _read(config_file: Path | None, request: RunRequest) -> Config:
    layers = [read_config(config_file)] if config_file else []
    if request.output is not None:
        layers.append({"output": request.output})
    if request.mixed:
        layers.append({"mixed": {"enabled": True}})
    return resolve(layers, str(config_file or "catsis run"))


def _write_resolved(plan: Plan) -> Path:
    """Each results folder has a copy of its own, which a cluster's jobs read while the user edits the original."""
    name = hashlib.sha256(os.fsencode(plan.folder.path.resolve())).hexdigest()[:12]
    path = STATE / f"config.{name}.json"
    config = plan.config
    if isinstance(plan, StudyPlan) and config.cohort.responses:
        config = config.with_setting("cohort", "responses", plan.columns.responses)  # `all` is slow to find
    text = NOT_YAML.sub(lambda match: f"\\u{ord(match[0]):04x}", config.model_dump_json(indent=1))
    STATE.mkdir(exist_ok=True)
    path.write_text(text, encoding="utf-8")
    return path


def _forks_jobs(request: RunRequest) -> bool:
    return not request.passed and not request.profile and len(tempfile.gettempdir()) < LONGEST_TEMPORARY_PATH


@contextmanager
def _loading_ahead(plan: Plan) -> Iterator[None]:
    """Have the fork server load the libraries while Snakemake starts. If no job was due, it must not outlast us."""
    for_one_job_a_trait = ["catsis.stats.refit"] if plan.traits else []
    multiprocessing.set_forkserver_preload([*for_one_job_a_trait, "catsis.runner.preloaded"])
    multiprocessing.forkserver.ensure_running()
    try:
        yield
    finally:
        for child in psutil.Process().children():
            with suppress(psutil.Error):
                if "forkserver" in child.cmdline()[-1]:
                    child.kill()


def _arguments(request: RunRequest, plan: Plan) -> list[str]:
    arguments = ["--snakefile", str(workflow_folder() / "Snakefile")]
    if plan.folder.hold():
        arguments.append("--nolock")  # ours never goes stale
    arguments += ["--configfile", str(_write_resolved(plan))]
    if request.cores or not request.profile:
        arguments += ["--cores", str(request.cores or available_cores())]
    if _forks_jobs(request):
        arguments += ["--executor", "catsis"]
    if plan.traits:
        arguments.append("--keep-going")  # the other traits go on when one fails
    if request.redo:
        rules = [COMMAND_STAGES[stage][0] for stage in request.redo]
        in_folds = [IN_FOLDS + rule for rule in rules if IN_FOLDS + rule in used_stages(plan.config)]
        arguments += ["--forcerun", *rules, *in_folds]
    return [*arguments, "--scheduler", "greedy", "--rerun-incomplete", *request.passed]


def _display(request: RunRequest, plan: Plan) -> AbstractContextManager[None]:
    """Snakemake's own messages, which its arguments and profiles turn on, would break up a live display."""
    if request.passed or request.profile or not is_terminal(sys.stderr):
        return nullcontext()
    from rich.console import Console

    from catsis.runner.terminal.live import live_display

    return live_display(plan, request.cores or available_cores(), Console(stderr=True))


def launch(request: RunRequest) -> int:
    """Run Snakemake in this process, so that one signal stops both, and return its exit status."""
    gc.set_threshold(RARE_COLLECTIONS)
    atexit.register(gc.freeze)  # or Python ends by walking all of Snakemake's jobs, which takes a large study seconds
    config_file = _find_config(request)
    config = _read(config_file, request)
    if "mixed" in (request.until, *request.redo) and not config.mixed.enabled:
        raise CatsisError("The stage `mixed` is turned off. Set mixed.enabled: true in the config, or add --mixed.")
    profile = ["--profile", _profile(request.profile)] if request.profile else []
    source = config_file.absolute() if config_file else None
    request.directory.mkdir(parents=True, exist_ok=True)
    os.chdir(request.directory)

    plan = make_plan(config)
    plan.folder.check_place()
    arguments = _arguments(request, plan)
    cohort = "" if config.cohort.predictors else ", on the demo cohort"
    print(f"Config: {config_file or 'the defaults'}{cohort}", file=sys.stderr)
    started = time.time()
    share_cache(STATE / "cache")
    rest_idle_threads()
    os.environ[LAUNCHED] = "" if request.passed else "1"
    os.environ[UNTIL] = request.until or ""
    os.environ[SOURCE] = source_name(source)
    if not request.passed and not profile:
        logging.getLogger("snakemake.logging").addFilter(partial(_worth_showing, plan.folder.path, started))
    logging.raiseExceptions = False  # or a full disk brings a traceback for each line of Snakemake's log

    with _display(request, plan), _loading_ahead(plan) if _forks_jobs(request) and not request.until else nullcontext():
        status = _snakemake([*profile, *arguments])
    for place in (Path.cwd(), plan.folder.path.absolute()):
        if status and place.exists() and shutil.disk_usage(place).free < 1 << 16:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(place))
    has_some_traits = plan.traits and any(causes(each.folder.path, started) for each in plan.traits)
    if (status == 0 or has_some_traits) and not request.passed:
        print_closing(plan.folder.path, plan.stages(request.until))
    return status


def _snakemake(arguments: list[str]) -> int:
    from snakemake.cli import main

    from catsis.cli.interrupt import quiet_interrupt

    ending = None
    with quiet_interrupt():
        try:
            main(arguments)
        except SystemExit as error:
            ending = error.code
    if isinstance(ending, str):  # the Snakefile's own refusal
        print(ending, file=sys.stderr)
        return 1
    return ending or 0
