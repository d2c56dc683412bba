"""A results folder: which of its files are ours, what they were made from, and who is writing there."""

import fcntl
import functools
import json
import re
import shutil
import sys
from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from graphlib import TopologicalSorter
from itertools import count
from pathlib import Path
from typing import TextIO

from catsis.errors import CatsisError
from catsis.runner.planning.steps import (
    FIGURES,
    MAIN,
    STEPS,
    STORE,
    STUDY,
    STUDY_FILES,
    TRAITS,
    Task,
    fold_folder,
    task_graph,
)

STATE = Path(".catsis")
LEDGER = STATE / "made.json"
PREDICTIONS = "predictions.tsv"
ROSTER = "ingest/roster.npz"
ELSEWHERE = "Choose another folder with `output` in the config, or with --output."
TELLTALES = ("ingest/convert.json", "ingest/roster.json", "demo/demo.truth.tsv", "fit/lasso/model.json")
"""By these a folder without a ledger is known to be ours: it is of an earlier release, or a partial copy."""
OUR_LOG = re.compile(rb"\Z|[\d-]{10} [\d:,]{12} [A-Z]+ ")
LITTER = (".DS_Store", "Thumbs.db")


@dataclass(frozen=True)
class Ledger:
    """What the folder's files were made from.

    Snakemake keeps its own record in the working directory, by path, and takes a file that it has no record of to be
    up to date. This one travels with the folder.
    """

    source: str | None = None
    """The config's file."""
    keys: dict[str, str] = field(default_factory=dict)
    """The `Plan.keys` that the files here were made with."""


