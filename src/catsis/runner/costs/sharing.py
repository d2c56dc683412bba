"""How one machine's cores are divided between the main analysis and the folds.

Jobs of one thread waste least, as each job starts on one core and its threads wait for each other. But the main
analysis should end early, and Snakemake keeps a job of many threads waiting for as long as smaller ones are ready.
"""

from typing import NamedTuple

from catsis.runner.costs.workload import Workload

SHORT_SECONDS = 60
MODEST_MB = 4000
"""Jobs that ask for no more may run on every core at once. They use about half of it."""


class Shares(NamedTuple):
    """The threads of a job."""

    main: int
    fold: int


def divide(workload: Workload, cores: int, folds: int) -> Shares:
    """A short run's analyses all go side by side. In a long one the main analysis goes first.

    `folds` counts all analyses but one. A study has more than its folds, and no table that is waited for.
    """
    rules = [rule for stage in workload.stages.values() for rule in stage]
    most = min(cores, workload.config.compute.threads)
    if max(map(workload.core_seconds, rules), default=0) < SHORT_SECONDS:
        each = min(most, max(1, cores // (folds + 1)))
        return Shares(each, each)
    folds_fill_machine = most == cores <= folds
    if folds_fill_machine and max(workload.memory_mb(rule, 1) for rule in rules) <= MODEST_MB:
        is_study = folds > workload.config.evaluate.folds
        return Shares(1 if is_study else cores, 1)
    return Shares(most, most)
