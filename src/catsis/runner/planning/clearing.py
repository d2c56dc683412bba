"""Before a run's first job: remove all that it outdates, so that the folder holds one analysis however it ends.

If that would cost results, the cohort is first read on trial, and a config that cannot run changes nothing.
One process does this for all jobs, so it cannot collide with a shard, a fold or another node.
"""

import json
import sys
import time
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

from catsis.config.stage_settings import check_builds
from catsis.errors import CatsisError, quietly, some
from catsis.runner.planning.folder import Ledger
from catsis.runner.planning.plan import UNUSED, Plan
from catsis.runner.planning.steps import STUDY, TRAITS, Task, task_graph

FORECAST = "estimate"
"""Asking what new settings would cost leaves the results as they are."""
PAUSE_SECONDS = 10
SIDE_BY_SIDE = "To keep studies side by side, set `output` in the config, or use --output or --directory."


class Clearing:
    def __init__(self, plan: Plan, source: str) -> None:
        self.plan = plan
        self.source = source
        """The config's file."""
        self.folder = plan.folder
        self.ledger = plan.folder.ledger()
        self.stale = {name for name, key in plan.keys.items() if self.ledger.keys.get(name) != key}
        """By `Task.key_name`, the tasks whose files here, if any, were made from other settings, inputs or code."""
        wanted = [each.folder for each in plan.traits]
        self.dropped = [folder for folder in self.folder.traits() if folder not in wanted]
        """Of the traits that are no longer asked for."""

    def stale_files(self) -> list[str]:
        """Return theirs, as the rules name them."""
        tasks = task_graph(self.folder.folds()) if self.stale else {}
        files = [path for task in tasks if {task.rule, task.key_name} & self.stale for path in self.folder.files(task)]
        if STUDY in self.stale:
            files += self.folder.study_files()
        return [str(self.plan.root / path.relative_to(self.folder.path)) for path in files]

    def check(self, due: Collection[Task]) -> None:
        """Refuse the `due` tasks if they would replace files that are not ours."""
        if due:
            self.folder.check()
        if Task("report") in due:
            self.folder.check_figures()
        if Task(STUDY) in due:
            self.folder.check_study()

    def hold(self) -> None:
        self.folder.hold()
        if self.folder.ledger() != self.ledger:
            raise CatsisError(f"{self.folder.path}: another run has just changed it. Repeat the command.")

    def loses_results(self) -> bool:
        """Tell whether this run outdates an analysis here, or drops that of a trait."""
        own = [self.folder] if self.stale else []
        return any(folder.has_results() for folder in (*own, *self.dropped))

    def has_failed(self) -> bool:
        """Tell whether this is a trait that the study has gone on without before."""
        return bool(self.plan.name and self.ledger.keys) and not self.folder.has_results()

    def clear(self, due: Collection[Task], forced: Collection[str]) -> None:
        """Make room for the `due` tasks. Of those, the `forced` rules are redone in every fold."""
        self.check(due)
        self.hold()
        rules = {task.rule for task in due}
        if not rules:
            return
        if rules == {FORECAST}:
            self.folder.remove(self.folder.files(Task(FORECAST)))
            keys = self.ledger.keys | {FORECAST: self.plan.keys[FORECAST]}
            self.folder.write_ledger(Ledger(self.ledger.source, keys))
            return
        outdated = self.folder.study_files()
        outdated += [path for folder in self.dropped for path in folder.all_files()]
        outdated += self.folder.outdated(self.stale | rules.intersection(forced), due)
        inputs = {path.resolve() for path in self.plan.user_files}
        outdated = [path for path in outdated if path.resolve() not in inputs]
        if any(path.parent.name not in ("logs", "benchmarks") for path in outdated):
            self.plan.require_inputs()  # a slip in a path must not cost the results
            self._announce()
        if "predictions" in self.stale | rules:
            self.folder.spare_users_predictions()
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
        if other and self.stale and not self.plan.name:  # a study speaks for its traits
            loss = f"{self.folder.path} holds the results of {other}, which this run of {self.source} replaces."
        elif self.dropped:
            names = some((folder.path.name for folder in self.dropped), len(self.dropped))
            loss = (
                f"{self.source} no longer lists {len(self.dropped)} trait(s) in cohort.responses, "
                f"so this run deletes their results in {self.folder.path / TRAITS}: {names}."
            )
        else:
            return
        print(f"Warning: {loss} {SIDE_BY_SIDE}", file=sys.stderr)
        if sys.stderr.isatty():
            print(f"Press Ctrl-C within {PAUSE_SECONDS} seconds to keep them.", file=sys.stderr)
            time.sleep(PAUSE_SECONDS)


def clear_all(
    clearings: Sequence[Clearing], due: Mapping[str, Collection[Task]], forced: Collection[str], threads: int
) -> None:
    """Clear a results folder and then its traits' folders, once all are checked. `due` is by `Plan.name`."""
    rules = {each: {task.rule for task in due[each.plan.name]} for each in clearings}
    root, *traits = clearings
    for each in clearings:
        each.check(due[each.plan.name])
    if any("annotate" in own for own in rules.values()):
        check_builds(root.plan.config, root.plan.predictors)
    root.hold()
    changing = [each for each in traits or [root] if rules[each] - {FORECAST}]
    if changing and any(each.loses_results() for each in (root, *changing)):
        tried = [each for each in changing if root.dropped or not each.has_failed()]
        _try_first(root, tried, {each: own | each.stale for each, own in rules.items()}, threads)
    for each in clearings:
        each.clear(due[each.plan.name], forced)


def _try_first(root: Clearing, analyses: Sequence[Clearing], redone: Mapping[Clearing, set[str]], threads: int) -> None:
    if root.plan.uses("demo"):
        if root.ledger.keys.get("demo") == UNUSED:
            raise CatsisError(
                f"{root.folder.path} holds the results of {root.ledger.source}, which a run of the demo cohort would "
                f"replace. Name your config, or set cohort.predictors in it. {SIDE_BY_SIDE}"
            )
        return
    from catsis.runner.planning import trial  # it loads the analysis, which would slow each parse of the Snakefile

    root.plan.require_inputs()
    try:
        with quietly(), trial.trial_store(root.plan, redone[root]) as store:
            for each in analyses:
                trial.try_analysis(each.plan, store, redone[each], threads)
    except CatsisError as error:
        raise CatsisError(
            f"{error}\nNothing was run, and the results in {root.folder.path} are as they were."
        ) from None


def _recorded_study(record: Path) -> tuple[list[str], str | None] | None:
    try:
        cohort = json.loads(record.read_text(encoding="utf-8"))["config"]["cohort"]
        return cohort["predictors"], cohort["response"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
