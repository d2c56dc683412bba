"""The paper's analysis of one cohort, a function for each stage. The workflow and the estimators both call these.

screen -> search -> select -> fit
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper import marginal
from catsis.paper.cutoffs import cut
from catsis.paper.design import Design
from catsis.paper.forward import forward
from catsis.paper.marginal import Round1
from catsis.paper.penalties import METHODS, Fit, fit_models, inner_folds, summarise
from catsis.paper.residual import Leaders
from catsis.paper.screened import Screened
from catsis.paper.search import Search, Trial, round2
from catsis.settings.fields import given
from catsis.settings.paper import FitSettings, ScreenSettings, SearchSettings, SelectSettings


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
    return Scanned(scores, marginal.rank(cohort, scores, given(settings.size)))


def search(
    cohort: Cohort,
    first: Round1,
    screening: ScreenSettings,
    settings: SearchSettings,
    seed: int,
    threads: int,
    second: Sequence[Leaders] = (),
    trials: Sequence[Trial] = (),
) -> Searched:
    """All screening after round 1. `second` and `trials` are round 2 and the first grid, where other jobs ran them."""
    if screening.strategy == "single":
        return Searched(first.top)
    if screening.strategy == "forward":
        return Searched(forward(cohort, first, screening.q, threads))
    second = second or [round2(cohort, first, given(settings.p1), threads)]
    searcher = Search(cohort, first, second, settings, threads, seed)
    p1, trials = searcher.conclude(trials or searcher.first_trials())
    unit = cohort.trait.scale(cohort.y) ** 2
    in_own_units = [trial._replace(mspe=trial.mspe * unit, se=trial.se * unit) for trial in trials]
    return Searched(searcher.screen(p1), p1, in_own_units)


def select(
    cohort: Cohort,
    first: Round1,
    screened: Screened,
    screening: ScreenSettings,
    settings: SelectSettings,
    seed: int,
    threads: int,
) -> Selected:
    """Forward screening has chosen its own size."""
    selected = screened
    if screening.strategy != "forward":
        selected = cut(cohort, first, screened, settings, screening.statistic, seed, threads)
    return Selected(selected, Design.of(cohort, selected.index))


def fit(
    design: Design, settings: FitSettings, seed: int, threads: int, methods: Sequence[str] = tuple(METHODS)
) -> Models:
    folds = inner_folds(design, settings, seed)
    fits = fit_models(design, folds, settings, threads, methods)
    return Models(folds, fits, summarise(design, fits))
