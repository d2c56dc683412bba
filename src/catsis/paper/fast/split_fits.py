"""The search's fits. Neighbouring p1 share most of their predictors, and so are fitted as a team with one set-up."""

from collections.abc import Mapping
from dataclasses import replace
from importlib import import_module
from typing import Any

import numpy as np

from catsis.arrays import Bools, Ints
from catsis.cohort.cohort import Cohort
from catsis.paper.fast.split_problem import SplitErrors, SplitProblem
from catsis.parallel import share, thread_map

TEAM_SIZES = {"logistic": 8, "linear": 32}
"""The p1 with the same quotient by this are a team. An MSPE's last digits depend on who else is in it."""


def _regression(cohort: Cohort) -> str:
    return "logistic" if cohort.trait.family == "binomial" else "linear"


def shard_of(cohort: Cohort, grid: Ints, number: int, count: int) -> Ints:
    """Keep teams whole, so that the number of shards changes no result."""
    team_of = grid // TEAM_SIZES[_regression(cohort)]
    teams = np.unique(team_of)
    return grid[np.isin(team_of, teams[share(len(teams), number, count)])]


def split_errors(
    cohort: Cohort, screens: Mapping[int, Ints], training: Bools, ridge: float, dtype: Any, threads: int, label: str
) -> dict[int, SplitErrors]:
    """Return the errors of each p1's screen. In float64 each is fitted alone, so that equal screens tie."""
    solver = import_module(f"catsis.paper.fast.split_{_regression(cohort)}")
    cohort = replace(cohort, matrix=cohort.matrix.preloaded(np.concatenate(list(screens.values()))))
    size = TEAM_SIZES[_regression(cohort)] if dtype == np.float32 else 1
    keys = {p1: np.sort(index).astype(np.int64).tobytes() for p1, index in screens.items()}
    members: dict[int, list[bytes]] = {}
    for p1, key in keys.items():
        members.setdefault(p1 // size, []).append(key)
    teams = {p1: tuple(dict.fromkeys(members[p1 // size])) for p1 in keys}

    def fit(team: tuple[bytes, ...]) -> dict[bytes, SplitErrors]:
        index = np.unique(np.frombuffer(b"".join(team), np.int64))
        x = cohort.standardised(index, dtype)
        x *= dtype(np.sqrt(cohort.n))
        own = np.array([np.isin(index, np.frombuffer(key, np.int64)) for key in team])
        return dict(zip(team, solver.split_errors(SplitProblem(cohort, index, x, own, training, ridge)), strict=True))

    distinct = list(dict.fromkeys(teams.values()))
    fits = dict(zip(distinct, thread_map(fit, distinct, threads, label), strict=True))
    return {p1: fits[team][keys[p1]] for p1, team in teams.items()}
