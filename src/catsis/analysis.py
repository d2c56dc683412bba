"""The paper's analysis of one cohort, a function for each stage. The workflow and the estimators both call these.

screen -> search -> select -> fit
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.models.design import Design
from catsis.models.methods import METHODS, Fit, fit_models, inner_folds, summarise
from catsis.screening import marginal
from catsis.screening.forward import forward
from catsis.screening.marginal import Round1
from catsis.screening.residual import Leaders
from catsis.screening.screened import Screened
from catsis.screening.search import Search, Trial, round2
from catsis.selection.cutoffs import cut
from catsis.settings import FitSettings, ScreenSettings, SelectSettings, StrategySettings


@dataclass(frozen=True)
class Scanned:
    scores: Floats
    """As from `marginal.scan`."""
    first: Round1


@dataclass(frozen=True)
class Searched:
    screened: Screened
    p1: int | None = None
    trials: Sequence[Trial] = ()
    """With MSPEs in the trait's own units."""


@dataclass(frozen=True)
class Selected:
    selected: Screened
    design: Design


@dataclass(frozen=True)
class Models:
    folds: Ints
    fits: dict[str, Fit]
    summary: list[dict[str, Any]]

    @property
    def recommended(self) -> str:
        return next(str(row["method"]) for row in self.summary if row["recommended"])


def screen(cohort: Cohort, settings: ScreenSettings, threads: int, scans: Sequence[Floats] = ()) -> Scanned:
    """Round 1. `scans` are its scores, where other jobs have computed them in blocks of predictors."""
    scores = np.concatenate(scans, axis=1) if scans else marginal.scan(cohort, settings.statistic, threads)
    return Scanned(scores, marginal.rank(cohort, scores, settings.size))


def search(
    cohort: Cohort,
    first: Round1,
    settings: StrategySettings,
    threads: int,
    second: Sequence[Leaders] = (),
    trials: Sequence[Trial] = (),
) -> Searched:
    """All screening after round 1. `second` and `trials` are round 2 and the first grid, where other jobs ran them."""
    if settings.strategy == "single":
        return Searched(first.top)
    if settings.strategy == "forward":
        return Searched(forward(cohort, first, settings.q, settings.tail, threads))
    second = second or [round2(cohort, first, settings.search.p1, threads)]
    searcher = Search(cohort, first, second, settings.search, threads)
    p1, trials = searcher.conclude(trials or searcher.first_trials())
    unit = cohort.trait.scale(cohort.y) ** 2
    in_own_units = [trial._replace(mspe=trial.mspe * unit, se=trial.se * unit) for trial in trials]
    return Searched(searcher.screen(p1), p1, in_own_units)


def select(cohort: Cohort, first: Round1, screened: Screened, settings: SelectSettings, threads: int) -> Selected:
    selected = cut(cohort, first, screened, settings, threads)
    return Selected(selected, Design.of(cohort, selected.index))


def fit(design: Design, settings: FitSettings, threads: int, methods: Sequence[str] = tuple(METHODS)) -> Models:
    folds = inner_folds(design, settings)
    fits = fit_models(design, folds, settings, threads, methods)
    return Models(folds, fits, summarise(design, fits))
