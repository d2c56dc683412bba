"""The cost of a run, told before its long stages start."""

from dataclasses import replace

from catsis.parallel import duration
from catsis.runner.costs import ANALYSIS, Workload
from catsis.runner.stages import used_stages

LONG_SECONDS = 300
FOLD_SHARE = 0.4
"""Of a main analysis of as many samples, as a fold takes shortcuts and makes only models."""
CHEAPER = (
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
)


def core_seconds(workload: Workload) -> dict[str, float]:
    """Return those of each stage after `ingest`."""
    stages = [stage for stage in used_stages(workload.config) if stage in ANALYSIS]
    costs = {stage: workload.seconds(stage) for stage in stages}
    if folds := workload.config.evaluate.folds:
        of_a_fold = FOLD_SHARE * sum(map(workload.in_fold().seconds, stages))
        costs["evaluate"] = workload.seconds("evaluate") + folds * of_a_fold
    return costs | {"report": workload.seconds("report")}


def advice(workload: Workload, cores: int) -> str:
    """Word the estimate and, for a long run, what each cheaper setting would make of it."""
    total = sum(core_seconds(workload).values()) / cores
    lines = [f"Once the files are read, a full run takes roughly {duration(total)} on {cores} core(s)."]
    for section, key, value, price in CHEAPER if total > LONG_SECONDS else ():
        changed = replace(workload, config=workload.config.with_setting(section, key, value))
        then = sum(core_seconds(changed).values()) / cores
        if then < 0.9 * total:
            lines.append(f"  {section}.{key}: {str(value).lower()} would make it {duration(then)} ({price}).")
    return "\n".join(lines)
