"""What each rule will take, from the data's size: for the estimate before a run, and for a cluster's requests.

The constants were fitted to the runs of docs/benchmarks.md.
"""

import math
from dataclasses import dataclass, replace

from catsis.config.model import Config

GFLOPS = 80.0
"""One core's float32 matrix products."""
SLOW_DISK = 2e8
"""Bytes a second: a guess at a busy shared file system."""
COARSE_TO_FINE_TRIALS = 32
SAMPLES_PER_PICK = 150
"""How many picks forward screening makes is not known beforehand; this is a guess."""


@dataclass(frozen=True)
class Workload:
    config: Config
    samples: int
    predictors: int
    covariates: int = 0
    input_bytes: int = 0
    """Of the files that `convert` rewrites, which a bed that is read in place is not."""

    def in_fold(self) -> "Workload":
        return replace(self, samples=max(3, round(self.samples * (1 - 1 / self.config.evaluate.folds))))

    @property
    def screen_size(self) -> float:
        screen, n = self.config.screen, self.samples
        size = min(self.predictors, n / math.log(n) if screen.size == "auto" else screen.size)
        return min(size, n / SAMPLES_PER_PICK) if screen.strategy == "forward" else size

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

    @property
    def alphas(self) -> int:
        return 99 if self.config.fit.alphas == "auto" else len(self.config.fit.alphas)

    def core_seconds(self, rule: str, gflops: float = GFLOPS) -> float:
        """Return the processor time of one analysis's jobs of that rule, shards together."""
        config, search, n, size, flops = self.config, self.config.search, self.samples, self.screen_size, gflops * 1e9
        cells, adjusted = n * self.predictors, self.covariates or config.cohort.components
        scan = cells * (3e-9 if adjusted else 1e-10) + 1e-6 * self.predictors
        batched = 130 * n * size * search.splits + 3 * n * size**2 + 4 * size**3
        trial = (batched if search.ridge else 60 * search.splits * n * size**2) / flops
        late = min(self.trials, 2 if search.grid == "full" else COARSE_TO_FINE_TRIALS - 12)  # tried by `search` itself
        depth = size if search.p1 == "auto" else min(size, search.p1)
        round2 = (2.2 * cells * depth + 80 * n * depth * size) / flops + 4e-10 * cells
        forward = (2 + size / 100) * cells * (1.3e-9 + 2 * size / flops)
        permutations = config.select.permutations * (config.select.rule == "permutation")
        return 2 + {
            "convert": 3e-6 * self.predictors + 1e-7 * self.input_bytes,
            "ingest": 5e-9 * cells * (config.filters.sample_missing is not None),
            "prepare": 1e-10 * cells + (30 + 3e-4 * n) * bool(config.cohort.components) * min(1, n / 4000),
            "scan": scan,
            "screen": scan,
            "round2": round2 * (config.screen.strategy == "two-round"),
            "mspe": (self.trials - late) * trial,
            "search": forward if config.screen.strategy == "forward" else late * trial,
            "select": scan * permutations / (30 if adjusted else 1),
            "fit": (self.alphas + 3) * (config.fit.folds + 1) * (0.004 + 7e-7 * n * self.final_size),
            "report": 10 + 3e-6 * self.predictors,
        }.get(rule, 0)

    def memory_mb(self, rule: str, threads: int) -> int:
        n, p, size, d = self.samples, self.predictors, self.screen_size + self.covariates, self.final_size
        blocks = 16 * threads * max(1 << 22, 256 * n)
        leaders = 16 * size * (size / 2 + 512)
        trial = 12 * n * size + 32 * n * self.config.search.splits + 24 * size**2
        screens = leaders * self.config.compute.variant_shards + min(p, 40 * size) * n / 4
        components = bool(self.config.cohort.components) * 24 * min(n, 5000) ** 2
        two_round = self.config.screen.strategy == "two-round"
        needed = {
            "convert": 60 * p + 1000 * n + min(self.input_bytes * 4, 2e9),
            "ingest": 50 * p + 2000 * n + (0 if self.config.filters.sample_missing is None else blocks),
            "prepare": 120 * p + components + blocks,
            "scan": 70 * p + blocks,
            "screen": 110 * p + blocks,
            "round2": 20 * p + 14 * n * size + 3 * leaders + blocks,
            "mspe": 20 * p + screens + threads * trial,
            "search": 20 * p + (screens + 2 * threads * trial if two_round else 6e8 + 32 * n * size + blocks),
            "select": 110 * p + 60 * n * d + blocks,
            "fit": 2e8 + n * d * (40 + 32 * threads) + 5000 * n + 800 * self.alphas * d,
            "evaluate": 2e8 + 60 * p + 24 * n * d + blocks,
            "report": 4e8 + 150 * p,
        }.get(rule, 0)
        return math.ceil(500 + 1.25 * needed / 1e6)

    def _reads_all_calls(self, rule: str) -> bool:
        if rule == "ingest":
            return self.config.filters.sample_missing is not None
        if rule == "select":
            return self.config.select.rule == "permutation"
        return rule in ("prepare", "scan", "screen", "round2")

    def minutes(self, rule: str, threads: int, shards: int = 1) -> int:
        """A time limit: five times the estimate, as data and nodes differ, and time to read from a slow disk."""
        seconds = 5 * self.core_seconds(rule) / threads
        if self._reads_all_calls(rule):
            seconds += self.samples * self.predictors / 4 / SLOW_DISK
        return math.ceil(10 + seconds / (60 * shards))
