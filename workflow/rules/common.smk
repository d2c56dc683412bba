import json
import os
import shlex
import sys
import time
from pathlib import Path

from catsis.config.load import read_config, resolve
from catsis.config.model import METHODS
from catsis.errors import CatsisError, explain
from catsis.runner.console import CORES, closing_text, failures
from catsis.runner.costs import Workload
from catsis.runner.launch import LAUNCHED
from catsis.runner.lock import hold
from catsis.runner.plan import DEMO, STAGES, Plan, stage_rules

STARTED = time.time()
HERE = Path(str(workflow.current_basedir))
ENV = "../../envs/catsis.yaml"
STORE = "results/ingest/store"
ROSTER = "results/ingest/roster.json"
NOTES = ["ingest/convert", "ingest/roster", "ingest/cohort", "search/search", "select/select", "fit/fit"]


def load_plan():
    """Lay the user's settings over the checkout's config/config.yaml, and those over the package's defaults."""
    files = [path for path in [HERE.parents[1] / "config" / "config.yaml"] if path.exists()]
    given = config
    if config == workflow.config_settings.overwrite_config:  # read the files anew, as PyYAML takes 010 for 8
        files += map(Path, workflow.overwrite_configfiles or [])
        given = workflow.config_settings.config
    try:
        plan = Plan(
            resolve([*map(read_config, files), given or {}], str(files[-1]) if files and not given else "config")
        )
        plan.fingerprints
    except (CatsisError, OSError) as error:
        sys.exit(f"catsis: {explain(error)}")  # an exception would bring a traceback
    return plan


def targets(wildcards=None):
    """`--until STAGE` asks for that stage's files. Left to Snakemake, it would also run the folds up to that rule."""
    until = workflow.dag_settings.until
    if set(until) <= set(STAGES):
        workflow.dag.untilrules.clear()
    return plan.targets(until)


def predictor_files(wildcards):
    """Every analysis starts here, so this is also where `-R STAGE` is widened to all of that stage's rules.

    Forcing only the rule that gathers a stage's shards would recompute nothing.
    """
    workflow.dag.forcerules.update(map(workflow.get_rule, stage_rules(workflow.dag_settings.forcerun)))
    return plan.inputs("convert")


def sample_files(wildcards):
    return plan.inputs("ingest")


def params(rule):
    """Behind a function, so that Snakemake does not take braces in a user's text for wildcards."""
    return lambda wildcards: plan.params(rule)


def per_method(file, runs=("{run}",)):
    return [f"{run}/fit/{method}/{file}" for run in runs for method in METHODS]


def outer_folds_of(wildcards):
    return ["results/evaluate/folds.npz"] if is_fold(wildcards) else []


def shards(rule, pattern):
    return [pattern.replace("{shard}", shard) for shard in plan.shards(rule)]


def is_fold(wildcards):
    return wildcards.get("run", "results") != "results"


def main_first(wildcards):
    return 0 if is_fold(wildcards) else 1


def workload():
    """The data's size. Snakemake asks again when a job is due, by which time `ingest` has counted it."""
    size = sum(file["bytes"] for file in plan.fingerprints.values() if file)
    if not os.path.exists(ROSTER):
        return Workload(plan.config, 500, max(1, size // 1000), input_bytes=size)
    roster = json.loads(Path(ROSTER).read_text())
    return Workload(plan.config, roster["samples_read"], roster["predictors_read"], len(roster["terms"]), size)


def memory(rule):
    return lambda wildcards, threads, attempt: workload().memory_mb(rule, threads) * 2 ** (attempt - 1)


def minutes(rule):
    parts = lambda wildcards: int(wildcards.get("shard", "1").rpartition("-")[2])
    return lambda wildcards, threads, attempt: workload().minutes(rule, threads, parts(wildcards)) * 2 ** (attempt - 1)


def begin():
    try:
        hold(Path.cwd())
    except CatsisError as error:
        sys.exit(f"catsis: {error}")
    os.environ[CORES] = str(workflow.resource_settings.cores if workflow.local_exec else plan.config.compute.threads)
    if not plan.folds:  # an earlier run's held-out figures are not this one's
        for stale in ("heldout.tsv", "evaluate/stability.tsv", "evaluate/predictions.tsv"):
            Path("results", stale).unlink(missing_ok=True)


def fail():
    """Repeat the causes, which Snakemake's own messages have pushed up or which were printed on another node."""
    if not (os.environ.get(LAUNCHED) and workflow.local_exec):
        print(failures(Path("results"), STARTED), file=sys.stderr)


def finish():
    if (
        not os.environ.get(LAUNCHED)
        and not workflow.dag_settings.targets
        and set(workflow.dag_settings.until) <= set(STAGES)
    ):
        print(closing_text(Path("results"), targets()))


plan = load_plan()

if os.path.exists(sys.executable):
    sys.executable = shlex.quote(sys.executable)  # Snakemake puts it into its shell commands unquoted


wildcard_constraints:
    run=r"results(/evaluate/fold\d+)?",
    shard=r"\d+-of-\d+",
