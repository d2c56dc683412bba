"""All that touches Snakemake's internals, and why. The workflow's tests check each part.

Snakemake has no public way to:
- give all rules the same log, benchmark, environment and resources, without repeating them in each;
- make `-R` and `--until` mean a stage of several rules, shards and folds;
- rerun jobs whose files it has no record of;
- list the due jobs, or act before the first of them in a `module`, which ignores `onstart`;
- let a study's other traits go on when one fails, whatever the command line says;
- learn a module's prefix, or keep it off the user's input files;
- keep its scheduler from waking ever more often in a long run;
- run a Python whose path has a space.

The two patches are checked from public places, so that a Snakemake which passes them by stops the run: the rule `all`
asks whether the DAG was steered, and each job whether the folder was cleared for it.

`interrupt.py` relies on one more fact: that a job's script is copied to `.snakemake/scripts/`.
"""

import functools
import re
import shlex
import sys
import time
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from snakemake.path_modifier import PathModifier
from snakemake.scheduling.job_scheduler import JobScheduler

from catsis.errors import CatsisError, plain_exit
from catsis.runner.costs.sizing import Sizing
from catsis.runner.engine.directives import Cores, Directives
from catsis.runner.planning.clearing import Clearing, clear_all
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import STAGES, STEPS, STUDY, UNTESTED_ENGINE, Task
from catsis.runner.planning.wildcards import fold_of
from catsis.runner.terminal.events import Event, JobName, tell


def current_folder(workflow: Any) -> Path:
    """Return the folder of the Snakefile that is being read."""
    return Path(str(workflow.current_basedir))


def cores_of(workflow: Any, sizing: Sizing) -> Cores:
    def folds() -> int:
        return sizing.plan.folds_until(until(workflow)) if runs_whole_stages(workflow) else 0

    return Cores(sizing, functools.partial(local_cores, workflow), folds)


@contextmanager
def shared_directives(workflow: Any, sizing: Sizing, conda: str) -> Iterator[None]:
    """Give each rule with a script its `Directives`, as if they were written in the rule.

    Snakemake turns a rule into a stack of decorators, one for each directive, with `workflow.rule` outermost. Ours go
    just inside that, so `--set-threads`, `--set-resources` and `use rule ... with` override them as usual.
    """
    define = workflow.rule

    def rule(name: str, **place: Any) -> Callable[[Any], Any]:
        def complete_and_define(written: Any) -> Any:
            if written.script:
                wildcards = set(re.findall(r"\{(\w+)\}", str([*written.output.kwpaths.values()])))
                _complete(workflow, written, Directives(name, wildcards, sizing.plan, sizing), conda)
            return define(name=name, **place)(written)

        return complete_and_define

    workflow.rule = rule
    try:
        yield
    finally:
        workflow.rule = define


def _complete(workflow: Any, written: Any, directives: Directives, conda: str) -> None:
    by_attribute = {
        "log": workflow.log(directives.log),
        "benchmark": workflow.benchmark(directives.benchmark),
        "conda_env": workflow.conda(conda),
        "priority": workflow.priority(directives.priority),
        "resources": workflow.resources(mem_mb=directives.mem_mb, runtime=directives.runtime),
        "params": workflow.params(plan=directives.params),
    }
    for attribute, add in by_attribute.items():
        if getattr(written, attribute) is None:  # what a rule says itself stands
            add(written)


def config_layers(workflow: Any, config: Mapping[str, Any]) -> tuple[list[Path], Mapping[str, Any]]:
    """Return the user's config files, and the settings that lie over them.

    We read the files anew where we can, as Snakemake's reading takes 010 for 8.
    """
    if config != workflow.config_settings.overwrite_config:  # a module's, or a `configfile:` directive's
        return [], config
    return [Path(path) for path in workflow.overwrite_configfiles or []], workflow.config_settings.config or {}


def take_over_prefix(workflow: Any, folder: Path) -> Path:
    """Return the results folder under a module's prefix, and keep Snakemake from adding that to any path of ours."""
    prefixed = workflow.modifier.path_modifier.replace_prefix(f"{folder}/")
    workflow.modifier.path_modifier = PathModifier(None, None, workflow)
    return Path(prefixed)


def quote_python() -> None:
    """Snakemake puts `sys.executable` into its shell commands unquoted."""
    if Path(sys.executable).exists():
        sys.executable = shlex.quote(sys.executable)


def until(workflow: Any) -> set[str]:
    return set(map(str, workflow.dag_settings.until))


def runs_whole_stages(workflow: Any) -> bool:
    return not workflow.dag_settings.targets and until(workflow) <= set(STAGES)


def local_cores(workflow: Any) -> int | None:
    """Return None where the jobs go to a cluster."""
    return workflow.resource_settings.cores if workflow.local_exec else None


