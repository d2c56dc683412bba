"""Rough processor time and memory of each rule, for n samples and p predictors, of which d are selected.

They size a cluster's requests, and give one line before a run. Expect them to be out by a factor of two or three.
"""

import math
from dataclasses import dataclass, replace

from catsis.config.model import Config
from catsis.lmm import limits
from catsis.runner.stages import HELPERS, shard_count
from catsis.settings import HANDFUL
from catsis.settings.fields import given

FLOPS = 8e10
"""One core's, in float32 matrix products."""
START_SECONDS = 1.0
SLOW_DISK = 2e8
"""Bytes a second, on a busy shared file system."""
SAMPLES_PER_PICK = 150
"""How many picks forward screening makes is not known beforehand; this is a guess."""
COARSE_TO_FINE_TRIALS = 32
ANALYSIS = ("screen", "search", "select", "fit", "mixed", "nonadditive")
"""The stages after `ingest` that each fold repeats."""


@dataclass(frozen=True)
class Workload:
    config: Config
    samples: int
    predictors: int
    dosages: bool = False
    input_bytes: int = 0
    """Of the files that `convert` rewrites, which a variant-major bed is not."""

    def in_fold(self) -> "Workload":
        samples = max(3, round(self.samples * (1 - 1 / self.config.evaluate.folds)))
        return replace(self, config=self.config.in_folds, samples=samples)

    @property
    def _screened(self) -> float:
        n = self.samples
        size = min(self.predictors, given(self.config.screen.size) or n / math.log(n))
        return min(size, n / SAMPLES_PER_PICK) if self.config.screen.strategy == "forward" else size

    @property
    def _selected(self) -> float:
        m = self.samples**0.8
        return min(self._screened, given(self.config.select.size) or m / math.log(m))

    @property
    def _alphas(self) -> int:
        return len(given(self.config.fit.alphas) or range(99))

    @property
    def _is_dense(self) -> bool:
        return limits.choose_solver(given(self.config.mixed.solver), self.samples, self.dosages) == limits.DENSE

    @property
    def _stored_bytes(self) -> float:
        return self.samples * self.predictors * (2 if self.dosages else 0.25)

    def _mspe_seconds(self) -> float:
        search = self.config.search
        n = self.samples
        size = self._screened
        trials = min(size, COARSE_TO_FINE_TRIALS) if search.grid == "coarse-to-fine" else size
        splits = min(search.splits, 10 + search.splits / 5) if search.grid == "racing" else search.splits
        products = 100 * n * size * splits + n * size**2 if search.ridge else 60 * splits * n * size**2
        return trials * products / FLOPS if search.p1 == "auto" else 0

    def _mixed_seconds(self) -> float:
        n = self.samples
        p = self.predictors
        in_kinship = min(p, limits.KINSHIP_PREDICTORS)
        if self._is_dense:
            return (100 * n**3 + 30 * min(p, limits.pool_size(n)) * n**2 + p * n**2) / FLOPS + 2e-8 * n * p
        passes = (600 + 3e6 / max(n, 2000)) * (5 if self.dosages else 1)
        return 10 + passes * n * (31 * in_kinship + 1e5) / FLOPS + 0.012 * n * n * min(p, 2e5) / FLOPS

    def seconds(self, rule: str) -> float:
        """Return the processor time of one analysis's jobs of that rule. A stage's includes its shards."""
        config = self.config
        n = self.samples
        p = self.predictors
        size = self._screened
        scan = 3e-9 * n * p
        round2 = (2 * n * p * size + 80 * n * size**2) / FLOPS + scan / 3
        later = {"two-round": round2 + self._mspe_seconds(), "forward": (2 + size / 100) * (scan + round2) / 2}
        paths = self._alphas + 3 if config.fit.solver == "glmnet" or self._alphas <= HANDFUL else 16
        kernels = min(n, limits.NONADDITIVE_UP_TO)
        return START_SECONDS + {
            "convert": 3e-6 * p + 1e-7 * self.input_bytes,
            "ingest": scan + (30 + 3e-4 * n if config.cohort.components else 0),
            "scan": scan,
            "screen": scan + 1e-6 * p,
            "round2": round2,
            "mspe": self._mspe_seconds(),
            "search": later.get(config.screen.strategy, 0),
            "select": scan * config.select.permutations / 30 if config.select.rule == "permutation" else 0,
            "fit": 1 + (config.fit.folds + 1) * paths * (0.006 + 4e-7 * n * self._selected),
            "polygenic": self._mixed_seconds() / 5,
            "associate": scan,
            "mixed": 1 + self._mixed_seconds() + scan,
            "nonadditive": 1 + (25 * kernels**3 + 5e4 * kernels**2) / FLOPS + scan,
            "evaluate": 1 + 2e-8 * n * min(p, limits.KINSHIP_PREDICTORS),
            "report": 8 + 8e-6 * p,
            "study": 60 + 2e-5 * p,
        }.get(rule, 0)

    def memory_mb(self, rule: str, threads: int) -> int:
        config = self.config
        n = self.samples
        p = self.predictors
        size = self._screened + len(config.cohort.covariates) + config.cohort.components
        d = self._selected
        leaders = 16 * size * (size / 2 + 512)
        round2 = 14 * n * size + 3 * leaders
        trial = (18 if config.search.ridge else 36) * n * size + 32 * n * max(240, config.search.splits) + 95 * size**2
        mspe = leaders * config.compute.variant_shards + min(1, 40 * size / p) * self._stored_bytes + threads * trial
        iterative = min(self._stored_bytes, n * limits.KINSHIP_PREDICTORS / 4) + n * (9000 + 3000 * threads) + 7e8
        mixed = limits.dense_bytes(n) if self._is_dense else iterative
        kernels = min(n, limits.NONADDITIVE_UP_TO) if config.mixed.nonadditive else 0
        applying = 4e8 + 24 * n * d + 32_000 * kernels
        needed = {
            "ingest": 24 * min(n, 5000) ** 2 if config.cohort.components else 0,
            "round2": round2,
            "mspe": mspe,
            "search": round2 + mspe if config.screen.strategy == "two-round" else 3e8 + 16 * n * size,
            "select": 32 * n * d,
            "fit": n * d * (24 + 16 * threads) + 800 * self._alphas * d * (config.fit.folds + 2 * threads),
            "polygenic": mixed,
            "mixed": mixed + 130 * p,
            "nonadditive": limits.dense_bytes(kernels),
            "evaluate": min(threads, config.evaluate.folds) * applying + (mixed / 2 if config.mixed.enabled else 0),
            "report": applying + 90 * p,
            "study": min(3e9, 500 * n**2) + 1000 * p if config.mixed.enabled else 0,
        }.get(rule, 0)
        needed += 2e8 + 120 * p + n * (2000 + 5000 * threads) + threads * (1 << 26)  # blocks of predictors
        if rule == "convert":
            needed = 60 * p + 1000 * n + min(self.input_bytes * 4, 2e9)
        return math.ceil(500 + 1.25 * needed / 1e6)

    def minutes(self, rule: str, threads: int) -> int:
        """Return a time limit for one job: five times its estimate, and time to read the genotypes from a slow disk."""
        is_shard = any(rule in helpers for helpers in HELPERS.values())
        jobs = max(shard_count(self.config, rule), 1) if is_shard else 1
        seconds = self.seconds(rule)
        for helper in HELPERS.get(rule, []):
            if helper != "mspe" or self.config.search.grid == "full":  # the fine part of a grid is left to the stage
                seconds -= (self.seconds(helper) - START_SECONDS) if shard_count(self.config, helper) else 0
        reading = 0 if rule == "convert" else self._stored_bytes / SLOW_DISK
        return math.ceil(10 + (5 * max(seconds, 0) / threads + reading) / jobs / 60)
