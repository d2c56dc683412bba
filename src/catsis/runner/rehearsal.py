"""A trial reading of the cohort, so that a config which cannot run costs no results. It writes none of its own."""

import tempfile
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.cohort.conditioning import conditioned_predictors
from catsis.cohort.prepare import prepare
from catsis.cohort.roster import enrol
from catsis.config.model import Config
from catsis.errors import CatsisError, quietly
from catsis.evaluation.folds import outer_folds
from catsis.io.formats.convert import convert
from catsis.io.locate import user_path
from catsis.io.store.source import ReadRequest
from catsis.io.store.store import Store
from catsis.io.tables.cell_values import TableOptions
from catsis.io.tables.genes import read_genes
from catsis.io.tables.samples import Samples
from catsis.lmm.limits import check_nonadditive
from catsis.paper.round1 import check_statistic
from catsis.runner.artifacts import load, load_cohort
from catsis.runner.folder import STATE, STORE
from catsis.runner.plan import Plan
from catsis.traits import BINARY


def check_suited(config: Config, cohort: Cohort) -> None:
    """Refuse settings that do not suit the trait, or so many samples."""
    check_statistic(cohort, config.screen.statistic)
    cohort.trait.measure_name(config.fit.measure)
    if config.cohort.prevalence and cohort.trait is not BINARY:
        raise CatsisError(f"cohort.prevalence has no meaning for a {cohort.trait.name} trait. Remove it.")
    if config.mixed.enabled and config.mixed.nonadditive:
        check_nonadditive(cohort.n)


def _try_analysis(plan: Plan, store: Store, due: Collection[str], read: dict[Path, Samples]) -> None:
    config = plan.config
    cached = plan.folder.path / "ingest/roster.npz"
    if "ingest" in due or not cached.exists():
        roster = enrol(store, config.cohort, config.tables, config.filters, read=read)
        cohort = roster.cohort
        given_folds = roster.folds
        quick = config.cohort.changed(components=0)
        conditioned = conditioned_predictors(store, quick.condition_on)
        everyone = np.ones(cohort.n, bool)
        prepare(cohort, everyone, roster.terms, quick, config.filters, conditioned=conditioned)
    else:
        cohort = load_cohort(cached, store)
        given_folds = load(cached).get("folds")
    check_suited(config, cohort)
    if "outer_folds" in due:
        outer_folds(cohort, config.evaluate.folds, config.seed, given_folds)
    if "mixed" in due and config.cohort.genes:
        read_genes(user_path(config.cohort.genes), TableOptions.of(config.tables))


def rehearse(plan: Plan, analyses: Sequence[Plan], due: Mapping[str, Collection[str]]) -> None:
    """Raise what the rules would that read the user's files. `due` has the stages to be made, by `Plan.name`."""
    with quietly(), tempfile.TemporaryDirectory(prefix="trial.", dir=plan.folder.path / STATE) as scratch:
        if "convert" in due[plan.name] or not (plan.folder.path / STORE).exists():
            reading = ReadRequest.of(plan.conversion.cohort, plan.conversion.tables)
            store = convert(plan.predictors, Path(scratch, "store"), reading)
        else:
            store = Store(plan.folder.path / STORE)
        read: dict[Path, Samples] = {}
        for each in analyses:
            _try_analysis(each, store, due[each.name], read)
