"""What each rule asks of Snakemake besides its files, so that the rules themselves show only the analysis."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from catsis.runner.plan import Plan
from catsis.runner.sharing import Shares, divide
from catsis.runner.sizing import Sizing
from catsis.runner.stages import STEPS
from catsis.runner.wildcards import fold_of

THREADED = (
    "ingest",
    "prepare",
    "scan",
    "screen",
    "round2",
    "mspe",
    "search",
    "select",
    "fit",
    "kinship",
    "mixed",
    "simulate",
)
SCATTERED_BY = {"scan": "shard", "round2": "shard", "mspe": "shard", "simulate": "design"}
"""The wildcard that tells a rule's jobs apart within one analysis."""
QUICK_ANSWERS = ("estimate", "summary", "record")
BEFORE_FOLDS = ("demo", "convert", "ingest")


@dataclass(frozen=True)
class Directives:
    """One rule's directives. Snakemake calls the methods for each job, and goes by their arguments' names."""

    rule: str
    plan: Plan
    sizing: Sizing
    cores: Callable[[], int | None]
    """This machine's; None on a cluster."""
    folds: Callable[[], int]
    """How many are analysed beside the main analysis."""

    @property
    def _per_fold(self) -> bool:
        return self.rule in STEPS and STEPS[self.rule].per_fold

    def _file(self, folder: str, suffix: str) -> str:
        root = "{run}" if self._per_fold else self.plan.root
        name = self.rule
        if self.rule in SCATTERED_BY:
            name += ".{" + SCATTERED_BY[self.rule] + "}"
        return f"{root}/{folder}/{name}.{suffix}"

    @property
    def log(self) -> str:
        return self._file("logs", "log")

    @property
    def benchmark(self) -> str:
        return self._file("benchmarks", "tsv")

    def threads(self, wildcards: Mapping[str, str]) -> int:
        if self.rule not in THREADED + QUICK_ANSWERS:
            return 1
        shares = self._shares()
        if self.rule in THREADED:
            return shares.fold if fold_of(wildcards) else shares.main
        if shares.fold < shares.main:
            return shares.main  # beside a quick answer, a fold's job would get ahead of the main analysis
        return 1

    def _shares(self) -> Shares:
        cores = self.cores()
        most = self.plan.config.compute.threads
        return divide(self.sizing.workload(), cores, self.folds()) if cores else Shares(most, most)

    def priority(self, wildcards: Mapping[str, str]) -> int:
        """The main analysis goes before the folds, so that its table comes early."""
        if self.rule in QUICK_ANSWERS:
            return 2
        if self.rule in BEFORE_FOLDS or (self._per_fold and not fold_of(wildcards)):
            return 1
        return 0

    def mem_mb(self, wildcards: Mapping[str, str], threads: int, attempt: int) -> int:
        return self.sizing.workload().memory_mb(self.rule, threads) * 2 ** (attempt - 1)

    def runtime(self, wildcards: Mapping[str, str], threads: int, attempt: int) -> int:
        minutes = self.sizing.workload().minutes(self.rule, threads, fold_of(wildcards), wildcards.get("shard", ""))
        return minutes * 2 ** (attempt - 1)

    def params(self, wildcards: Mapping[str, str]) -> dict[str, Any]:
        """Behind a function, so that Snakemake does not take braces in a user's text for wildcards."""
        return self.plan.params(self.rule, fold_of(wildcards))
