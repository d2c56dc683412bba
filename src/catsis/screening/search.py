"""The paper's choice of p1: the two-round screen whose logistic regression predicts best."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from catsis.arrays import Bools, Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.splits import training_masks
from catsis.linear import unit_rows
from catsis.parallel import thread_map
from catsis.screening.marginal import Round1, is_binary
from catsis.screening.residual import Leaders, best_residuals
from catsis.screening.screened import Screened
from catsis.screening.split_fits import linear_split_errors, split_errors

logger = logging.getLogger(__name__)
SMALLEST_P1 = 5
COARSE_POINTS, FINE_POINTS = 12, 8
CONTENDER_MARGIN, MAX_CONTENDERS = 3e-5, 4


@dataclass(frozen=True)
class SearchSettings:
    """The config's `search` section, and its seed."""

    p1: int | None = None
    splits: int = 200
    train_fraction: float = 0.75
    ridge: float = 1.0
    grid: str = "full"
    seed: int = 1


class Trial(NamedTuple):
    p1: int
    p2: int
    mspe: float
    se: float
    unconverged: int


def all_p1(first: Round1, fixed: int | None) -> Ints:
    most = len(first.top)
    return np.array([min(fixed, most)]) if fixed else np.arange(min(SMALLEST_P1, most), most + 1)


def first_grid(first: Round1, settings: SearchSettings) -> Ints:
    """Return the p1 that can be tried without knowing any MSPE."""
    grid = all_p1(first, settings.p1)
    if settings.p1 or not len(first.top):
        return grid[:0]
    return grid if settings.grid == "full" else _spaced(grid[0], grid[-1], COARSE_POINTS)


def _spaced(low: int, high: int, points: int) -> Ints:
    return np.unique(np.linspace(low, high, points).round().astype(np.int64))


def round2(cohort: Cohort, first: Round1, fixed: int | None, threads: int) -> Leaders:
    grid = all_p1(first, fixed)
    return best_residuals(cohort, first.top.index, grid, first.size - grid, threads)


@dataclass(frozen=True)
class Search:
    cohort: Cohort
    first: Round1
    second: Sequence[Leaders]
    """Round 2, from each block of predictors that was scanned."""
    settings: SearchSettings
    threads: int = 1

    def screen(self, p1: int) -> Screened:
        rest = Screened.best_of([part.given(p1) for part in self.second], self.first.size - p1)
        return Screened.best_of([self.first.top[:p1], rest], self.first.size)

    @cached_property
    def training(self) -> Bools:
        cohort, settings = self.cohort, self.settings
        upper_half = np.argsort(np.argsort(cohort.y, kind="stable")) >= cohort.n // 2
        strata = cohort.y if is_binary(cohort.y) else upper_half.astype(np.float64)
        return training_masks(strata, cohort.groups, settings.splits, settings.train_fraction, settings.seed)

    def trials(self, grid: Sequence[int] | Ints, dtype: Any = np.float32, label: str = "Search") -> list[Trial]:
        """Return the MSPE of each p1. None depends on which others are tried with it."""
        if not len(grid):
            return []
        screens = {int(p1): np.sort(self.screen(p1).index) for p1 in grid}
        distinct = {index.tobytes(): index for index in screens.values()}
        cohort = replace(self.cohort, matrix=self.cohort.matrix.preloaded(np.concatenate(list(distinct.values()))))
        scale, training, binary = np.sqrt(cohort.n), self.training, is_binary(cohort.y)
        covariates = unit_rows(cohort.covariates) * scale

        def fit(index: Ints) -> tuple[float, float, int]:
            x = cohort.unit(index, dtype)
            x *= dtype(scale)
            problem = (x, covariates, cohort.y, training, self.settings.ridge)
            result = (
                split_errors(*problem, 1 if dtype == np.float32 else 30) if binary else linear_split_errors(*problem)
            )
            se = result.errors.std(ddof=1) / np.sqrt(len(training)) if len(training) > 1 else np.nan
            return float(result.errors.mean()), float(se), result.unconverged

        fits = dict(zip(distinct, thread_map(fit, list(distinct.values()), self.threads, label), strict=True))
        return [Trial(p1, len(index) - p1, *fits[index.tobytes()]) for p1, index in screens.items()]

    def conclude(self, trials: Sequence[Trial]) -> tuple[int, list[Trial]]:
        """Return the chosen p1 and all trials, given those of `first_grid`."""
        if not trials:
            p1 = int(all_p1(self.first, self.settings.p1)[0])
            if p1 < (self.settings.p1 or 0):
                logger.warning(
                    "search.p1 is %s, but round 1 keeps only %s predictors; using all.", self.settings.p1, p1
                )
            return p1, [Trial(p1, len(self.screen(p1)) - p1, np.nan, np.nan, 0)]
        tried = {trial.p1: trial for trial in trials}
        if self.settings.grid != "full":
            self._refine(tried)
        ranked = sorted(tried.values(), key=_merit)
        close = {trial.mspe for trial in ranked[:MAX_CONTENDERS] if trial.mspe < ranked[0].mspe + CONTENDER_MARGIN}
        if len(close) > 1 and self.settings.ridge:  # too close for float32 to call
            contenders = [trial.p1 for trial in ranked if trial.mspe in close]
            tried |= {trial.p1: trial for trial in self.trials(contenders, np.float64, "Search, closest p1")}
        if unconverged := sum(trial.unconverged for trial in tried.values()):
            logger.warning(
                "%s of %s fits in the search did not converge, most likely as the predictors separate the classes. "
                "search.ridge: 1 avoids that.", f"{unconverged:,}", f"{len(tried) * self.settings.splits:,}",
            )  # fmt: skip
        return min(tried.values(), key=_merit).p1, sorted(tried.values())

    def _refine(self, tried: dict[int, Trial]) -> None:
        """Fill the gap between the best p1's tried neighbours, until it has none."""
        while True:
            done = sorted(tried)
            at = done.index(min(tried.values(), key=_merit).p1)
            between = _spaced(done[max(at - 1, 0)], done[min(at + 1, len(done) - 1)], FINE_POINTS)
            if not (fresh := [p1 for p1 in between.tolist() if p1 not in tried]):
                return
            tried |= {trial.p1: trial for trial in self.trials(fresh, label="Search, finer grid")}


def _merit(trial: Trial) -> tuple[float, int]:
    return round(trial.mspe, 10), trial.p1
