"""The paper's choice of p1: the two-round screen whose regression predicts best."""

import logging
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from catsis.arrays import Bools, Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.marginal import Round1
from catsis.paper.residual import Leaders, best_residuals
from catsis.paper.screened import Screened
from catsis.parallel import share, thread_map
from catsis.settings.fields import given
from catsis.settings.paper import SearchSettings
from catsis.stats.linear import standardise_rows
from catsis.stats.split_problem import TILE, Design, SplitErrors, SplitProblem
from catsis.stats.splits import training_masks

logger = logging.getLogger(__name__)
SMALLEST_P1 = 5
COARSE_POINTS = 12
FINE_POINTS = 8
CONTENDER_MARGIN = 3e-5
MAX_CONTENDERS = 4
NEIGHBOURS = 8
"""The p1 with the same quotient by this share most of their predictors, and so the set-up of their fits."""
RACE_STOPS = (10, 40)
"""After this many splits, and again after that many, a race drops the p1 that cannot win."""
RACE_MARGIN = 4.0
"""In standard errors of the paired difference from the leader."""

Screen = bytes
"""A screen's predictors in ascending order, as a key."""


class Trial(NamedTuple):
    """The MSPE and its standard error are in units of the trait's `scale` squared."""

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


def all_p1(first: Round1, fixed: int | None) -> Ints:
    most = len(first.top)
    return np.array([min(fixed, most)]) if fixed else np.arange(min(SMALLEST_P1, most), most + 1)


def first_grid(first: Round1, settings: SearchSettings) -> Ints:
    """Return the p1 that can be tried without knowing any MSPE."""
    grid = all_p1(first, given(settings.p1))
    if given(settings.p1) or not len(first.top):
        return grid[:0]
    return _spaced(grid[0], grid[-1], COARSE_POINTS) if settings.grid == "coarse-to-fine" else grid


