"""The choice of p1 (the paper's section 4.6): the two-round screen whose regression predicts best.

For each p1, and each of `search.splits` random splits, a ridge regression on the D screened predictors is fitted to
the training part. The least mean squared prediction error wins:

    MSPE(p1) = the mean over splits of the mean over their test samples of (y - prediction)^2

Racing (Maron and Moore 1993) and the coarse-to-fine grid look for that p1 with fewer fits.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.fast.split_fits import SplitErrors, split_errors
from catsis.paper.round1 import Round1
from catsis.paper.round2 import Leaders, all_p1, both_rounds, round2
from catsis.paper.screened import Screened
from catsis.settings.fields import given
from catsis.settings.paper import SearchSettings
from catsis.stats.splits import training_masks

logger = logging.getLogger(__name__)
COARSE_POINTS = 12
FINE_POINTS = 8
CONTENDER_MARGIN = 3e-5
MAX_CONTENDERS = 4
RACE_STOPS = (10, 40)
RACE_MARGIN = 4.0
"""After each of those numbers of splits, a race drops the p1 that are this many standard errors behind the leader."""


class Trial(NamedTuple):
    p1: int
    p2: int
    mspe: float
    se: float
    unconverged: int
    splits: int

    @classmethod
    def of(cls, p1: int, size: int, fits: SplitErrors) -> "Trial":
        splits = len(fits.errors)
        se = fits.errors.std(ddof=1) / np.sqrt(splits) if splits > 1 else np.nan
        return cls(p1, size - p1, float(fits.errors.mean()), float(se), fits.unconverged, splits)

    def merit(self) -> tuple[int, float, int]:
        """Less is better. A p1 that dropped out of a race cannot win, and the smaller p1 wins a tie."""
        return -self.splits, round(self.mspe, 10), self.p1


class Searched(NamedTuple):
    screened: Screened
    p1: int | None = None
    trials: Sequence[Trial] = ()


def choose_p1(
    cohort: Cohort,
    first: Round1,
    settings: SearchSettings,
    seed: int,
    threads: int,
    second: Sequence[Leaders],
    trials: Sequence[Trial],
) -> Searched:
    """Return the best screen, with MSPEs in the trait's own units. Within `Search`, y's `scale` is their unit."""
    second = second or [round2(cohort, first, given(settings.p1), threads, settings.shortlist)]
    search = Search(cohort, first, second, settings, threads, seed)
    p1, trials = search.conclude(trials or search.first_trials())
    unit = cohort.trait.scale(cohort.y) ** 2
    return Searched(search.screen(p1), p1, [each._replace(mspe=each.mspe * unit, se=each.se * unit) for each in trials])


def first_grid(first: Round1, settings: SearchSettings) -> Ints:
    """Return the p1 that can be tried without knowing any MSPE."""
    grid = all_p1(first, given(settings.p1))
    if given(settings.p1) or not len(first.top):
        return grid[:0]
    return _spaced(grid[0], grid[-1], COARSE_POINTS) if settings.grid == "coarse-to-fine" else grid


def _spaced(low: int, high: int, points: int) -> Ints:
    return np.unique(np.linspace(low, high, points).round().astype(np.int64))


def _could_win(errors: Mapping[int, Floats]) -> list[int]:
    table = np.array(list(errors.values()))
    behind = table - table[table.mean(axis=1).argmin()]
    se = behind.std(axis=1, ddof=1) / np.sqrt(table.shape[1])
    return [p1 for p1, close in zip(errors, behind.mean(axis=1) <= RACE_MARGIN * se, strict=True) if close]


@dataclass(frozen=True)
class Search:
    cohort: Cohort
    first: Round1
    second: Sequence[Leaders]
    settings: SearchSettings
    threads: int = 1
    seed: int = 1

    def screen(self, p1: int) -> Screened:
        return both_rounds(self.first, self.second, p1)

    @cached_property
    def training(self) -> Bools:
        """[split, sample]: the stratified splits, which are the same for every p1."""
        strata = self.cohort.trait.split_strata(self.cohort.y, self.cohort.groups)
        return training_masks(strata, self.settings.splits, self.settings.train_fraction, self.seed)

    def trials(
        self, grid: Sequence[int] | Ints, dtype: Any = np.float32, label: str = "Search", stops: Sequence[int] = ()
    ) -> list[Trial]:
        """Return the MSPE of each p1. At each of the `stops`, only those that could still win go on to more splits."""
        if not len(grid):
            return []
        screens = {int(p1): self.screen(p1).index for p1 in grid}
        errors = {p1: SplitErrors(np.empty(0)) for p1 in screens}
        running = screens
        ends = [*(stop for stop in stops if stop < self.settings.splits), self.settings.splits]
        for start, end in pairwise([0, *ends]):
            if start:
                so_far = {p1: errors[p1].errors for p1 in running}
                running = {p1: screens[p1] for p1 in _could_win(so_far)}
            step = f"{label}, up to {end} splits" if stops else label
            training = self.training[start:end]
            more = split_errors(self.cohort, running, training, self.settings.ridge, dtype, self.threads, step)
            errors |= {p1: errors[p1] + fits for p1, fits in more.items()}
        return [Trial.of(p1, len(screen), errors[p1]) for p1, screen in screens.items()]

    def first_trials(self) -> list[Trial]:
        stops = RACE_STOPS if self.settings.grid == "racing" else ()
        return self.trials(first_grid(self.first, self.settings), stops=stops)

    def conclude(self, trials: Sequence[Trial]) -> tuple[int, list[Trial]]:
        """Return the chosen p1 and all trials, given those of `first_grid`."""
        if not trials:
            return self._without_search()
        tried = {trial.p1: trial for trial in trials}
        while self.settings.grid == "coarse-to-fine" and (finer := _around_the_best(tried)):
            tried |= {trial.p1: trial for trial in self.trials(finer, label="Search, finer grid")}
        tried |= {trial.p1: trial for trial in self.trials(self._close_calls(tried), np.float64, "Search, closest p1")}
        if unconverged := sum(trial.unconverged for trial in tried.values()):
            logger.warning(
                "%s of %s fits in the search did not converge, most likely as the predictors separate the classes. "
                "search.ridge: 1 avoids that.",
                f"{unconverged:,}",
                f"{sum(trial.splits for trial in tried.values()):,}",
            )
        return min(tried.values(), key=Trial.merit).p1, sorted(tried.values())

    def _without_search(self) -> tuple[int, list[Trial]]:
        p1 = int(all_p1(self.first, given(self.settings.p1))[0])
        if p1 < (given(self.settings.p1) or 0):
            logger.warning("search.p1 is %s, but round 1 keeps only %s predictors; using all.", self.settings.p1, p1)
        return p1, [Trial(p1, len(self.screen(p1)) - p1, np.nan, np.nan, 0, 0)]

    def _close_calls(self, tried: Mapping[int, Trial]) -> list[int]:
        """Return the p1 that are too close to the best for float32 to tell them apart."""
        ranked = sorted((trial for trial in tried.values() if trial.splits == self.settings.splits), key=Trial.merit)
        close = {trial.mspe for trial in ranked[:MAX_CONTENDERS] if trial.mspe < ranked[0].mspe + CONTENDER_MARGIN}
        return [trial.p1 for trial in ranked if trial.mspe in close] if len(close) > 1 and self.settings.ridge else []


def _around_the_best(tried: Mapping[int, Trial]) -> list[int]:
    """Return some untried p1 from between the best one's tried neighbours."""
    done = sorted(tried)
    at = done.index(min(tried.values(), key=Trial.merit).p1)
    between = _spaced(done[max(at - 1, 0)], done[min(at + 1, len(done) - 1)], FINE_POINTS)
    return [p1 for p1 in between.tolist() if p1 not in tried]
