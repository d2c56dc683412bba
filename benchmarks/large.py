"""The iterative solver: beside BOLT-LMM and GBLUP, at 100,000 samples, and beside the dense one on real cohorts."""

import os
import resource
import shutil
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import CORES, HERE, WORK, call, chosen, in_parallel, load, seconds, show, usage, workflow
from planted import mapped_cohort
from predictors import Mapped
from public import DATA, read_cohort
from scipy.sparse.linalg import LinearOperator, cg

from catsis.cohort.cohort import Cohort
from catsis.config.load import read_config, resolve
from catsis.io.store.store import Store
from catsis.lmm.genome import Genome
from catsis.lmm.limits import NONADDITIVE_AFFORDABLE, NONADDITIVE_UP_TO
from catsis.lmm.loci import Loci
from catsis.models.outputs import Weights
from catsis.runner.artifacts import load_cohort
from catsis.runner.costs import Workload
from catsis.traits import trait_of

PLANTED_HERITABILITY = 0.4
REAL = [("mice_hs", "hdl"), ("mice_hs", "black"), ("yeast_cross", "Maltose"), ("yeast_cross", "Copper")]
REAL += [("soybean_nam", "height"), ("soybean_nam", "protein")]
LEADING = 5
SAME_REGION = 0.5
"""The r2 of a leading region's first pick with any pick of the other solver."""


def families(samples: int, variants: int) -> Path:
    prefix = WORK / f"families-{samples}x{variants}"
    WORK.mkdir(parents=True, exist_ok=True)
    if not prefix.with_suffix(".truth.tsv").exists():
        call(sys.executable, HERE / "families.py", prefix, "--samples", samples, "--variants", variants)
    return prefix.with_suffix(".bed")


def _table(path: Path) -> pd.DataFrame:
    return pd.read_csv(path, sep="\t")


def _until(name: str, bed: Path, *files: str, shards: int = 1) -> float:
    """Return the seconds of the command that makes those files, with the iterative solver."""
    sections = {
        "cohort": {"predictors": str(bed), "phenotypes": str(bed.with_suffix(".pheno")), "response": "y"},
        "mixed": {"enabled": True, "solver": "iterative"},
        "compute": {"variant_shards": shards},
    }
    return seconds(lambda: workflow(name, bed, "--", *(f"results/mixed/{file}" for file in files), **sections))


def _findings(results: Path) -> dict[str, Any]:
    scores = _table(results / "mixed/scores.tsv")
    loci = _table(results / "mixed/loci.tsv")
    return {
        "heritability": _table(results / "mixed/variance.tsv")["share"][0],
        "even chromosomes' mean chi-square": scores["chisq"][scores["chrom"] % 2 == 0].mean(),
        "loci": len(loci),
        "loci on even chromosomes": (loci["chrom"] % 2 == 0).sum(),
    }


def bolt() -> None:
    """Two shards make the heritability and the scan jobs of their own. The times are from the bed, with all starts."""
    bed = families(40_000, 44_000)
    shutil.rmtree(WORK / "bolt", ignore_errors=True)
    scan = _until("bolt", bed, "shards/tests.1-of-2.npz", "shards/tests.2-of-2.npz", shards=2)
    stage = scan + _until("bolt", bed, "loci.tsv", shards=2)
    results = WORK / "bolt/results"
    show(f"The scan took {scan:.0f} s, and the whole stage {stage:.0f} s", usage(results))
    show("Findings", [_findings(results)])
    if not shutil.which("bolt"):
        print("Skipped the comparison, as bolt is not installed.")
        return
    words = [f"--bfile={bed.with_suffix('')}", f"--phenoFile={bed.with_suffix('.pheno')}", "--phenoCol=y"]
    words += ["--lmmInfOnly", "--verboseStats", f"--numThreads={CORES}", f"--statsFile={WORK / 'bolt.stats'}"]
    settings = {**os.environ, "OPENBLAS_NUM_THREADS": "1"}  # threads within its threads would double its time
    theirs = seconds(lambda: (WORK / "bolt.log").write_text(call("bolt", *words, env=settings)))
    ours = _table(results / "mixed/scores.tsv")["chisq"]
    chisq = _table(WORK / "bolt.stats")["CHISQ_BOLT_LMM_INF"]
    print(f"BOLT-LMM took {theirs:.0f} s. Ratios: {scan / theirs:.3f} for the scan, {stage / theirs:.3f} for all.")
    print(
        f"The chi-squares correlate at {ours.corr(chisq):.5f}, and their sums' ratio is {ours.sum() / chisq.sum():.4f}."
    )


