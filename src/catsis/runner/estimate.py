"""The cost of a run, told before its long stages start."""

import time
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from catsis.parallel import duration
from catsis.runner.costs import Workload

LONG_SECONDS = 300
STAGE_RULES = {
    "screen": ("prepare", "screen"),
    "search": ("round2", "mspe", "search"),
    "select": ("select",),
    "fit": ("fit",),
}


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


def _by_stage(workload: Workload, gflops: float) -> dict[str, float]:
    stages = dict(STAGE_RULES)
    if workload.config.mixed.enabled:
        stages["mixed"] = ("kinship", "mixed")
    return {stage: sum(workload.core_seconds(rule, gflops) for rule in rules) for stage, rules in stages.items()}


def estimate(workload: Workload, gflops: float) -> dict[str, float]:
    """Return each stage's processor seconds."""
    folds = workload.config.evaluate.folds
    seconds = _by_stage(workload, gflops)
    seconds["evaluate"] = 0
    if folds:
        seconds["evaluate"] = folds * sum(_by_stage(workload.in_fold(), gflops).values())
    seconds["report"] = workload.core_seconds("report")
    return seconds


def advice(workload: Workload, gflops: float, cores: int) -> str:
    """Word the estimate and, for a long run, what each cheaper setting would make of it."""
    seconds = estimate(workload, gflops)
    config = workload.config
    total = sum(seconds.values())
    parts = ", ".join(f"{stage} {duration(each / cores)}" for stage, each in seconds.items() if each > total / 100)
    lines = [f"A full run takes roughly {duration(total / cores)} on {cores} core(s): {parts}."]
    if total / cores <= LONG_SECONDS:
        return lines[0]
    cheaper = [
        ("screen", "strategy", "forward", "another method, with no p1 search"),
        ("search", "grid", "racing", "nearly always the same p1"),
        ("search", "grid", "coarse-to-fine", "may miss the best p1"),
        ("search", "splits", 50, "a noisier MSPE"),
        ("search", "ridge", 1.0, "the default"),
        ("screen", "size", 500, "a smaller D than the paper's"),
        ("fit", "alphas", [0.1, 0.5, 0.9], "a coarser elastic net"),
        ("mixed", "enabled", False, "the paper's analysis alone"),
        ("evaluate", "folds", 0, "no held-out figures"),
    ]
    for section, key, value, price in cheaper:
        changed = config.with_setting(section, key, value)
        then = sum(estimate(replace(workload, config=changed), gflops).values())
        if then < 0.9 * total:
            lines.append(f"  {section}.{key}: {str(value).lower()} would make it {duration(then / cores)} ({price}).")
    return "\n".join(lines)