@dataclass(frozen=True)
class ResultsFolder:
    path: Path

    def ledger(self) -> Ledger:
        try:
            contents = json.loads((self.path / LEDGER).read_text(encoding="utf-8"))
            return Ledger(contents["source"], dict(contents["keys"]))
        except (FileNotFoundError, NotADirectoryError, ValueError, KeyError, TypeError):
            return Ledger()

    def write_ledger(self, ledger: Ledger) -> None:
        scratch = _partial(self.path / LEDGER)
        scratch.parent.mkdir(parents=True, exist_ok=True)
        scratch.write_text(json.dumps(asdict(ledger), indent=1) + "\n", encoding="utf-8")
        scratch.replace(self.path / LEDGER)

    def folds(self) -> list[int]:
        names = [re.fullmatch(r"fold([1-9][0-9]*)", path.name) for path in self.path.glob("evaluate/fold*")]
        return sorted(int(name[1]) for name in names if name)

    def study_files(self) -> list[Path]:
        """Return what sums up a study, if the folder holds one."""
        paths = [self.path / name for name in STUDY_FILES if STUDY in self.ledger().keys]
        return [each for path in paths for each in (path, _partial(path)) if each.exists()]

    def traits(self) -> list["ResultsFolder"]:
        """Return those of the study that it holds."""
        ledgers = self.path.glob(f"{TRAITS}/*/{LEDGER}") if STUDY in self.ledger().keys else []
        return [ResultsFolder(ledger.parents[1]) for ledger in sorted(ledgers)]

    def has_results(self) -> bool:
        """Tell whether a run here got as far as reading its cohort."""
        return (self.path / ROSTER).with_suffix(".json").exists()

    def all_files(self) -> list[Path]:
        """With its own records last."""
        return [*self.outdated(set(STEPS), []), *(self.path / STATE).iterdir()]

    def check_study(self) -> None:
        path = self.path / STUDY_FILES[0]
        if path.exists() and STUDY not in self.ledger().keys and not (self.path / TRAITS).is_dir():
            raise CatsisError(f"{path}: was not written by catsis, and the run would replace it. {ELSEWHERE}")

    def files(self, task: Task) -> list[Path]:
        """Return what the task has written, with anything that a kill cut short."""
        base = self.path if task.fold == MAIN else self.path / fold_folder(task.fold)
        if not base.is_dir():
            return []
        patterns = [Path(pattern) for pattern in STEPS[task.rule].patterns]
        patterns += [_partial(pattern) for pattern in patterns]
        found = [path for pattern in patterns for path in base.glob(str(pattern)) if not self._is_users(path)]
        return [path for path in found if not path.is_dir() or path.name.endswith(Path(STORE).name)]

    def outdated(self, redone: Collection[str], due: Collection[Task]) -> list[Path]:
        """Return the files of the `redone`, and all that was derived from them or from `due`.

        A rule's name stands for its tasks in every fold too.
        The last made come first, so that a folder cleared in this order is that of one analysis at every moment.
        A due task's own files are left to Snakemake, which keeps its finished shards.
        """
        graph = task_graph(sorted({*self.folds(), *(task.fold for task in due)} - {MAIN}))
        changed = set(due)
        files = []
        for task in TopologicalSorter(graph).static_order():
            if task.rule in redone or task.key_name in redone or changed.intersection(graph[task]):
                changed.add(task)
                files += self.files(task)
        return files[::-1]

    def remove(self, files: Iterable[Path]) -> None:
        """Delete those files, and the folders that this leaves empty."""
        for path in files:
            if path.is_dir() and not path.is_symlink():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
            with suppress(OSError):
                for parent in path.relative_to(self.path).parents[:-1]:
                    (self.path / parent).rmdir()

    def writes(self, path: Path) -> bool:
        """Tell whether an analysis here would replace that file. The demo cohort may serve as an input."""
        if not path.resolve().is_relative_to(self.path.resolve()):
            return False
        inside = path.resolve().relative_to(self.path.resolve())
        inside = Path(re.sub(r"^evaluate/fold[0-9]+/", "", inside.as_posix()))
        if inside.is_relative_to(STORE) or inside.is_relative_to(FIGURES):
            return True
        patterns = [pattern for step in STEPS.values() if step.stage for pattern in step.patterns]
        return any(("/" / inside).match(f"/{pattern}") for pattern in patterns)

    def _is_ours(self) -> bool:
        if any((self.path / name).exists() for name in (LEDGER, *TELLTALES)):
            return True
        log = self.path / "logs/convert.log"  # all that is left of a run that failed at once
        return log.is_file() and bool(OUR_LOG.match(log.read_bytes()))

    def check(self) -> None:
        """Refuse a folder in which a run would destroy files that are not ours."""
        if self.path.exists() and not self.path.is_dir():
            raise CatsisError(f"{self.path}: is a file, so it cannot be the results folder. {ELSEWHERE}")
        self._check_not_nested()
        if self._is_ours():
            return
        for task in task_graph(self.folds()):
            for path in self.files(task):
                raise CatsisError(f"{path}: was not written by catsis, and the run would replace it. {ELSEWHERE}")
        self.check_figures()

    def _check_not_nested(self) -> None:
        own = self.path.resolve()
        taken = {Path(pattern).parts[0] for step in STEPS.values() for pattern in step.patterns}
        for parent in own.parents:
            if own.relative_to(parent).parts[0] in taken and (parent / LEDGER).is_file():
                raise CatsisError(f"{self.path}: lies among the files of the results folder {parent}. {ELSEWHERE}")

    def _is_users(self, path: Path) -> bool:
        """`catsis predict --out` may have written a predictions.tsv here, which has no column `role`."""
        if path != self.path / PREDICTIONS or not path.is_file():
            return False
        with path.open("rb") as file:
            return not file.readline(1 << 12).startswith(b"sample\trole\t")

    def spare_users_predictions(self) -> None:
        path = self.path / PREDICTIONS
        if not self._is_users(path):
            return
        names = (path.with_stem(f"{path.stem}.yours{number or ''}") for number in count())
        kept = path.rename(next(name for name in names if not name.exists()))
        print(f"Warning: {path} was not written by a run, which now writes one. Yours is {kept}.", file=sys.stderr)

    def check_figures(self) -> None:
        """Snakemake empties the figures' folder before each report."""
        ours = self.files(Task("report"))
        for path in sorted((self.path / FIGURES).glob("*")):
            if path not in ours and path.name not in LITTER:
                raise CatsisError(
                    f"{path}: was not written by catsis, and each report replaces all of {path.parent}. Move it out."
                )

    def hold(self) -> bool:
        """Keep other runs out until this process ends. Returns False if the file system has no locks."""
        try:
            return _lock(self.path.resolve()) is not None
        except BlockingIOError:
            raise CatsisError(
                f"{self.path.absolute()}: in use by another run. Wait for it or stop it, "
                "or use another folder (--output or --directory)."
            ) from None


def _partial(path: Path) -> Path:
    return path.with_name(f".partial.{path.name}")


@functools.cache
def _lock(folder: Path) -> TextIO | None:
    """The system releases this lock when its holder dies, so it is never stale."""
    (folder / STATE).mkdir(parents=True, exist_ok=True)
    file = (folder / STATE / "lock").open("a")
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise
    except OSError:
        return None
    return file
