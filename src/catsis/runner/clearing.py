"""Before a run's first job: remove all that it outdates, so that the folder holds one analysis however it ends.

If that would cost results, the run is first rehearsed, and a config that cannot run changes nothing.
One job does this for all stages and traits, so it cannot collide with a shard, a fold or another node.
"""

import logging
import sys
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import cached_property

from catsis.config.inputs import check_genes
from catsis.errors import CatsisError, some
from catsis.io.writing.whole_files import write_json
from catsis.runner.folder import ELSEWHERE, STAMPS, STATE, TRAITS, ResultsFolder, Stamp
from catsis.runner.plan import Plan
from catsis.runner.stages import FOLLOWS

logger = logging.getLogger(__name__)
PAUSE_SECONDS = 10
SIDE_BY_SIDE = "To keep studies side by side, set `output` in the config, or use --output or --directory."


@dataclass(frozen=True)
class Change:
    """From the stamps that a folder holds to those that are wanted."""

    folder: ResultsFolder
    wanted: Sequence[Stamp]

    @cached_property
    def held(self) -> list[Stamp]:
        return self.folder.stamps()

    @cached_property
    def new(self) -> list[Stamp]:
        return [stamp for stamp in self.wanted if not self.folder.has(stamp)]

    @cached_property
    def outdated(self) -> list[Stamp]:
        """The last made come first, so that a folder cleared in this order is of one analysis at every moment."""
        order = {stage: place for place, stage in enumerate(reversed(FOLLOWS))}
        names = {stamp.name for stamp in self.wanted}
        return sorted((old for old in self.held if old.name not in names), key=lambda old: order.get(old.stage, -1))

    @property
    def loses_results(self) -> bool:
        return bool(self.outdated) and self.folder.has_results()

    @property
    def has_failed(self) -> bool:
        return bool(self.held) and not self.folder.has_results()

    def refuse_foreign_files(self) -> None:
        """Of a folder that has been ours, only a stage that is new there can meet any.

        A config that brings a new stage also outdates the report. So if nothing is outdated, a stamp was only lost.
        """
        stages = {stamp.stage for stamp in self.held}
        if "unstamped" in stages or (self.held and not self.outdated):
            return
        ours = set(self.folder.files(file for stamp in self.held for file in stamp.files))
        if_lost = f" If an earlier run did write it, delete {self.folder.path / STAMPS}." if self.held else ""
        for path in self.folder.files(file for stamp in self.new for file in stamp.files):
            if path not in ours:
                raise CatsisError(
                    f"{path}: was not written by catsis, and the run would replace it. {ELSEWHERE}{if_lost}"
                )

    def clear(self, plan: Plan) -> None:
        inputs = {path.resolve() for path in plan.user_files}
        for stamp in self.outdated:
            files = [path for path in self.folder.files(stamp.files) if path.resolve() not in inputs]
            self.folder.remove([*files, self.folder.path / STAMPS / stamp.name])
        self.folder.remove(self.folder.files(file for stamp in self.new for file in stamp.files))
        if not self.wanted:
            self.folder.remove([self.folder.path / STATE])
            ResultsFolder(self.folder.path.parents[1]).prune(self.folder.path)
        for stamp in self.new:
            write_json(self.folder.path / STAMPS / stamp.name, asdict(stamp))


def _refuse_demo(plan: Plan, root: Change) -> None:
    folders = (plan.folder, *plan.folder.traits())
    if any(each.has_results() for each in folders) and not (plan.folder.path / "demo/demo.bed").exists():
        raise CatsisError(
            f"{plan.folder.path} holds the results of {root.held[0].source or 'another config'}, which a run of the "
            f"demo cohort would replace. Name your config, or set cohort.predictors in it. {SIDE_BY_SIDE}"
        )


def _rehearse(plan: Plan, changes: Mapping[str, Change], drops_traits: bool) -> None:
    """A trait that the study has gone on without before may fail again."""
    from catsis.runner.rehearsal import rehearse  # it loads the analysis

    due = {name: {stamp.stage for stamp in change.new} for name, change in changes.items()}
    analyses = [each for each in plan.traits if drops_traits or not changes[each.name].has_failed]
    plan.require_inputs()
    try:
        rehearse(plan, [each for each in (analyses if plan.traits else [plan]) if due[each.name]], due)
    except CatsisError as error:
        raise CatsisError(
            f"{error}\nNothing was run, and the results in {plan.folder.path} are as they were."
        ) from None


def _announce(plan: Plan, root: Change, dropped: Sequence[Change]) -> None:
    source = root.wanted[0].source
    others = {stamp.source for stamp in root.outdated} - {source, ""}
    if others:
        loss = f"{plan.folder.path} holds the results of {others.pop()}, which this run of {source} replaces."
    elif dropped:
        names = some((each.folder.path.name for each in dropped), len(dropped))
        loss = (
            f"{source} no longer lists {len(dropped)} trait(s), so this run deletes their results in "
            f"{plan.folder.path / TRAITS}: {names}."
        )
    else:
        return
    logger.warning("%s %s", loss, SIDE_BY_SIDE)
    if sys.stderr.isatty():
        logger.warning("Press Ctrl-C within %s seconds to keep them.", PAUSE_SECONDS)
        time.sleep(PAUSE_SECONDS)


def restamp(plan: Plan, wanted: Mapping[str, Sequence[Stamp]], reports: bool = True) -> None:
    """`wanted` is by `Plan.name`. `reports` tells whether the run is to go as far as that."""
    plans = (plan, *plan.traits)
    changes = {each.name: Change(each.folder, wanted[each.name]) for each in plans}
    kept = [each.folder for each in plan.traits]
    dropped = [Change(folder, []) for folder in plan.folder.traits() if folder not in kept]
    root = changes[plan.name]
    for change in changes.values():
        change.refuse_foreign_files()
        if reports and any(stamp.stage == "report" for stamp in change.new):
            change.folder.check_figures()
    check_genes(plan.config, plan.predictors)
    if not plan.predictors:
        _refuse_demo(plan, root)
    if any(change.loses_results for change in (*changes.values(), *dropped)):
        if plan.predictors:
            _rehearse(plan, changes, bool(dropped))
        _announce(plan, root, dropped)
    for change in (root, *dropped, *(changes[each.name] for each in plan.traits)):
        change.clear(plan)
