"""What each rule will take, from the data's size: for the estimate before a run, and for a cluster's requests.

The constants were fitted to the runs of docs/benchmarks.md.
"""

import math
from dataclasses import dataclass, replace

from catsis.config.model import Config
from catsis.config.stage_settings import in_folds, prepare_settings
from catsis.mixed import limits
from catsis.runner.costs.mixed_costs import DenseCosts, IterativeCosts, MixedCosts, MixedSize, NonadditiveCosts
from catsis.runner.planning.steps import STEPS
from catsis.settings import HANDFUL, PACKED_FROM, PredictorLimits

SCATTERED = ("scan", "polygenic", "associate")
"""They take work from `screen` and `mixed`, which the estimate gives all of it, whether or not there are shards."""
GFLOPS = 80.0
"""One core's float32 matrix products."""
START_SECONDS = 0.5
KERNEL_SECONDS = 0.5
"""For a job that loads Numba."""
STATSMODELS_SECONDS = 1.2
SLOW_DISK = 2e8
"""Bytes a second: a guess at a busy shared file system."""
COARSE_TO_FINE_TRIALS = 32
FIRST_RACE_SPLITS = 10
RACE_SHARE = 0.2
"""Of the other splits' work, with the set-up."""
CONTENDERS = 5
"""Of more than a handful of alphas, glmnet fits about this many."""
SAMPLES_PER_PICK = 150
"""How many picks forward screening makes is not known beforehand; this is a guess."""


@dataclass(frozen=True)
class TraitCosts:
    """A kind of trait's processor time, as a multiple of a binary trait's. Measured on 600 and 2,000 samples."""

    counts_calls: bool = True
    """Without covariates, round 1 counts bits and does not expand the predictors."""
    ridge_trial: float = 1.0
    packed_trial: float = 0.5
    """The same on many samples' calls."""
    plain_trial: float = 1.0
    """With `search.ridge: 0`."""
    path: float = 1.0
    """The part of a glmnet path that grows with the design."""


TRAIT_COSTS = {
    "binary": TraitCosts(),
    "quantitative": TraitCosts(counts_calls=False, ridge_trial=1.5, packed_trial=1.5, plain_trial=0.06, path=0.1),
}
"""By the trait's name. Kept apart from `traits`, which is too heavy for the Snakefile to import."""


