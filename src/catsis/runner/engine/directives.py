"""What each rule asks of Snakemake besides its files, so that the rules themselves show only the analysis.

Snakemake calls these methods for each job, and goes by their arguments' names.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from typing import Any

from catsis.runner.costs.sharing import Shares, divide
from catsis.runner.costs.sizing import Sizing
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import Task, leads_to_folds
from catsis.runner.planning.wildcards import fold_of

QUICK = 2
"""The priority of a quick job that the user waits for."""


@dataclass(frozen=True)
class Cores:
    """A rule names one of these methods as its `threads`."""

    sizing: Sizing
    local: Callable[[], int | None]
    """This machine's; None on a cluster."""
    folds: Callable[[], int]
    """How many are analysed beside the main analysis."""

    def _shares(self) -> Shares:
        cores = self.local()
        most = self.sizing.plan.config.compute.threads
        return divide(self.sizing.workload(), cores, self.folds()) if cores else Shares(most, most)

    def parallel(self, wildcards: Mapping[str, str]) -> int:
        shares = self._shares()
        return shares.fold if fold_of(wildcards) else shares.main

    def quick(self, wildcards: Mapping[str, str]) -> int:
        """It uses one. But beside it, a fold's job would get ahead of the main analysis."""
        shares = self._shares()
        return shares.main if shares.fold < shares.main else 1


@dataclass(frozen=True)
class Directives:
    """Those that every rule gets."""

    rule: str
    wildcards: Collection[str]
    """Of its outputs."""
    plan: Plan
    sizing: Sizing

    def _file(self, folder: str, suffix: str) -> str:
        root = "{run}" if "run" in self.wildcards else self.plan.root
        scattered = [f"{{{name}}}" for name in sorted(self.wildcards) if name != "run"]
        return f"{root}/{folder}/{'.'.join([self.rule, *scattered, suffix])}"

    @property
    def log(self) -> str:
        return self._file("logs", "log")

    @property
    def benchmark(self) -> str:
        return self._file("benchmarks", "tsv")

    def priority(self, wildcards: Mapping[str, str]) -> int:
        """The main analysis goes before the folds, so that its table comes early."""
        is_main = "run" in self.wildcards and not fold_of(wildcards)
        return int(is_main or leads_to_folds(self.rule))

    def mem_mb(self, wildcards: Mapping[str, str], threads: int, attempt: int) -> int:
        return self.sizing.workload().memory_mb(self.rule, threads) * 2 ** (attempt - 1)

    def runtime(self, wildcards: Mapping[str, str], threads: int, attempt: int) -> int:
        minutes = self.sizing.workload().minutes(self.rule, threads, fold_of(wildcards), wildcards.get("shard", ""))
        return minutes * 2 ** (attempt - 1)

    def params(self, wildcards: Mapping[str, str]) -> dict[str, Any]:
        """Behind a function, so that Snakemake does not take braces in a user's text for wildcards."""
        task = Task(self.rule, fold_of(wildcards))
        return self.plan.params(*task) | {"ledger": self.plan.ledger_entry(task)}