def _run(folder: Path, *words: str) -> float:
    return seconds(lambda: call(sys.executable, "-m", "catsis", "run", "--cores", CORES, *words, cwd=folder))


def _stage(samples: int, response: str) -> tuple[Path, float]:
    """Return a folder that `init` has set up, and the seconds from the bed to the end of the stage `mixed`."""
    bed = families(samples, 100_000)
    folder = WORK / f"large-{samples}-{response}"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    files = (bed, "--phenotypes", bed.with_suffix(".pheno"))
    call(sys.executable, "-m", "catsis", "init", *files, "--response", response, cwd=folder)
    taken = _run(folder, "--", "results/mixed/loci.tsv")
    show(f"{response} in {samples:,} samples: {taken:.0f} s for the stage", [_findings(folder / "results")])
    return folder, taken


def _to_the_report(folder: Path, so_far: float) -> None:
    taken = so_far + _run(folder)
    results = folder / "results"
    config = resolve([read_config(folder / "study.yaml")], "study.yaml")
    size = Workload(config, 100_000, 100_000)
    in_folds = pd.concat(usage(fold) for fold in results.glob("evaluate/fold?")).groupby("rule")
    table = usage(results).join(in_folds.agg(folds_seconds=("seconds", "sum"), folds_peak_mb=("peak_mb", "max")))
    table["mem_mb"] = [size.memory_mb(rule, CORES) for rule in table.index]
    show(f"{taken / 60:.0f} min to the report", table)
    largest = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1024
    print(f"Snakemake looks at a job's memory every 30 s. By the kernel's count the largest had {largest:,.0f} MB.")
    show("Held out", _table(results / "heldout.tsv"))


def quantitative() -> None:
    """With a tenth of the samples first. The loci grow with the samples, too."""
    tenth = _stage(10_000, "y")[1]
    folder, taken = _stage(100_000, "y")
    print(f"Ten times the samples take {taken / tenth:.1f} times as long.")
    _to_the_report(folder, taken)


def binary() -> None:
    _to_the_report(*_stage(100_000, "case"))


def nonadditive() -> None:
    """What `mixed.nonadditive` adds, at the most samples for which `init` turns it on, and at its own limit."""
    for samples in (NONADDITIVE_AFFORDABLE, NONADDITIVE_UP_TO):
        bed = families(samples, 44_000)
        name = f"nonadditive-{samples}"
        shutil.rmtree(WORK / name, ignore_errors=True)
        sections = {
            "cohort": {"predictors": str(bed), "phenotypes": str(bed.with_suffix(".pheno")), "response": "y"},
            "mixed": {"enabled": True, "nonadditive": True},
            "screen": {"strategy": "single"},  # the predictions wait for the paper's models
            "fit": {"alphas": [0.5]},
            "evaluate": {"folds": 0},
        }
        files = ("results/mixed/interactions.tsv", "results/predictions.tsv")
        table = usage(workflow(name, bed, "--", *files, **sections))
        size = Workload(resolve([sections], name), samples, 44_000)
        table["mem_mb"] = [size.memory_mb(rule, CORES) for rule in table.index]
        show(f"{samples:,} samples", table)
        print(f"The stage takes {1 + table['seconds']['nonadditive'] / table['seconds']['mixed']:.1f} times as long.")


def _scores(cohort: Cohort, index: np.ndarray, means: np.ndarray, weights: np.ndarray) -> np.ndarray:
    total = np.zeros(cohort.n)
    for block in cohort.blocks(np.arange(len(index))):
        total += weights[block] @ np.nan_to_num(cohort.scores(index[block]) - means[block, None])
    return total


def _heldout_r(predictor: Weights, new: Cohort) -> float:
    scores = _scores(new, predictor.index, predictor.means, predictor.model.coefficients)
    return float(np.corrcoef(scores, new.y)[0, 1])


