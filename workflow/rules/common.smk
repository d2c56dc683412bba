import os
import re
import sys
import time
from pathlib import Path

from catsis.cli.run import LAUNCHED, SOURCE, source_name
from catsis.config.inputs import for_text_files
from catsis.config.load import read_config, resolve
from catsis.errors import plain_exit
from catsis.runner import engine
from catsis.runner.resources import Needs
from catsis.runner.stages import IN_FOLDS, STUDY, shard_count
from catsis.runner.stamps import Stamps, code_mark
from catsis.runner.study import make_plan
from catsis.runner.terminal import console
from catsis.runner.terminal.salvage import sum_up_the_rest
from catsis.runner.wildcards import FOLD, fold_of, home_of, link, plain_name, results_path
from catsis.settings import METHODS

STARTED = time.time()
CHECKOUT_CONFIG = Path(str(workflow.current_basedir)).parents[1] / "config" / "config.yaml"
ENV = "../../envs/catsis.yaml"
UNTIL = os.environ.get(console.UNTIL) or None


def load_settings():
    """Lay the user's settings over the checkout's config/config.yaml, and those over the package's defaults.

    Returns them with the name of the file that they came from.
    """
    files, given = engine.config_layers(workflow, config)
    if CHECKOUT_CONFIG.exists():
        files = [CHECKOUT_CONFIG, *files]
    last = files[-1] if files else None
    settings = resolve([*map(read_config, files), given], "config" if given else str(last))
    return settings, os.environ.get(SOURCE) or source_name(last)


def setting(section, *keys, but=()):
    """A section of the config, or those keys of it, as the job's own trait and fold have them."""

    def value(wildcards):
        own = getattr(plan.config_of(wildcards), section)
        return own if isinstance(own, (int, str)) else own.model_dump(include=set(keys) or None, exclude=set(but))

    return value


def conversion_setting(section):
    """Only what bears on the predictors' format."""
    return lambda wildcards: getattr(plan.conversion, section).model_dump(exclude_defaults=True)


def gene_file_settings(wildcards):
    return for_text_files(settings.tables, plan.files["mixed"]).model_dump(exclude_defaults=True)


def stamp(stage):
    """One that is already there has no say by its date, which a copy of the folder would change."""

    def path(wildcards):
        path = stamps.path(plan.of(wildcards), IN_FOLDS + stage if fold_of(wildcards) else stage)
        return path if path in stamps.missing else ancient(path)

    return path


def own(file):
    """A file of the analysis of all samples, for its own jobs and those of its folds."""
    return lambda wildcards: f"{home_of(wildcards)}/{file}"


def shards(rule, pattern):
    def files(wildcards):
        count = shard_count(plan.config_of(wildcards), rule)
        return [pattern.format(run=wildcards.run, shard=f"{shard + 1}-of-{count}") for shard in range(count)]

    return files


def per_method(file, runs=("{run}",), methods=METHODS):
    return [f"{run}/fit/{method}/{file}" for run in runs for method in methods]


def models_of(runs):
    """Those of every method that the job's own trait has."""

    def files(wildcards):
        methods = (*METHODS, *plan.config_of(wildcards).mixed.methods)
        return per_method("model.json", [run.format(run=wildcards.run) for run in runs], methods)

    return files


def to_convert(wildcards):
    """The demo cohort, or for a study's trait the study's own store. The user's files count by their fingerprints."""
    if wildcards.run != ROOT:
        return {"study": f"{ROOT}/ingest/store", "study_notes": f"{ROOT}/ingest/convert.json"}
    return {} if plan.predictors else {"demo": f"{ROOT}/demo/demo.bed"}


def files_by_job(analysis, stages):
    """All that those stages write."""
    folds = [f"{analysis.root}/evaluate/fold{fold + 1}" for fold in range(settings.evaluate.folds)]
    runs = {stage: folds if stage.startswith(IN_FOLDS) else [analysis.root] for stage in stages}
    if "ingest" in stages:
        runs["estimate"] = [analysis.root]
    return [[f"{run}/{file}" for file in stamps.outputs(stage)] for stage in runs for run in runs[stage]]


def is_there(file):
    return os.path.exists(plan.prefix + file)


def wanted_files(analysis):
    """One of each job, as Snakemake is slow to look files up; a missing one, so that a deleted file is made again."""
    return [min(files, key=is_there) for files in files_by_job(analysis, analysis.stages(UNTIL))]


def of_all_traits(wildcards):
    return [file for trait in plan.traits for file in wanted_files(trait)]


def targets(wildcards):
    """Any one missing stamp calls for the job that writes them all."""
    plans = (plan, *plan.traits)
    needed = [stamps.path(each, stage) for each in plans for stage in each.stages(UNTIL) if stage != STUDY]
    return [*sorted(stamps.missing.intersection(needed))[:1], *wanted_files(plan), *of_all_traits(wildcards)]


def is_made(analysis, stages):
    is_current = all(analysis.folder.has(stamps.of(analysis, stage)) for stage in stages)
    return is_current and all(is_there(file) for files in files_by_job(analysis, stages) for file in files)


def begin():
    with plain_exit():
        plan.folder.hold()
    os.environ[console.CORES] = str(needs.cores or settings.compute.threads)
    engine.rest_idle_threads()
    engine.keep_one_alarm(workflow.scheduler)
    engine.end_from_a_thread()


def fail():
    """Repeat the causes, which Snakemake's own messages have pushed up or which were printed on another node."""
    if sum_up_the_rest(plan, lambda trait: is_made(trait, trait.stages(UNTIL)), STARTED):
        finish()
    elif not (os.environ.get(LAUNCHED) and needs.cores):
        print(console.failures(plan.folder.path, STARTED), file=sys.stderr)


def finish():
    if not os.environ.get(LAUNCHED):
        console.print_closing(plan.folder.path, [stage for stage in plan.stages(UNTIL) if is_made(plan, [stage])])


with plain_exit():
    settings, source = load_settings()

engine.quote_python()
ROOT = str(plain_name(results_path(settings.output)))
HOME = f"{re.escape(ROOT)}/traits/[^/]+" if settings.cohort.is_study else re.escape(ROOT)
IN_A_FOLD = HOME + FOLD.replace("(", "(?:")
FOLDS = [f"{{run}}/evaluate/fold{fold + 1}" for fold in range(settings.evaluate.folds)]
STORE = own("ingest/store")


wildcard_constraints:
    run=HOME,
    shard=r"\d+-of-\d+",
