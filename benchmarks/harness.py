"""What the benchmarks share: cohorts, timed runs of the workflow, and printing."""

import logging
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from catsis.cohort.cohort import Cohort
from catsis.cohort.duplicates import Duplicates, find_duplicates
from catsis.cohort.genotypes.matrix import Matrix
from catsis.cohort.prepare import prepare
from catsis.io.formats.convert import convert
from catsis.lmm.genome import Genome
from catsis.lmm.loci import Loci
from catsis.lmm.solvers.choice import compute_grm
from catsis.lmm.stage import Setup
from catsis.runner.allocator import reuse_freed_memory
from catsis.settings.cohort import CohortSettings, FilterSettings

HERE = Path(__file__).resolve().parent
WORK = Path(os.environ.get("CATSIS_BENCH_WORK", HERE / "work"))
CORES = 2
SOLVER = os.environ.get("CATSIS_BENCH_SOLVER")
"""Of the mixed model, for the benchmarks of its loci. They are on small cohorts, where `auto` is the dense one."""


def call(*words: Any, **options: Any) -> str:
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, check=False, **options)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    return done.stdout


def cohort(name: str, **flags: float) -> Path:
    """Return the bed of a simulated cohort, which is made once."""
    WORK.mkdir(parents=True, exist_ok=True)
    if not (WORK / f"{name}.truth.tsv").exists():
        call(sys.executable, HERE / "cohort.py", WORK / name, *(f"--{flag}={value}" for flag, value in flags.items()))
    return WORK / f"{name}.bed"


def load(bed: Path) -> Cohort:
    store = convert([bed], WORK / f"{bed.stem}.store")
    return Cohort.whole(Matrix.of_store(store), np.array(store.samples.columns["PHENOTYPE"]) == "2")


def prepared(cohort: Cohort, training: np.ndarray) -> tuple[Cohort, Cohort]:
    """Return the training samples and the others under the defaults: with duplicates once each, and any batches."""
    original = np.arange(cohort.n)
    original[training] = original[training][find_duplicates(cohort.subset(training)).original]
    merged, training = Duplicates(original).merged_in_training(cohort, training)
    terms = [{"name": f"covariate {place}"} for place in range(len(cohort.covariates))]
    merged = prepare(merged, training, terms, CohortSettings(), FilterSettings()).cohort
    return merged.subset(training), merged.subset(~training)


def loci_of(cohort: Cohort, genome: Genome, loco: bool | None = None, q: float = 0.1, ancestry: bool = True) -> Loci:
    cohort = prepared(cohort, np.ones(cohort.n, bool))[0]
    return Setup.of(compute_grm(cohort, SOLVER), genome, loco, ancestry).loci(q)


def seconds(work: Callable[[], Any], repeats: int = 1) -> float:
    """Return the median time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return statistics.median(times)


def workflow(name: str, predictors: Path, *words: str, cores: int = CORES, **sections: Any) -> Path:
    """Run catsis in the folder `name`, and return its results folder."""
    (WORK / name).mkdir(exist_ok=True)
    (WORK / name / "study.yaml").write_text(yaml.safe_dump({"cohort": {"predictors": str(predictors)}, **sections}))
    call(sys.executable, "-m", "catsis", "run", "--cores", cores, *words, cwd=WORK / name)
    return WORK / name / "results"


def usage(results: Path) -> pd.DataFrame:
    """Return each rule's seconds (shards together) and peak memory in MB, from Snakemake's benchmark files."""
    rows = [
        pd.read_csv(path, sep="\t").assign(rule=path.name.split(".")[0]) for path in results.glob("benchmarks/*.tsv")
    ]
    return pd.concat(rows).groupby("rule").agg(seconds=("s", "sum"), peak_mb=("max_rss", "max"))


def _start_worker() -> None:
    threadpool_limits(1)
    reuse_freed_memory()
    logging.disable(logging.WARNING)


def in_parallel(work: Callable[[Any], list[dict[str, Any]]], items: Iterable[Any]) -> pd.DataFrame:
    """Return the rows that `work` gives for all the items, with one process on each core."""
    with ProcessPoolExecutor(CORES, initializer=_start_worker) as pool:
        return pd.DataFrame([row for rows in pool.map(work, items) for row in rows])


def show(title: str, table: Any) -> None:
    print(f"\n{title}\n{pd.DataFrame(table).to_string(float_format='{:.4g}'.format)}", flush=True)


def chosen(benchmarks: list[Callable[[], None]]) -> None:
    """Run the benchmarks that the command line names, or all."""
    for benchmark in benchmarks:
        if len(sys.argv) == 1 or benchmark.__name__ in sys.argv[1:]:
            benchmark()
