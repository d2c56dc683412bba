"""A trial reading of the cohort, so that a config which cannot run costs no results. It writes none of its own."""

import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from catsis.cohort.prepare import prepare
from catsis.cohort.roster import enrol
from catsis.config import stage_settings
from catsis.evaluation.folds import outer_folds
from catsis.files.formats.convert import convert
from catsis.files.store.source import ReadRequest
from catsis.files.store.store import Store
from catsis.files.tables.coded_columns import is_text_coded
from catsis.files.tables.genes import read_genes
from catsis.runner.jobs.artifacts import load, load_cohort
from catsis.runner.planning.folder import ROSTER, STATE
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import STORE
from catsis.runner.planning.suited import check_suited
from catsis.settings import ConvertSettings, from_plain


def _converted(settings: ConvertSettings, folder: Path) -> Store:
    same_names = vars(settings).keys() & {field.name for field in fields(ReadRequest)}
    request = ReadRequest(options=settings.tables, **{name: getattr(settings, name) for name in same_names})
    return convert([Path(path) for path in settings.paths], folder, request)


@contextmanager
def trial_store(plan: Plan, due: Collection[str]) -> Iterator[Store]:
    """Yield the folder's own store or, if the rule `convert` is due, a temporary one."""
    if "convert" not in due and (plan.folder.path / STORE).exists():
        yield Store(plan.folder.path / STORE)
        return
    with tempfile.TemporaryDirectory(prefix="trial.", dir=plan.folder.path / STATE) as scratch:
        yield _converted(from_plain(ConvertSettings, plan.settings["convert"]), Path(scratch, "store"))


def try_analysis(plan: Plan, store: Store, due: Collection[str], threads: int) -> None:
    """Raise what the rules would that read the user's files and check the settings against them."""
    config = plan.config
    if "ingest" in due or "prepare" in due:
        roster = enrol(store, stage_settings.enrol_settings(config), threads)
        cohort = roster.cohort
        given_folds = roster.folds
        filtering = replace(stage_settings.prepare_settings(config), components=0)
        text_coded = np.array([row for row, coding in store.contents.codings.items() if is_text_coded(coding)], int)
        prepare(cohort, np.ones(cohort.n, bool), roster.terms, filtering, text_coded=text_coded, threads=threads)
    else:
        cohort = load_cohort(plan.folder.path / ROSTER, store)
        given_folds = load(plan.folder.path / ROSTER).get("folds")
    check_suited(config, cohort)
    if "outer_folds" in due and plan.folds:
        outer_folds(cohort, config.evaluate.folds, config.seed, given_folds)
    annotating = stage_settings.annotate_settings(config)
    if "annotate" in due and config.mixed.enabled and annotating.genes:
        read_genes(Path(annotating.genes), annotating.tables)
