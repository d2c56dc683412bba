"""The cost of a run, told before its long stages start."""

import time
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from catsis.parallel import duration
from catsis.runner.costs.sharing import divide
from catsis.runner.costs.workload import KERNEL_SECONDS, START_SECONDS, Workload

LONG_SECONDS = 300


class Cost(NamedTuple):
    core_seconds: float
    seconds: float
    """Of waiting."""


def _total(costs: Iterable[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))


def measure_gflops() -> float:
    square = np.ones((768, 768), np.float32)
    best = np.inf
    other = square.copy()
    with threadpool_limits(1):
        for _ in range(5):
            started = time.perf_counter()
            np.matmul(square, other)
            best = min(best, time.perf_counter() - started)
    return 2 * 768**3 / best / 1e9


@dataclass(frozen=True)
class _Schedule:
    gflops: float
    threads: int = 1
    """Of each job."""
    abreast: int = 1
    """How many analyses advance at once."""

    def cost(self, workload: Workload, rules: Iterable[str]) -> Cost:
        return _total(self._job(workload.core_seconds(rule, self.gflops)) for rule in rules)

    def _job(self, core_seconds: float) -> Cost:
        start = min(core_seconds, START_SECONDS + KERNEL_SECONDS)
        return Cost(core_seconds, (start + (core_seconds - start) / self.threads) / self.abreast)


def estimate(workload: Workload, gflops: float, cores: int) -> dict[str, Cost]:
    """Return what each stage after `ingest` takes."""
    folds = workload.config.evaluate.folds
    main, in_fold = (
        _Schedule(gflops, threads, abreast=min(cores // threads, folds + 1))
        for threads in divide(workload, cores, folds)
    )
    alone = _Schedule(gflops)
    costs = {stage: main.cost(workload, rules) for stage, rules in workload.stages.items()}
    costs["evaluate"] = Cost(0, 0)
    if folds:
        fold = _total(in_fold.cost(workload.in_fold(), rules) for rules in workload.stages.values())
        costs["evaluate"] = _total([*[fold] * folds, alone.cost(workload, ["evaluate"])])
    costs["report"] = alone.cost(workload, ["report"])
    return costs


def advice(workload: Workload, gflops: float, cores: int) -> str:
    """Word the estimate and, for a long run, what each cheaper setting would make of it."""
    costs = estimate(workload, gflops, cores)
    total = _total(costs.values()).seconds
    parts = ", ".join(
        f"{stage} {duration(cost.seconds)}" for stage, cost in costs.items() if cost.seconds > total / 100
    )
    lines = [f"Once the files are read, a full run takes roughly {duration(total)} on {cores} core(s): {parts}."]
    if total <= LONG_SECONDS:
        return lines[0]
    cheaper = [
        ("screen", "strategy", "forward", "another method, with no p1 search"),
        ("search", "grid", "racing", "nearly always the same p1"),
        ("search", "grid", "coarse-to-fine", "may miss the best p1"),
        ("search", "splits", 50, "a noisier MSPE"),
        ("search", "ridge", 1.0, "the default"),
        ("screen", "size", 500, "a smaller D than the paper's"),
        ("fit", "alphas", [0.1, 0.5, 0.9], "a coarser elastic net"),
        ("mixed", "nonadditive", False, "no interactions, and linear predictors alone"),
        ("mixed", "enabled", False, "the paper's analysis alone"),
        ("evaluate", "folds", 0, "no held-out figures"),
    ]
    for section, key, value, price in cheaper:
        changed = replace(workload, config=workload.config.with_setting(section, key, value))
        then = _total(estimate(changed, gflops, cores).values()).seconds
        if then < 0.9 * total:
            lines.append(f"  {section}.{key}: {str(value).lower()} would make it {duration(then)} ({price}).")
    return "\n".join(lines)