def shard_of(grid: Ints, number: int, count: int) -> Ints:
    """Keep neighbours together, so that the number of shards changes no result."""
    teams = np.unique(grid // NEIGHBOURS)
    return grid[np.isin(grid // NEIGHBOURS, teams[share(len(teams), number, count)])]


def _predictors(*screens: Screen) -> Ints:
    return np.frombuffer(b"".join(screens), np.int64)


def _teams(screens: Mapping[int, Screen], size: int) -> dict[int, tuple[Screen, ...]]:
    """Return, for each p1, the distinct screens of its neighbours and itself."""
    members: dict[int, list[Screen]] = {}
    for p1, screen in screens.items():
        members.setdefault(p1 // size, []).append(screen)
    return {p1: tuple(dict.fromkeys(members[p1 // size])) for p1 in screens}


def _spaced(low: int, high: int, points: int) -> Ints:
    return np.unique(np.linspace(low, high, points).round().astype(np.int64))


def _packed(cohort: Cohort, index: Ints) -> Callable[[Bools], Design] | None:
    from catsis.cohort.genotypes.products import Genotypes, packing_pays

    if not len(index) or not packing_pays(cohort, index):
        return None
    return lambda own: Genotypes.with_intercept(cohort, index[own], TILE)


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
    seed: int = 1

    def screen(self, p1: int) -> Screened:
        rest = Screened.best_of([part.given(p1) for part in self.second], self.first.size - p1)
        return Screened.best_of([self.first.top[:p1], rest], self.first.size)

    @cached_property
    def training(self) -> Bools:
        strata = self.cohort.trait.split_strata(self.cohort.y, self.cohort.groups)
        return training_masks(strata, self.settings.splits, self.settings.train_fraction, self.seed)

    @cached_property
    def _covariates(self) -> Floats:
        return standardise_rows(self.cohort.covariates) * np.sqrt(self.cohort.n)

    def _fit(self, cohort: Cohort, training: Bools, dtype: Any, screens: Sequence[Screen]) -> list[SplitErrors]:
        index = np.unique(_predictors(*screens))
        x = cohort.standardised(index, dtype)
        x *= dtype(np.sqrt(cohort.n))
        members = np.array([np.isin(index, _predictors(screen)) for screen in screens])
        packed = _packed(cohort, index) if dtype == np.float32 else None
        problem = SplitProblem(x, self._covariates, cohort.y, training, self.settings.ridge, members, packed)
        return cohort.trait.split_errors(problem)

    def _screens(self, grid: Sequence[int] | Ints) -> dict[int, Screen]:
        return {int(p1): np.sort(self.screen(p1).index).astype(np.int64).tobytes() for p1 in grid}

    def _errors(self, screens: Mapping[int, Screen], splits: slice, dtype: Any, label: str) -> dict[int, SplitErrors]:
        """Neighbours are fitted together. In float64 each is alone, so that equal screens tie."""
        teams = _teams(screens, NEIGHBOURS if dtype == np.float32 else 1)
        distinct = list(dict.fromkeys(teams.values()))
        matrix = self.cohort.matrix.preloaded(_predictors(*screens.values()))
        fit = partial(self._fit, replace(self.cohort, matrix=matrix), self.training[splits], dtype)
        fits = dict(zip(distinct, thread_map(fit, distinct, self.threads, label), strict=True))
        return {p1: fits[team][team.index(screens[p1])] for p1, team in teams.items()}

    def trials(self, grid: Sequence[int] | Ints, dtype: Any = np.float32, label: str = "Search") -> list[Trial]:
        """Return the MSPE of each p1. Its last digits depend on which of its `NEIGHBOURS` are tried with it."""
        if not len(grid):
            return []
        screens = self._screens(grid)
        errors = self._errors(screens, slice(None), dtype, label)
        return [Trial.of(p1, len(_predictors(screen)), errors[p1]) for p1, screen in screens.items()]

    def _race(self, grid: Ints) -> list[Trial]:
        """Try every p1 on a few splits, and only those that could still win on more."""
        screens = self._screens(grid)
        errors = {p1: SplitErrors(np.empty(0)) for p1 in screens}
        running = screens
        done = 0
        for stop in [*(stop for stop in RACE_STOPS if stop < self.settings.splits), self.settings.splits]:
            more = self._errors(running, slice(done, stop), np.float32, f"Search, up to {stop} splits")
            errors |= {p1: errors[p1] + fits for p1, fits in more.items()}
            done = stop
            if stop < self.settings.splits:
                running = {p1: screens[p1] for p1 in _could_win({p1: errors[p1].errors for p1 in running})}
        return [Trial.of(p1, len(_predictors(screen)), errors[p1]) for p1, screen in screens.items()]

    def first_trials(self) -> list[Trial]:
        """Return those of `first_grid`."""
        grid = first_grid(self.first, self.settings)
        return self._race(grid) if len(grid) and self.settings.grid == "racing" else self.trials(grid)

    def conclude(self, trials: Sequence[Trial]) -> tuple[int, list[Trial]]:
        """Return the chosen p1 and all trials, given those of `first_grid`."""
        if not trials:
            return self._without_search()
        tried = {trial.p1: trial for trial in trials}
        if self.settings.grid == "coarse-to-fine":
            self._refine(tried)
        self._settle_close_calls(tried)
        if unconverged := sum(trial.unconverged for trial in tried.values()):
            logger.warning(
                "%s of %s fits in the search did not converge, most likely as the predictors separate the classes. "
                "search.ridge: 1 avoids that.",
                f"{unconverged:,}",
                f"{sum(trial.splits for trial in tried.values()):,}",
            )
        return min(tried.values(), key=_merit).p1, sorted(tried.values())

    def _without_search(self) -> tuple[int, list[Trial]]:
        p1 = int(all_p1(self.first, given(self.settings.p1))[0])
        if p1 < (given(self.settings.p1) or 0):
            logger.warning("search.p1 is %s, but round 1 keeps only %s predictors; using all.", self.settings.p1, p1)
        return p1, [Trial(p1, len(self.screen(p1)) - p1, np.nan, np.nan, 0, 0)]

    def _refine(self, tried: dict[int, Trial]) -> None:
        """Fill the gap between the best p1's tried neighbours, until it has none."""
        while True:
            done = sorted(tried)
            at = done.index(min(tried.values(), key=_merit).p1)
            between = _spaced(done[max(at - 1, 0)], done[min(at + 1, len(done) - 1)], FINE_POINTS)
            fresh = [p1 for p1 in between.tolist() if p1 not in tried]
            if not fresh:
                return
            tried |= {trial.p1: trial for trial in self.trials(fresh, label="Search, finer grid")}

    def _settle_close_calls(self, tried: dict[int, Trial]) -> None:
        """Repeat in float64 the trials that are too close to the best for float32 to call."""
        ranked = sorted((trial for trial in tried.values() if trial.splits == self.settings.splits), key=_merit)
        close = {trial.mspe for trial in ranked[:MAX_CONTENDERS] if trial.mspe < ranked[0].mspe + CONTENDER_MARGIN}
        if len(close) > 1 and self.settings.ridge:
            contenders = [trial.p1 for trial in ranked if trial.mspe in close]
            tried |= {trial.p1: trial for trial in self.trials(contenders, np.float64, "Search, closest p1")}


def _could_win(errors: Mapping[int, Floats]) -> list[int]:
    table = np.array(list(errors.values()))
    behind = table - table[table.mean(axis=1).argmin()]
    se = behind.std(axis=1, ddof=1) / np.sqrt(table.shape[1])
    return [p1 for p1, close in zip(errors, behind.mean(axis=1) <= RACE_MARGIN * se, strict=True) if close]


def _merit(trial: Trial) -> tuple[int, float, int]:
    """Less is better. A p1 that dropped out of a race cannot win, whatever its few splits gave."""
    return -trial.splits, round(trial.mspe, 10), trial.p1
