"""Whole runs, as `catsis init` sets them up, beside the same runs of an earlier commit.

Forked jobs are no children of the command, so processor time is the whole machine's. Run this alone.
"""

import functools
import os
import shutil
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import psutil
import yaml
from harness import CORES, HERE, WORK, call, chosen, cohort, show, usage
from public import DATA

EARLIER = os.environ.get("CATSIS_BENCH_COMMIT", "9312745")
SIDES = ("ours", "earlier")
WHEAT = DATA.absolute() / "wheat_yield"
YEAST = DATA.absolute() / "yeast_cross"
EARLIER_TRAITS = 8
TURNS = 3


class Taken(NamedTuple):
    seconds: float
    processor_seconds: float


def _export(side: str, folder: Path) -> Path:
    """Copy that side's files, without any compiled kernels."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    call("git", "archive", "--output", folder / "all.tar", "HEAD" if side == "ours" else EARLIER, cwd=HERE.parent)
    call("tar", "xf", "all.tar", cwd=folder)
    return folder


@functools.cache
def _checkout(side: str) -> Path:
    if side == "ours":
        return HERE.parent
    return WORK / EARLIER if (WORK / EARLIER).exists() else _export(side, WORK / EARLIER)


def _busy() -> float:
    times = psutil.cpu_times()
    return times.user + times.nice + times.system


def _catsis(checkout: Path, folder: Path, *words: Any) -> Taken:
    started = time.perf_counter()
    busy = _busy()
    environment = {"PYTHONPATH": str(checkout / "src"), "PYTHONDONTWRITEBYTECODE": ""}  # both sides keep their bytecode
    call(sys.executable, "-m", "catsis", *words, cwd=folder, env=os.environ | environment)
    return Taken(time.perf_counter() - started, _busy() - busy)


def _set_up(name: str, side: str, *words: Any) -> Path:
    folder = WORK / f"{name}-{side}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    _catsis(_checkout(side), folder, "init", *words)
    return folder


def _run(side: str, folder: Path, *words: str) -> Taken:
    return _catsis(_checkout(side), folder, "run", "--cores", CORES, *words)


def _change(folder: Path, **sections: dict[str, Any]) -> None:
    config = yaml.safe_load((folder / "study.yaml").read_text())
    changed = {name: config.get(name, {}) | keys for name, keys in sections.items()}
    (folder / "study.yaml").write_text(yaml.safe_dump(config | changed))


def _compare(title: str, taken: dict[str, Any]) -> None:
    table = pd.DataFrame({side: np.median(np.reshape(taken[side], (-1, 2)), axis=0) for side in SIDES}, Taken._fields)
    show(title, table.assign(ratio=table["ours"] / table["earlier"]))


def _wheat(side: str) -> Path:
    return _set_up("wheat", side, WHEAT / "wheat_yield.bed", "--response", "yield_E1")


def wheat() -> None:
    """The first turn compiles the kernels, and does not count."""
    whole: dict[str, list[Taken]] = {side: [] for side in SIDES}
    again: dict[str, list[Taken]] = {side: [] for side in SIDES}
    for side in SIDES * (1 + TURNS):
        folder = _wheat(side)
        whole[side].append(_run(side, folder))
        _change(folder, fit={"lambda": "1se"})
        again[side].append(_run(side, folder))
    _compare("The wheat, one trait", {side: each[1:] for side, each in whole.items()})
    _compare("The wheat again, after a change to fit.lambda", {side: each[1:] for side, each in again.items()})


def yeast() -> None:
    """The earlier side takes a few evenly spaced traits, and ours the same ones, or all with CATSIS_BENCH_ALL."""
    names = pd.read_csv(YEAST / "BYxRM_PhenoData.txt.gz", sep="\t", index_col=0, nrows=1).columns
    some = list(names[np.arange(EARLIER_TRAITS) * len(names) // EARLIER_TRAITS])
    taken = {}
    for side in SIDES:
        traits = list(names) if side == "ours" and os.environ.get("CATSIS_BENCH_ALL") else some
        files = (YEAST / "BYxRM_GenoData.txt.gz", "--phenotypes", YEAST / "BYxRM_PhenoData.txt.gz")
        taken[side] = np.divide(_run(side, _set_up("yeast", side, *files, "--responses", *traits)), len(traits))
    _compare("The yeast as a study, for each trait", taken)


def paper() -> None:
    """A small cohort that takes the same paths compiles the kernels."""
    taken = {}
    for side in SIDES:
        small = _set_up("warm-up", side, cohort("warm-up", samples=2600, variants=3000))
        _change(small, screen={"size": 30}, fit={"alphas": [k / 12 for k in range(1, 12)]}, evaluate={"folds": 0})
        _run(side, small)
        taken[side] = _run(side, _set_up("paper", side, cohort("paper")))
    _compare("The paper's size", taken)
    results = WORK / "paper-ours/results"
    show("Our main run, by rule", usage(results))
    folds = pd.concat(usage(fold) for fold in results.glob("evaluate/fold[0-9]*")).groupby("rule")
    show("Our folds, by rule", folds.agg({"seconds": "sum", "peak_mb": "max"}))


def first_run() -> None:
    """What `make run` does in a fresh clone, once it has installed."""
    taken = {}
    for side in SIDES:
        clone = _export(side, WORK / f"clone-{side}")
        taken[side] = _catsis(clone, clone, "run", "config/config.yaml", "--mixed", "--cores", CORES)
    _compare("The first run", taken)


def dry_run() -> None:
    WORK.mkdir(parents=True, exist_ok=True)
    table = pd.read_csv(WHEAT / "phenotype.tsv", sep="\t", dtype={"IID": str}, index_col="IID")
    values = np.random.default_rng(0).normal(size=(len(table), 200))
    pd.DataFrame(values, table.index).add_prefix("t").to_csv(WORK / "many.tsv", sep="\t")
    taken = {}
    for side in SIDES:
        words = (WHEAT / "wheat_yield.bed", "--phenotypes", WORK / "many.tsv", "--responses", "all")
        taken[side] = _run(side, _set_up("many", side, *words), "--", "--dry-run", "--quiet")
    _compare("A dry run of 200 traits", taken)


if __name__ == "__main__":
    chosen([wheat, yeast, paper, first_run, dry_run])
