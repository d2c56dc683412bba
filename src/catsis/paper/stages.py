"""The paper's analysis (section 4.6), as a function for each stage. The workflow and the estimators both call these.

    screen   Score each of the p predictors on its own, and rank them.                        round1.py
    search   Keep the top p1, and fill up to D by their residuals' scores. Choose p1 by MSPE.  round2.py, search.py
    select   Keep the d best of those D.                                                      select.py
    fit      Fit a lasso, an adaptive lasso and an elastic net to them.                       fit.py

Each stage takes the config's section of its name. In every array a variable is a row, and a sample is a column.
"""

from collections.abc import Sequence

import numpy as np

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.paper.fit import Models, fit_models, inner_folds, summarise
from catsis.paper.forward import forward
from catsis.paper.round1 import Round1, rank, scan
from catsis.paper.round2 import Leaders
from catsis.paper.screened import Screened
from catsis.paper.search import Searched, Trial, choose_p1
from catsis.paper.select import Design, cut
from catsis.settings import METHODS
from catsis.settings.fields import given
from catsis.settings.paper import FitSettings, ScreenSettings, SearchSettings, SelectSettings


def screen(
    cohort: Cohort, settings: ScreenSettings, threads: int, scans: Sequence[Floats] = ()
) -> tuple[Floats, Round1]:
    """Return every predictor's scores, and the top D. Other jobs may have made the `scans` of blocks of predictors."""
    scores = np.concatenate(scans, axis=1) if scans else scan(cohort, settings.statistic, threads)
    return scores, rank(cohort, scores, given(settings.size))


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
    """Do all screening after round 1. Other jobs may have run round 2 (`second`) and the first grid's `trials`."""
    if screening.strategy == "single":
        return Searched(first.top)
    if screening.strategy == "forward":
        return Searched(forward(cohort, first, screening.q, threads))
    return choose_p1(cohort, first, settings, seed, threads, second, trials)


def select(
    cohort: Cohort,
    first: Round1,
    screened: Screened,
    screening: ScreenSettings,
    settings: SelectSettings,
    seed: int,
    threads: int,
) -> tuple[Screened, Design]:
    """Return the predictors that go to the fits, and their values. Forward screening has chosen its own size."""
    if screening.strategy != "forward":
        screened = cut(cohort, first, screened, settings, screening.statistic, seed, threads)
    return screened, Design.of(cohort, screened.index)


def fit(design: Design, settings: FitSettings, seed: int, threads: int, methods: Sequence[str] = METHODS) -> Models:
    folds = inner_folds(design, settings, seed)
    fits = fit_models(design, folds, settings, threads, methods)
    return Models(folds, fits, summarise(design, fits))
