"""Before a run's first job: remove all that it outdates, so that the folder holds one analysis however it ends.

One process does this for all jobs, so it cannot collide with a shard, a fold or another node.
"""

import json
import sys
import time
from collections.abc import Collection
from pathlib import Path

from catsis.errors import CatsisError
from catsis.runner.planning.folder import PREDICTIONS, Ledger
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import STUDY, Task, task_graph

FORECAST = "estimate"
"""Asking what new settings would cost leaves the results as they are."""
PAUSE_SECONDS = 10


class Clearing:
    def __init__(self, plan: Plan, source: str) -> None:
        self.plan = plan
        self.source = source
        """The config's file."""
        self.folder = plan.folder
        self.ledger = plan.folder.ledger()
        self.stale = {name for name, key in plan.keys.items() if self.ledger.keys.get(name) != key}
        """By `Task.key_name`, the tasks whose files here, if any, were made from other settings, inputs or code."""

    def stale_files(self) -> list[str]:
        """Return theirs, as the rules name them."""
        tasks = task_graph(self.folder.folds()) if self.stale else {}
        files = [path for task in tasks if {task.rule, task.key_name} & self.stale for path in self.folder.files(task)]
        if STUDY in self.stale:
            files += self.folder.study_files()
        return [str(self.plan.root / path.relative_to(self.folder.path)) for path in files]

    def _outdated_of_study(self) -> list[Path]:
        """Return its summary, and the files of the traits that are no longer asked for."""
        wanted = [each.folder for each in self.plan.traits]
        dropped = [folder for folder in self.folder.traits() if folder not in wanted]
        return [*self.folder.study_files(), *(path for folder in dropped for path in folder.all_files())]

    def clear(self, due: Collection[Task], forced: Collection[str]) -> None:
        """Make room for the `due` tasks. Of those, the `forced` rules are redone in every fold."""
        if due:
            self.folder.check()
        self.folder.hold()
        if self.folder.ledger() != self.ledger:
            raise CatsisError(f"{self.folder.path}: another run has just changed it. Repeat the command.")
        rules = {task.rule for task in due}
        if not rules:
            return
        if rules == {FORECAST}:
            self.folder.remove(self.folder.files(Task(FORECAST)))
            keys = self.ledger.keys | {FORECAST: self.plan.keys[FORECAST]}
            self.folder.write_ledger(Ledger(self.ledger.source, keys))
            return
        if "report" in rules:
            self.folder.check_figures()
        if STUDY in rules:
            self.folder.check_study()
        outdated = self._outdated_of_study() + self.folder.outdated(self.stale | rules.intersection(forced), due)
        inputs = {path.resolve() for path in self.plan.user_files}
        outdated = [path for path in outdated if path.resolve() not in inputs]
        if "predictions" in rules or self.folder.path / PREDICTIONS in outdated:
            self.folder.spare_users_predictions()
        if any(path.parent.name not in ("logs", "benchmarks") for path in outdated):
            self.plan.require_inputs()  # a slip in a path must not cost the results
            self._announce()
        self.folder.remove(outdated)
        self.folder.write_ledger(Ledger(self.source, self.plan.keys))

    def _other_source(self) -> str | None:
        if self.ledger.source:
            return None if self.ledger.source == self.source else self.ledger.source
        earlier = _recorded_study(self.folder.path / "run.json")
        cohort = self.plan.config.cohort
        return None if earlier in (None, (cohort.predictors, cohort.response)) else "another config"

    def _announce(self) -> None:
        other = self._other_source()
        if not other or not self.stale or self.plan.name:  # a study speaks for its traits
            return
        print(
            f"Warning: {self.folder.path} holds the results of {other}, which this run of {self.source} replaces. "
            "To keep studies side by side, set `output` in the config, or use --output or --directory.",
            file=sys.stderr,
        )
        if sys.stderr.isatty():
            print(f"Press Ctrl-C within {PAUSE_SECONDS} seconds to keep them.", file=sys.stderr)
            time.sleep(PAUSE_SECONDS)


def _recorded_study(record: Path) -> tuple[list[str], str | None] | None:
    try:
        cohort = json.loads(record.read_text(encoding="utf-8"))["config"]["cohort"]
        return cohort["predictors"], cohort["response"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
