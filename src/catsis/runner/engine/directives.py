"""What each rule asks of Snakemake besides its files, so that the rules themselves show only the analysis.

Snakemake calls these methods for each job, and goes by their arguments' names.
"""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import Any

from catsis.runner.costs.sharing import Shares, divide
from catsis.runner.costs.sizing import Sizing
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import Task, leads_to_folds
from catsis.runner.planning.wildcards import fold_of

FOLDERS = ("run", "out")
"""The wildcards that stand for a folder."""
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

    _known: dict[tuple[Any, ...], Shares] = field(default_factory=dict)

    def _shares(self, wildcards: Mapping[str, str]) -> Shares:
        """A study has thousands of jobs, and few workloads."""
        workload = self.sizing.workload(wildcards)
        key = (workload.samples, workload.predictors, workload.covariates, workload.trait, workload.dosages)
        if key not in self._known:
            cores = self.local()
            most = workload.config.compute.threads
            self._known[key] = divide(workload, cores, self.folds()) if cores else Shares(most, most)
        return self._known[key]

    def parallel(self, wildcards: Mapping[str, str]) -> int:
        shares = self._shares(wildcards)
        return shares.fold if fold_of(wildcards) else shares.main

    def quick(self, wildcards: Mapping[str, str]) -> int:
        """It uses one. But beside it, a fold's job would get ahead of the main analysis."""
        shares = self._shares(wildcards)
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
        root = next((f"{{{name}}}" for name in FOLDERS if name in self.wildcards), self.plan.root)
        scattered = [f"{{{name}}}" for name in sorted(self.wildcards) if name not in FOLDERS]
        return f"{root}/{folder}/{'.'.join([self.rule, *scattered, suffix])}"

    @property
    def log(self) -> str:
        return self._file("logs", "log")

    @property
    def benchmark(self) -> str:
        return self._file("benchmarks", "tsv")

    def priority(self, wildcards: Mapping[str, str]) -> int:
        """The main analysis goes before the folds, so that its table comes early. A study's traits go in order."""
        is_main = "run" in self.wildcards and not fold_of(wildcards)
        plan = self.plan.of(wildcards)
        earlier_traits = self.plan.traits.index(plan) if plan.name else 0
        return int(is_main or leads_to_folds(self.rule)) - 2 * earlier_traits

    def mem_mb(self, wildcards: Mapping[str, str], threads: int, attempt: int) -> int:
        return self.sizing.workload(wildcards).memory_mb(self.rule, threads) * 2 ** (attempt - 1)

    def runtime(self, wildcards: Mapping[str, str], threads: int, attempt: int) -> int:
        workload = self.sizing.workload(wildcards)
        minutes = workload.minutes(self.rule, threads, fold_of(wildcards), wildcards.get("shard", ""))
        return minutes * 2 ** (attempt - 1)

    def params(self, wildcards: Mapping[str, str]) -> dict[str, Any]:
        """Behind a function, so that Snakemake does not take braces in a user's text for wildcards."""
        task = Task(self.rule, fold_of(wildcards))
        plan = self.plan.of(wildcards)
        return plan.params(*task) | {"ledger": plan.ledger_entry(task), "trait": plan.name}
