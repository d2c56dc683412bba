"""The frame around each workflow script: its log, its errors and its notes."""

import logging
import multiprocessing
import os
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from catsis.config.model import Config
from catsis.errors import CatsisError, explain
from catsis.io.writing.whole_files import read_json, write_json
from catsis.parallel import PROGRESS_SECONDS, TICK, duration
from catsis.runner.folder import ResultsFolder, Stamp
from catsis.runner.stages import COMMAND_STAGES, FOLLOWS, STUDY, derived_from
from catsis.runner.terminal.console import FAILURE
from catsis.runner.terminal.events import Event, EventHandler, JobName, is_watched, tell
from catsis.runner.wildcards import fold_of

if TYPE_CHECKING:
    from catsis.io.store.store import Store

logger = logging.getLogger("catsis")


@dataclass(frozen=True)
class Directives:
    """A job's, as plain values."""

    input: dict[str, list[Path]]
    output: dict[str, list[Path]]
    params: dict[str, Any]
    wildcards: dict[str, str]
    threads: int
    log: Path

    @classmethod
    def of(cls, job: Any) -> "Directives":
        """`job` is Snakemake's, or the object `snakemake` of a script."""
        inputs, outputs = ({name: _paths(own) for name, own in files.items()} for files in (job.input, job.output))
        return cls(
            inputs, outputs, dict(job.params.items()), dict(job.wildcards.items()), job.threads, Path(job.log[0])
        )


class Job:
    """A script's view of its rule."""

    def __init__(self, rule: Directives) -> None:
        self._rule = rule
        self.wildcards = rule.wildcards
        self.threads = rule.threads
        self.fold = fold_of(self.wildcards)
        """The outer fold that is held out; 0 in the main run."""
        self.params = rule.params
        self.log = rule.log
        self.stamp = Stamp(**read_json(self.input("stamp"))) if self.inputs("stamp") else Stamp("", [])
        self.name = JobName(self.log.name.split(".")[0], self.fold, self.wildcards.get("shard", ""), self.stamp.trait)
        self.warnings = _Warnings()

    @cached_property
    def config(self) -> Config:
        """Only the settings in the rule's `params` are the user's."""
        return Config.model_validate({key: value for key, value in self.params.items() if key in Config.model_fields})

    def remove_derived(self) -> None:
        """A stage can be redone under the same stamp, as by `-R`. What was made from its old files goes first."""
        if self.stamp.stage in FOLLOWS and self.name.rule not in ("estimate", "guard"):
            home = self.input("stamp").parents[2]
            if self.stamp.trait:
                ResultsFolder(home.parents[1]).remove_stages([STUDY])
            ResultsFolder(home).remove_stages(derived_from(self.stamp.stage), self.fold)

    def advice_on(self, problem: str) -> str:
        """If that is about a file of an earlier job, say how to make it anew: Snakemake takes it for finished."""
        blamed = [path for paths in self._rule.input.values() for path in paths if problem.startswith(f"{path}: ")]
        stages = [part for path in blamed for part in path.parts[-3:-1] if part in COMMAND_STAGES]
        if not stages or "--redo" in problem:
            return ""
        return f" To make that file anew, add --redo {'evaluate' if self.fold else stages[-1]} to `catsis run`."

    def input(self, name: str) -> Path:
        (path,) = self.inputs(name)
        return path

    def inputs(self, name: str) -> list[Path]:
        return self._rule.input.get(name, [])

    def output(self, name: str) -> Path:
        (path,) = self.outputs(name)
        return path

    def outputs(self, name: str) -> list[Path]:
        return self._rule.output.get(name, [])

    def notes(self, name: str) -> dict[str, Any]:
        notes: dict[str, Any] = read_json(self.input(name))
        return notes

    def write_notes(self, name: str, notes: dict[str, Any]) -> None:
        """Write them to that output, with the warnings since the last notes."""
        warnings = [*notes.get("warnings", []), *self.warnings.messages]
        self.warnings.messages.clear()
        for path in self.outputs(name):
            write_json(path, {**notes, "warnings": warnings})

    @property
    def shard(self) -> tuple[int, int]:
        shard, _, shards = self.wildcards["shard"].partition("-of-")
        return int(shard), int(shards)

    @cached_property
    def store(self) -> "Store":
        from catsis.io.store.store import Store

        return Store(self.input("store"))


