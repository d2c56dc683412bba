"""Dosages at the paper's size: conversion and round 1 against PLINK 2, growth with the variants, and memory.

CATSIS_BENCH_VARIANTS sets a smaller size. The full one needs about 25 GB of disk.
"""

import functools
import os
import shutil
from pathlib import Path
from typing import Any

import imputed_cohort
import numpy as np
import pandas as pd
from harness import CORES, WORK, call, chosen, seconds, show, usage, workflow

SAMPLES = 4099
VARIANTS = int(os.environ.get("CATSIS_BENCH_VARIANTS", 731_442))
SLICE = VARIANTS // 10
TEXT_SLICE = VARIANTS // 20
"""Text takes 6 to 20 bytes a call."""
EXPORTS = {
    ".pgen": ["--make-pgen"],
    ".vcf.gz": ["--export", "vcf", "bgz", "vcf-dosage=DS-force"],
    ".bcf": ["--export", "bcf", "vcf-dosage=DS-force"],
    ".gen": ["--export", "oxford", "ref-first"],
}


def plink(*words: Any) -> None:
    call("plink2", *words, "--threads", CORES, "--memory", 8000)


def plink_input(path: Path) -> list[Any]:
    if path.suffix in (".bgen", ".gen"):
        flags = [f"--{path.suffix[1:]}", path, "ref-first"]
        return [*flags, "--sample", path.with_suffix(".sample")]
    if path.suffix == ".pgen":
        return ["--pfile", path.with_suffix("")]
    return ["--bcf" if path.suffix == ".bcf" else "--vcf", path, "dosage=DS"]


def cohort(variants: int, ending: str = ".bgen") -> Path:
    """Return the file of a simulated cohort, which is made once."""
    prefix = WORK / f"imputed{variants}{ending.replace('.', '-')}"
    path = Path(f"{prefix}{ending}")
    made = prefix.with_suffix(".made")
    if made.exists():
        return path
    WORK.mkdir(parents=True, exist_ok=True)
    if ending == ".bgen":
        imputed_cohort.write(prefix, SAMPLES, variants)
    else:
        plink(*plink_input(cohort(variants)), *EXPORTS[ending], "--out", prefix)
    made.touch()
    return path


def fresh_run(path: Path, *words: str, **sections: Any) -> Path:
    shutil.rmtree(WORK / "dosages", ignore_errors=True)
    os.sync()
    settings = {"predictors": str(path), "response": "trait", "calls": "dosage"}
    return workflow("dosages", path, *words, cohort=settings, **sections)


def convert_seconds(path: Path) -> float:
    """Of the whole job, with Python's start."""
    notes = "results/ingest/convert.json"
    return usage(fresh_run(path, "--", notes))["seconds"]["convert"]


def conversion() -> None:
    rows = {}
    sizes = {".bgen": VARIANTS, ".pgen": VARIANTS, ".vcf.gz": TEXT_SLICE, ".bcf": TEXT_SLICE, ".gen": TEXT_SLICE}
    for ending, variants in sizes.items():
        path = cohort(variants, ending)
        convert_seconds(cohort(100, ending))  # compiles the kernels
        ours = convert_seconds(path)
        os.sync()
        theirs = seconds(functools.partial(plink, *plink_input(path), "--make-pgen", "--out", WORK / "made"))
        (WORK / "made.pgen").unlink()
        rows[ending] = {"variants": variants, "catsis": ours, "plink2 --make-pgen": theirs, "ratio": ours / theirs}
    show("Conversion, in seconds", pd.DataFrame(rows).T)


def round1() -> None:
    pgen = cohort(VARIANTS, ".pgen")
    fresh_run(cohort(100, ".pgen"), "--until", "screen")
    results = fresh_run(pgen, "--until", "screen")
    ours = usage(results)["seconds"]["screen"]
    words = [*plink_input(pgen), "--glm", "allow-no-covars", "--out", WORK / "glm"]
    theirs = seconds(lambda: plink(*words), 3)
    print(f"\nRound 1's job: {ours:.3g} s. plink2 --glm: {theirs:.3g} s. Ratio {ours / theirs:.3g}.")
    found = pd.read_csv(results / "screen/scores.tsv", sep="\t")
    expected = pd.read_csv(WORK / "glm.trait.glm.linear", sep="\t")
    np.testing.assert_allclose(np.sqrt(found["chisq"]), expected["T_STAT"].abs(), rtol=1e-5, atol=1e-9)
    print("Every t agrees with PLINK's six digits.", flush=True)


def growth() -> None:
    fresh_run(cohort(100), "--until", "screen")
    times = {count: usage(fresh_run(cohort(count), "--until", "screen"))["seconds"] for count in (SLICE, VARIANTS)}
    table = pd.DataFrame(times).loc[["convert", "screen"]]
    show("Seconds by variants, with each job's start", table.assign(ratio=table[VARIANTS] / table[SLICE]))


def memory() -> None:
    """The default analysis and the mixed model, with each filter that reads all dosages."""
    results = fresh_run(cohort(VARIANTS), filters={"maf": 0.01, "info": 0.3, "hwe": 1e-50}, mixed={"enabled": True})
    runs = [results, *results.glob("evaluate/fold?")]
    table = pd.concat(map(usage, runs)).groupby("rule").agg({"seconds": "sum", "peak_mb": "max"})
    show("The whole run, with its folds", table)


chosen([conversion, round1, growth, memory])