@dataclass(frozen=True)
class Workload:
    config: Config
    samples: int
    predictors: int
    covariates: int = 0
    input_bytes: int = 0
    """Of the files that `convert` rewrites, which a bed that is read in place is not."""
    trait: str = "binary"
    dosages: bool = False
    is_fold: bool = False

    def in_fold(self) -> "Workload":
        samples = max(3, round(self.samples * (1 - 1 / self.config.evaluate.folds)))
        return replace(self, config=in_folds(self.config), samples=samples, is_fold=True)

    @property
    def stages(self) -> dict[str, list[str]]:
        """The stages that each fold repeats, with their rules. The estimate counts `prepare` with the screen."""
        steps = [
            step
            for step in STEPS.values()
            if step.per_fold and (step.stage != "mixed" or self.config.mixed.runs(step.rule))
        ]
        stages: dict[str, list[str]] = {}
        for step in steps:
            if step.rule not in SCATTERED:
                stages.setdefault("screen" if step.stage == "ingest" else str(step.stage), []).append(step.rule)
        return stages

    @property
    def screen_size(self) -> float:
        screen = self.config.screen
        n = self.samples
        size = min(self.predictors, n / math.log(n) if screen.size == "auto" else screen.size)
        return min(size, n / SAMPLES_PER_PICK) if screen.strategy == "forward" else size

    @property
    def final_size(self) -> float:
        select = self.config.select
        m = self.samples**0.8
        return min(self.screen_size, m / math.log(m) if select.size == "auto" else select.size)

    @property
    def trials(self) -> float:
        """How many p1 the search tries."""
        search = self.config.search
        if self.config.screen.strategy != "two-round" or search.p1 != "auto":
            return 0
        return max(1, min(self.screen_size - 4, COARSE_TO_FINE_TRIALS if search.grid == "coarse-to-fine" else math.inf))

    @property
    def alphas(self) -> int:
        return 99 if self.config.fit.alphas == "auto" else len(self.config.fit.alphas)

    @property
    def _batches_alphas(self) -> bool:
        return self.config.fit.solver != "glmnet" and self.alphas > HANDFUL

    @property
    def _cells(self) -> int:
        return self.samples * self.predictors

    @property
    def _bytes_per_call(self) -> float:
        return 2 if self.dosages else 0.25

    @property
    def _is_adjusted(self) -> bool:
        return bool(self.covariates or self.config.cohort.components)

    @property
    def _expands_calls(self) -> bool:
        return self._is_adjusted or not TRAIT_COSTS[self.trait].counts_calls

    def _filter_seconds(self) -> float:
        filters = prepare_settings(self.config).limits
        if filters == PredictorLimits():
            return 0
        each = 1.1e-9 if self.dosages else 1.5e-10
        if filters.info is not None and self.dosages:
            each += 1e-9
        if filters.hwe is not None:
            each += 8.5e-9 if self.dosages else 3.5e-9
        return each * self._cells

    def _prepare_seconds(self) -> float:
        seconds = 1e-10 * self._cells + self._filter_seconds()
        if self.config.cohort.components:
            seconds += (30 + 3e-4 * self.samples) * min(1, self.samples / 4000)
        return seconds

    def _scan_seconds(self) -> float:
        each = 3e-9 if self._expands_calls else 1e-10
        if self.dosages:
            each = 6e-9 if self._is_adjusted else 8e-10
        return KERNEL_SECONDS + self._cells * each + 1e-6 * self.predictors

    @property
    def _multiplies_calls(self) -> bool:
        return self.samples >= PACKED_FROM and not self.dosages

    def _round2_seconds(self, flops: float) -> float:
        if self.config.screen.strategy != "two-round":
            return 0
        size = self.screen_size
        p1 = self.config.search.p1
        depth = size if p1 == "auto" else min(size, p1)
        products = (1.7 if self._multiplies_calls else 2.6) * self._cells * depth
        return KERNEL_SECONDS + (products + 80 * self.samples * depth * size) / flops + 1e-9 * self._cells

    def _trial_seconds(self, flops: float) -> float:
        search = self.config.search
        costs = TRAIT_COSTS[self.trait]
        n = self.samples
        size = self.screen_size
        splits: float = search.splits
        if search.grid == "racing":
            splits = min(splits, FIRST_RACE_SPLITS + RACE_SHARE * splits)
        if not search.ridge:
            return costs.plain_trial * 60 * splits * n * size**2 / flops
        products = 125 * n * size * splits + n * size**2 + 4 * size**3
        factor = costs.packed_trial if self._multiplies_calls else costs.ridge_trial
        return factor * (products / flops + 8e-8 * n * splits)

    @property
    def _late_trials(self) -> float:
        """Those that the rule `search` tries itself."""
        most = {"full": 2, "coarse-to-fine": COARSE_TO_FINE_TRIALS - 12, "racing": math.inf}
        return min(self.trials, most[self.config.search.grid])

    def _search_seconds(self, flops: float) -> float:
        if self.config.screen.strategy != "forward":
            return self._late_trials * self._trial_seconds(flops)
        passes = 2 + self.screen_size / 100
        return passes * self._cells * (1.3e-9 + 2 * self.screen_size / flops)

    def _select_seconds(self) -> float:
        select = self.config.select
        if select.rule != "permutation":
            return 0
        return self._scan_seconds() * select.permutations / (30 if self._expands_calls else 1)

    def _fit_seconds(self) -> float:
        fit = self.config.fit
        cells = TRAIT_COSTS[self.trait].path * self.samples * self.final_size
        path = 0.006 + 6e-7 * cells
        if not self._batches_alphas:
            return (fit.folds + 1) * (self.alphas + 3) * path
        batched = 0.1 + 4.5e-8 * cells * self.alphas
        return KERNEL_SECONDS + (fit.folds + 1) * (batched + (CONTENDERS + 3) * path)

    @property
    def _mixed(self) -> MixedCosts:
        mixed = self.config.mixed
        is_dense = limits.choose_solver(mixed.plain()["solver"], self.samples, self.dosages) == limits.DENSE
        leaves_out = mixed.loco is not False
        size = MixedSize(self.samples, self.predictors, self.dosages, leaves_out, self.trait == "binary", self.is_fold)
        return DenseCosts(size) if is_dense else IterativeCosts(size)

    @property
    def _has_kernels(self) -> bool:
        return self.config.mixed.enabled and self.config.mixed.nonadditive

    def _kernel_seconds(self, flops: float) -> float:
        return NonadditiveCosts(self._mixed).applying_seconds(flops) if self._has_kernels else 0

    def _evaluate_seconds(self, flops: float) -> float:
        return self._mixed.evaluate_seconds(flops) + self._kernel_seconds(flops) if self.config.mixed.enabled else 0

    def _predictions_seconds(self, flops: float) -> float:
        return 1 + (self._mixed.size.scoring_seconds + self._kernel_seconds(flops) if self.config.mixed.enabled else 0)

    def _report_seconds(self) -> float:
        """With the mixed model's annotation."""
        return 9 + 6e-6 * self.predictors if self.config.mixed.enabled else 4.5 + 2e-6 * self.predictors

    def core_seconds(self, rule: str, gflops: float = GFLOPS) -> float:
        """Return the processor time of one analysis's jobs of that rule, shards together."""
        flops = gflops * 1e9
        return START_SECONDS + {
            "convert": 3e-6 * self.predictors + 1e-7 * self.input_bytes,
            "ingest": 5e-9 * self._cells if self._reads_all_calls("ingest") else 0,
            "prepare": self._prepare_seconds(),
            "scan": self._scan_seconds(),
            "screen": self._scan_seconds(),
            "round2": self._round2_seconds(flops),
            "mspe": (self.trials - self._late_trials) * self._trial_seconds(flops),
            "search": self._search_seconds(flops),
            "select": self._select_seconds(),
            "fit": STATSMODELS_SECONDS + self._fit_seconds(),
            **self._mixed.seconds(flops),
            **NonadditiveCosts(self._mixed).seconds(flops),
            "evaluate": self._evaluate_seconds(flops),
            "predictions": self._predictions_seconds(flops),
            "report": self._report_seconds(),
        }.get(rule, 0)

    def memory_mb(self, rule: str, threads: int) -> int:
        n = self.samples
        p = self.predictors
        size = self.screen_size + self.covariates
        d = self.final_size
        blocks = 16 * threads * max(1 << 22, 256 * n)
        leaders = 16 * size * (size / 2 + 512)
        shared = 1.3 * size  # the predictors of neighbouring p1, together
        copies = 14 if self.config.search.ridge else 28  # bytes for each of the design's cells
        trial = copies * n * shared + 32 * n * max(240, self.config.search.splits) + 56 * shared**2
        screens = leaders * self.config.compute.variant_shards + min(p, 40 * size) * n * self._bytes_per_call
        components = 24 * min(n, 5000) ** 2 if self.config.cohort.components else 0
        two_round = self.config.screen.strategy == "two-round"
        paths = 800 * self.alphas * d * (self.config.fit.folds + 2 * threads)
        batched = paths + 5000 * n * threads if self._batches_alphas else 0
        relatives = self._mixed.evaluate_bytes if self.config.mixed.enabled else 0
        kernels = NonadditiveCosts(self._mixed).applying_bytes if self._has_kernels else 0
        only_counts = not (self.input_bytes or self.dosages or components)  # a bed has nothing but calls
        forward = 3e8 + 16 * n * size + blocks / 2
        needed = {
            "convert": 60 * p + 1000 * n + min(self.input_bytes * 4, 2e9),
            "ingest": 50 * p + 2000 * n + (0 if self.config.filters.sample_missing is None else blocks),
            "prepare": 120 * p + components + (0 if only_counts else blocks),
            "scan": 70 * p + blocks,
            "screen": 110 * p + blocks,
            "round2": 20 * p + 14 * n * size + 3 * leaders + blocks,
            "mspe": 20 * p + screens + threads * trial,
            "search": 20 * p + (screens + threads * trial if two_round else forward),
            "select": 110 * p + 32 * n * d + (blocks if self._reads_all_calls("select") else 0),
            "fit": 2e8 + n * d * (24 + 16 * threads) + 5000 * n + 800 * self.alphas * d + batched,
            **self._mixed.memory(threads),
            **NonadditiveCosts(self._mixed).memory(),
            "evaluate": 2e8 + 60 * p + 24 * n * d + blocks + relatives + kernels,
            "annotate": 3e8 + 150 * p,
            "predictions": 2.5e8 + 60 * p + 500 * n + kernels,
            "report": 3e8 + 150 * p,
        }.get(rule, 0)
        return math.ceil(500 + 1.25 * needed / 1e6)

    def _reads_all_calls(self, rule: str) -> bool:
        if rule == "ingest":
            return self.config.filters.sample_missing is not None
        if rule == "select":
            return self.config.select.rule == "permutation"
        return rule in ("prepare", "scan", "screen", "round2", "associate", "mixed")

    def job_seconds(self, rule: str, fold: int, shard: str) -> float:
        """Return the processor time of one job. `shard` is a name such as `1-of-2`, or empty."""
        workload = self.in_fold() if fold else self
        return START_SECONDS + (workload.core_seconds(rule) - START_SECONDS) / _shard_count(shard)

    def minutes(self, rule: str, threads: int, fold: int = 0, shard: str = "") -> int:
        """A time limit: five times the estimate, as data and nodes differ, and time to read from a slow disk."""
        seconds = 5 * self.job_seconds(rule, fold, shard) / threads
        if self._reads_all_calls(rule):
            seconds += self._cells * self._bytes_per_call / SLOW_DISK / _shard_count(shard)
        return math.ceil(10 + seconds / 60)


def _shard_count(shard: str) -> int:
    return int(shard.rpartition("-")[2] or 1)