def keep_one_alarm(scheduler: Any) -> None:
    """Each round of scheduling sets an alarm for another round, and each job that ends starts one more such chain.

    After a thousand jobs they would take a whole core. A Snakemake without these alarms is left as it is.
    """
    set_alarm = getattr(scheduler, "_schedule_reevalutation", None)
    if set_alarm is None:
        return
    rings = 0.0

    def set_unless_pending(delay: float) -> None:
        nonlocal rings
        now = time.monotonic()
        if now >= rings:
            rings = now + delay
            set_alarm(delay)

    scheduler._schedule_reevalutation = set_unless_pending


def steer(workflow: Any, plan: Plan, source: str) -> "Steering":
    """A module is parsed once for each `use rule`, and all its rules need the same steering."""
    steered: dict[Path, Steering] = vars(workflow).setdefault("_catsis", {})
    if plan.folder.path not in steered:
        steered[plan.folder.path] = Steering(workflow, plan, source)
    return steered[plan.folder.path]


class Steering:
    """Steers the jobs that write to one results folder."""

    def __init__(self, workflow: Any, plan: Plan, source: str) -> None:
        self.workflow = workflow
        self.plan = plan
        self.source = source
        self.clearings: list[Clearing] = []
        """Once the DAG is steered: the folder's own, then those of a study's traits."""
        self.is_cleared = False
        try:
            self._wrap_dag()
            self._wrap_scheduler()
        except AttributeError:
            raise CatsisError(UNTESTED_ENGINE) from None

    def check(self) -> None:
        """Call it while the DAG is built, or later."""
        if self.workflow.is_main_process and not self.clearings:
            raise CatsisError(UNTESTED_ENGINE)

    def _rules(self) -> dict[Any, str]:
        """Return our rules with our names for them. A module may rename a rule, so we know it by its params."""
        names = {}
        for rule in self.workflow.rules:
            owner = getattr(rule.params.get("plan"), "__self__", None)
            if isinstance(owner, Directives) and owner.plan.folder == self.plan.folder:
                names[rule] = owner.rule
        return names

    def _wrap_dag(self) -> None:
        build = self.workflow._build_dag

        @functools.wraps(build)
        def steer_and_build() -> None:
            if self.workflow.is_main_process:
                self._steer(self.workflow.dag)
            build()

        self.workflow._build_dag = steer_and_build

    def _steer(self, dag: Any) -> None:
        rules = self._rules()
        # Forcing only the rule that gathers a stage's shards would recompute nothing.
        stages = [STAGES.get(name, []) for rule, name in rules.items() if rule in dag.forcerules]
        forced = set[str]().union(*stages)
        dag.forcerules.update(rule for rule, name in rules.items() if name in forced)
        self.clearings = [Clearing(plan, self.source) for plan in (self.plan, *self.plan.traits)]
        dag.forcefiles.update(file for clearing in self.clearings for file in clearing.stale_files())
        if self.plan.traits:
            self.workflow.execution_settings.keep_going = True
        # The rule `all` asks for the stage's files. Left to itself, Snakemake would also run the folds that far.
        if until(self.workflow) <= set(STAGES).intersection(rule.name for rule in rules):
            dag.untilrules.clear()

    def _wrap_scheduler(self) -> None:
        workflow = self.workflow
        schedule = JobScheduler.schedule

        @functools.wraps(schedule)
        def clear_and_schedule(scheduler: Any) -> Any:
            if scheduler.workflow is workflow:
                with plain_exit():
                    self.clear()
                keep_one_alarm(scheduler)
            return schedule(scheduler)

        JobScheduler.schedule = clear_and_schedule

    def clear(self) -> None:
        """Make room for the due jobs, once."""
        workflow = self.workflow
        if self.is_cleared or not workflow.is_main_process or workflow.dryrun or workflow.touch:
            return
        self.check()
        self.is_cleared = True
        dag = workflow.dag
        rules = {rule: name for rule, name in self._rules().items() if name in (*STEPS, STUDY)}
        due: defaultdict[str, set[Task]] = defaultdict(set)
        jobs = []
        for job in dag.needrun_jobs():
            if job.rule in rules:
                wildcards = job.wildcards_dict
                trait = self.plan.of(wildcards).name
                jobs.append(JobName(rules[job.rule], fold_of(wildcards), wildcards.get("shard", ""), trait))
                due[trait].add(Task(rules[job.rule], fold_of(wildcards)))
        if jobs and self.plan.traits:
            due[self.plan.name].add(Task(STUDY))
        forced = {name for rule, name in rules.items() if rule in dag.forcerules}
        clear_all(self.clearings, due, forced, local_cores(workflow) or 1)
        tell(*(Event("due", job) for job in jobs))
