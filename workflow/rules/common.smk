import os
import re
import sys
import time

from catsis.commands.run import LAUNCHED, SOURCE, source_name
from catsis.config.load import read_config, resolve
from catsis.config.model import METHODS
from catsis.errors import plain_exit
from catsis.files.locate import user_path
from catsis.runner.engine import internals
from catsis.runner.engine.directives import QUICK
from catsis.runner.terminal.console import CORES, failures, print_closing
from catsis.runner.planning.study import make_plan
from catsis.runner.terminal.salvage import sum_up_the_rest
from catsis.runner.costs.sizing import Sizing
from catsis.runner.planning.wildcards import fold_of, link

STARTED = time.time()
CHECKOUT_CONFIG = internals.current_folder(workflow).parents[1] / "config" / "config.yaml"
ENV = "../../envs/catsis.yaml"
NOTES = ["ingest/convert", "ingest/roster", "ingest/cohort", "search/search", "select/select", "fit/fit"]


def load_settings():
    """Lay the user's settings over the checkout's config/config.yaml, and those over the package's defaults.

    Returns them with the name of the file that they came from.
    """
    files, given = internals.config_layers(workflow, config)
    if CHECKOUT_CONFIG.exists():
        files = [CHECKOUT_CONFIG, *files]
    last = files[-1] if files else None
    settings = resolve([*map(read_config, files), given], "config" if given else str(last))
    return settings, os.environ.get(SOURCE) or source_name(last)


def targets(wildcards=None):
    """`--until STAGE` asks for that stage's files."""
    with plain_exit():
        steering.check()
    return plan.targets(internals.until(workflow))


def per_method(file, runs=("{run}",), methods=METHODS):
    return [f"{run}/fit/{method}/{file}" for run in runs for method in methods]


def own(file):
    """A file of the single run, or of the study's trait, that a job belongs to."""
    return (lambda wildcards: f"{plan.of(wildcards).root}/{file}") if plan.traits else f"{OUT}/{file}"


def users_files(rule):
    return lambda wildcards: plan.of(wildcards).inputs(rule)


def all_traits(wildcards):
    return [target for trait in plan.traits for target in trait.targets(internals.until(workflow))]


def outer_folds_of(wildcards):
    return [f"{plan.of(wildcards).root}/evaluate/folds.npz"] if fold_of(wildcards) else []


def shards(rule, pattern):
    def files(wildcards):
        names = plan.shards(rule, fold_of(wildcards))
        return [pattern.format(run=wildcards.run, shard=name) for name in names]

    return files


def begin():
    with plain_exit():
        steering.clear()
    os.environ[CORES] = str(internals.local_cores(workflow) or plan.config.compute.threads)


def fail():
    """Repeat the causes, which Snakemake's own messages have pushed up or which were printed on another node."""
    if sum_up_the_rest(plan, internals.until(workflow), STARTED):
        finish()
    elif not (os.environ.get(LAUNCHED) and internals.local_cores(workflow)):
        print(failures(plan.folder.path, STARTED), file=sys.stderr)


def finish():
    if not os.environ.get(LAUNCHED) and internals.runs_whole_stages(workflow):
        print_closing(plan.folder.path, targets())


with plain_exit():
    settings, source = load_settings()
    plan = make_plan(settings, internals.take_over_prefix(workflow, user_path(settings.output)))
    steering = internals.steer(workflow, plan, source)
    link(plan.folder.path)

internals.quote_python()
sizing = Sizing(plan)
cores = internals.cores_of(workflow, sizing)
ROOT = str(plan.root)
OUT = "{out}" if plan.traits else ROOT
FOLDS = [f"{OUT}/evaluate/fold{fold + 1}" for fold in range(settings.evaluate.folds)]
STORE = own("ingest/store")
HOME = f"{re.escape(ROOT)}/traits/[^/]+" if plan.traits else re.escape(ROOT)


wildcard_constraints:
    out=HOME,
    run=HOME + r"(/evaluate/fold\d+)?",
    shard=r"\d+-of-\d+",