def _paths(value: str | list[str]) -> list[Path]:
    return [Path(each) for each in ([value] if isinstance(value, str) else value)]


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        """The report shows these, so one that names samples brings a wording without them."""
        self.messages.append(getattr(record, "for_report", None) or record.getMessage())


def _die_with_parent() -> None:
    """A job that outlived a killed run could overwrite the next run's files."""
    parent = os.getppid()
    launcher = multiprocessing.parent_process()  # of a forked job, whose own parent is the fork server
    while os.getppid() == parent and (launcher is None or launcher.is_alive()):
        time.sleep(0.2)
    os._exit(1)


def _label(name: JobName) -> str:
    label = f"{name.rule} {name.shard}".strip()
    if name.fold:
        label = f"fold {name.fold}: {label}"
    return f"{name.trait}: {label}".replace("%", "%%") if name.trait else label


def _terminal(job: Job) -> logging.Handler:
    if is_watched():
        return EventHandler(job.name)
    handler = logging.StreamHandler()
    handler.setLevel(logging.INFO)
    return handler


def _start_logging(job: Job) -> None:
    logging.raiseExceptions = False  # a full disk is reported once, by the write that matters
    logger.setLevel(TICK)
    terminal = _terminal(job)
    terminal.setFormatter(logging.Formatter(f"[{_label(job.name)}] %(message)s"))
    # The folds would repeat the main run's remarks, so they show only progress and failure.
    terminal.addFilter(lambda record: not job.fold or record.name in ("catsis", "catsis.parallel"))
    logger.addHandler(terminal)
    file = logging.FileHandler(job.log, "w", encoding="utf-8", errors="backslashreplace")
    file.setLevel(logging.DEBUG)
    file.setFormatter(logging.Formatter("%(asctime)s %(levelname)s %(message)s"))
    logger.addHandler(file)
    logger.addHandler(job.warnings)


def run(main: Callable[[Job], dict[str, Any] | None], script: dict[str, Any]) -> None:
    """Run a script's `main`. What it returns goes, with its warnings, to the rule's output named `notes`."""
    started = time.monotonic()
    rule = script["snakemake"]
    job = Job(rule if isinstance(rule, Directives) else Directives.of(rule))
    tell(Event("started", job.name))
    threading.Thread(target=_die_with_parent, daemon=True).start()
    try:
        _start_logging(job)
        job.remove_derived()
        notes = main(job)
        if notes is not None:
            job.write_notes("notes", notes)
    except (CatsisError, OSError, MemoryError) as error:
        problem = explain(error)
        logger.error("%s%s%s", FAILURE, problem, job.advice_on(problem))
        sys.exit(1)
    except Exception as error:
        logger.debug("Traceback of the bug:", exc_info=True)
        logger.error("%s%r. This is a bug in catsis; please report it with %s.", FAILURE, error, job.log)
        sys.exit(1)
    except KeyboardInterrupt:
        sys.exit(130)
    seconds = time.monotonic() - started
    is_aside = job.name.rule in ("stamp", "guard") or (job.fold and job.name.rule != "fit")
    quiet = is_aside and seconds < PROGRESS_SECONDS
    message = f"Done in {duration(seconds)}." if seconds > 1 else "Done."
    logger.log(logging.DEBUG if quiet else logging.INFO, message, extra={"plain_only": True})
    tell(Event("ended", job.name))
    with suppress(OSError):
        logging.shutdown()
        sys.stderr.flush()
    os._exit(0)  # unloading LLVM and the rest takes longer than some jobs do