def _gblup_r(training: Cohort, new: Cohort) -> float:
    """By SciPy's conjugate gradients, and with the true heritability."""
    blocks = training.blocks(training.predictors)
    ratio = PLANTED_HERITABILITY / (1 - PLANTED_HERITABILITY) * training.n / len(training.predictors)

    def times(vector: np.ndarray) -> np.ndarray:
        units = (training.standardised(block, np.float32) for block in blocks)
        return vector + ratio * sum((unit @ vector.astype(np.float32)) @ unit for unit in units)

    dual, failed = cg(LinearOperator((training.n,) * 2, times), training.y - training.y.mean(), rtol=1e-3)
    assert not failed
    moments = training.moments(training.predictors)
    weights = np.concatenate([training.standardised(block) @ dual for block in blocks]) / moments.spreads
    return float(np.corrcoef(_scores(new, training.predictors, moments.means, weights), new.y)[0, 1])


def predictor() -> None:
    """A fifth of the families are held out whole."""
    bed = families(40_000, 44_000)
    traits = _table(bed.with_suffix(".pheno"))
    cohort = Cohort.whole(load(bed).matrix, traits["y"].to_numpy())
    is_new = traits["FID"].factorize()[0] % 5 == 0
    training = cohort.subset(~is_new)
    new = cohort.subset(is_new)
    genome = Genome.of_store(Store(WORK / f"{bed.stem}.store"))
    ours = _heldout_r(Mapped(training, genome, "iterative", CORES).predictor, new)
    best = traits[is_new]["genetic"].corr(traits[is_new]["y"])
    print(f"Held-out r: {ours:.3f}, GBLUP's {_gblup_r(training, new):.3f}, and the true genetic value's {best:.3f}.")


def _real(name: str, trait: str) -> tuple[Cohort, Genome]:
    if name == "soybean_nam":
        folder = WORK / f"soybean-{trait}"
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        files = (DATA / name / "gen.qa.csv.gz", "--phenotypes", DATA / name / "data.line.qa.csv.gz")
        call(sys.executable, "-m", "catsis", "init", *files, "--response", trait, cwd=folder)
        call(sys.executable, "-m", "catsis", "run", "--cores", 1, "--until", "ingest", cwd=folder)
        store = Store(folder / "results/ingest/store")
        return load_cohort(folder / "results/ingest/cohort.npz", store), Genome.of_store(store)
    cohort, genome = mapped_cohort(name)
    genotypes, phenotypes = read_cohort(name)
    y = phenotypes.reindex(genotypes.index)[trait].to_numpy(float)
    is_known = np.isfinite(y)
    return replace(cohort.subset(is_known), y=y[is_known], trait=trait_of(y[is_known])), genome


def _regions_shared(cohort: Cohort, loci: Loci, other: Loci) -> str:
    """Of the regions with the least p-values in the scan."""
    best_first = np.argsort(loci.tests.p[np.searchsorted(cohort.predictors, loci.leads)], kind="stable")
    leaders = loci.leads[best_first[np.sort(np.unique(loci.regions[best_first], return_index=True)[1])]][:LEADING]
    shared = [cohort.r2(other.leads, pick).max(initial=0) >= SAME_REGION for pick in leaders]
    return f"{sum(shared)} of {len(leaders)}"


def _both_solvers(task: tuple[str, str]) -> list[dict[str, Any]]:
    cohort, genome = _real(*task)
    is_new = np.random.default_rng(1).random(cohort.n) < 0.2
    training = cohort.subset(~is_new)
    rows = []
    found = []
    for solver in ("dense", "iterative"):
        started = time.process_time()
        found.append(Mapped(training, genome, solver, 1))
        rows.append({"cohort": task[0], "trait": task[1], "solver": solver, "seconds": time.process_time() - started})
    for row, own, other in zip(rows, found, reversed(found), strict=True):
        row["heritability"] = own.variance().heritability.share
        row["loci"] = len(own.loci.leads)
        row["leading regions that the other has"] = _regions_shared(training, own.loci, other.loci)
        row["r of the chi-squares"] = pd.Series(own.loci.tests.chisq).corr(pd.Series(other.loci.tests.chisq))
        row["held-out r"] = _heldout_r(own.predictor, cohort.subset(is_new))
    return rows


def beside_dense() -> None:
    show("Both solvers, trained on four fifths of the samples", in_parallel(_both_solvers, REAL))


if __name__ == "__main__":
    chosen([bolt, predictor, beside_dense, quantitative, binary, nonadditive])
