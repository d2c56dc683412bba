"""What each rule will take, from the data's size: for the estimate before a run, and for a cluster's requests."""

import math
from dataclasses import dataclass, replace

from catsis.config.model import Config

GFLOPS = 80.0
"""One core's float32 matrix products on the machine of docs/benchmarks.md, against which the formulas were fitted."""
COARSE_TO_FINE_TRIALS = 32


@dataclass(frozen=True)
class Workload:
    config: Config
    samples: int
    predictors: int
    covariates: int = 0
    input_bytes: int = 0

    def in_fold(self) -> "Workload":
        return replace(self, samples=max(3, round(self.samples * (1 - 1 / self.config.evaluate.folds))))

    @property
    def screen_size(self) -> float:
        size = self.config.screen.size
        return min(self.predictors, self.samples / math.log(self.samples) if size == "auto" else size)

    @property
    def final_size(self) -> float:
        select, m = self.config.select, self.samples**0.8
        return min(self.screen_size, m / math.log(m) if select.size == "auto" else select.size)

    @property
    def trials(self) -> float:
        """How many p1 the search tries."""
        search = self.config.search
        if self.config.screen.strategy != "two-round" or search.p1 != "auto":
            return 0
        return max(1, min(self.screen_size - 4, math.inf if search.grid == "full" else COARSE_TO_FINE_TRIALS))

    def core_seconds(self, rule: str, gflops: float = GFLOPS) -> float:
        """Return the processor time of one analysis's jobs of that rule, shards together."""
        config, n, size, flops = self.config, self.samples, self.screen_size, gflops * 1e9
        cells, splits, strategy = n * self.predictors, config.search.splits, config.screen.strategy
        adjusted = self.covariates or config.cohort.components
        scan = cells * (3e-9 if adjusted else 2e-10) + 2e-6 * self.predictors
        trial = (
            100 * n * size * splits + 3 * n * size**2 + 4 * size**3
            if config.search.ridge
            else 60 * splits * n * size**2
        )
        depth = size if config.search.p1 == "auto" else min(size, config.search.p1)
        alphas = 99 if config.fit.alphas == "auto" else len(config.fit.alphas)
        search = {"two-round": min(self.trials, 8 if config.search.grid == "full" else 28) * trial / flops, "single": 0}
        return 2 + {
            "convert": 3e-6 * self.predictors + 1e-7 * self.input_bytes,
            "ingest": 5e-9 * cells * (config.filters.sample_missing is not None),
            "prepare": 2e-10 * cells + (30 + 3e-4 * n) * bool(config.cohort.components) * min(1, n / 4000),
            "scan": scan,
            "screen": scan,
            "round2": (2.4 * cells * depth + 80 * n * depth * size) / flops + 4e-10 * cells
            if strategy == "two-round"
            else 0,
            "mspe": self.trials * trial / flops,
            "search": search.get(strategy, 5e-9 * cells),
            "select": scan
            * config.select.permutations
            * (config.select.rule == "permutation")
            / (30 if adjusted else 1),
            "fit": (alphas + 3) * (config.fit.folds + 1) * (0.008 + 3e-7 * n * self.final_size),
            "report": 10 + 3e-6 * self.predictors,
        }.get(rule, 0)

    def memory_mb(self, rule: str, threads: int) -> int:
        n, p, size, splits = (
            self.samples,
            self.predictors,
            self.screen_size + self.covariates,
            self.config.search.splits,
        )
        block = 8 * max(1 << 22, 256 * n)
        leaders = 16 * size * (size / 2 + 512)
        trial = 8 * n * size + 24 * n * splits + 24 * size**2
        screens = leaders * self.config.compute.variant_shards + min(p, 40 * size) * n / 4
        components = bool(self.config.cohort.components) * (24 * min(n, 5000) ** 2 + 4 * block)
        alphas = 99 if self.config.fit.alphas == "auto" else len(self.config.fit.alphas)
        two_round = self.config.screen.strategy == "two-round"
        needed = {
            "convert": 60 * p + 1000 * n + min(self.input_bytes * 4, 2e9),
            "ingest": 50 * p + 2000 * n + threads * 2 * block,
            "prepare": 120 * p + components + threads * block,
            "scan": 70 * p + threads * 2 * block,
            "screen": 110 * p + threads * 2 * block,
            "round2": 20 * p + 14 * n * size + 3 * leaders + threads * 2 * block,
            "mspe": 20 * p + screens + threads * trial,
            "search": 20 * p + (screens + 2 * threads * trial if two_round else 6e8 + threads * 2 * block + 2000 * n),
            "select": 110 * p + 60 * n * self.final_size + threads * 2 * block,
            "fit": 2e8 + n * self.final_size * (40 + 32 * threads) + 5000 * n + 800 * alphas * self.final_size,
            "evaluate": 2e8 + 30 * p + 24 * n * self.final_size + 2 * block,
            "report": 4e8 + 150 * p,
        }.get(rule, 0)
        return math.ceil(500 + 1.25 * needed / 1e6)

    def minutes(self, rule: str, threads: int, shards: int = 1) -> int:
        """A time limit: four times the estimate, as nodes and file systems differ."""
        return math.ceil(10 + 4 * self.core_seconds(rule) / (60 * shards * (1 if rule == "convert" else threads)))
