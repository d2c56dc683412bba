"""Each stage beside the fastest thing that a user could run instead, on a cohort of the paper's size."""

import functools
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from harness import CORES, HERE, WORK, call, chosen, cohort, load, seconds, show, usage, workflow
from joblib import Parallel, delayed, parallel_config
from sklearn.linear_model import LogisticRegression
from threadpoolctl import threadpool_limits

from catsis.io.store.store import Store
from catsis.paper.round1 import rank, scan
from catsis.paper.round2 import round2
from catsis.paper.search import Search
from catsis.runner.artifacts import load_cohort, load_round1
from catsis.settings.paper import SearchSettings

BED = cohort("paper")
SOLVERS = {
    "newton-cholesky, tol 1e-4": {"solver": "newton-cholesky"},
    "newton-cg, tol 1e-6": {"solver": "newton-cg", "tol": 1e-6},
    "lbfgs, tol 1e-6": {"tol": 1e-6},
    "lbfgs, tol 1e-5": {"tol": 1e-5},
    "lbfgs, tol 1e-4": {},
    "lbfgs in float32, tol 1e-6": {"tol": 1e-6, "dtype": np.float32},
    "lbfgs in float32, tol 1e-5": {"tol": 1e-5, "dtype": np.float32},
}
PEER_P1 = (30, 140, 250, 360, 470)
PEER_SPLITS = 8
TIMED_SPLITS = 50
TURNS = 3
"""The search and its peer take turns, as a shared machine's speed drifts."""
CONVERGED = 3e-5
"""How far a mean squared error may lie from the optimum's. Ours keep within this."""


def compare(work: str, ours: float, peer: str, theirs: float) -> None:
    print(
        f"{work}: {ours:.3g} s. {peer}: {theirs:.4g} s. Ratio {ours / theirs:.3g}, or 1/{theirs / ours:.4g}.",
        flush=True,
    )


def installed(program: str) -> bool:
    found = shutil.which(program) is not None
    if program == "Rscript" and found:
        found = "TRUE" in call("Rscript", "-e", 'requireNamespace("glmnet", quietly = TRUE) == 1')
    if not found:
        print(f"Skipped a comparison, as {program} is not installed.")
    return found


@functools.cache
def default_run() -> Path:
    """Run everything with the defaults, from nothing."""
    shutil.rmtree(WORK / "paper", ignore_errors=True)
    print(f"The run up to `summary`: {seconds(lambda: workflow('paper', BED, '--until', 'summary')):.0f} s")
    show("By rule", usage(WORK / "paper/results"))
    return WORK / "paper/results"


def search_seconds(results: Path) -> float:
    return usage(results)["seconds"][["round2", "mspe", "search"]].sum()


def round1() -> None:
    times = [
        usage(workflow("round1", BED, "--until", "screen", "--redo", "screen"))["seconds"]["screen"] for _ in range(7)
    ]
    if installed("plink1.9"):
        words = ("--bfile", BED.with_suffix(""), "--model", "trend-only", "--threads", CORES, "--out", WORK / "plink")
        compare("Round 1's job", np.median(times), "plink1.9", seconds(lambda: call("plink1.9", *words), 7))
        theirs = pd.read_csv(WORK / "plink.model", sep=r"\s+")
        ours = pd.read_csv(WORK / "round1/results/screen/scores.tsv", sep="\t")
        np.testing.assert_allclose(ours["chisq"], theirs["CHISQ"], rtol=6e-4, atol=1e-9)

    def read() -> None:
        with BED.open("rb", buffering=0) as file:
            buffer = bytearray(1 << 20)
            while file.readinto(buffer):
                pass

    whole = load(BED)
    compare(
        "Round 1's kernel",
        seconds(lambda: scan(whole, "cat-sis", CORES), 15),
        "Reading the file",
        seconds(read, 15),
    )
    for statistic in ("dc-sis", "hlw-sis", "mmle"):
        print(f"A scan by {statistic}: {seconds(functools.partial(scan, whole, statistic, CORES), 3):.2f} s")


def second_round() -> None:
    whole = load(BED)
    first = rank(whole, scan(whole, "cat-sis", CORES))
    block = whole.standardised(np.arange(16_384), np.float32)
    basis = np.ones((whole.n, first.size), np.float32)
    with threadpool_limits(CORES):  # in blocks, as the whole matrix would take 12 GB
        product = seconds(lambda: block @ basis, 45) * len(whole.predictors) / len(block)
    compare("Round 2 for every p1", seconds(lambda: round2(whole, first, None, CORES)), "One float32 product", product)


def search() -> None:
    results = default_run()
    whole = load_cohort(results / "ingest/cohort.npz", Store(results / "ingest/store"))
    first = load_round1(results / "screen/round1.npz")
    found = Search(whole, first, [round2(whole, first, None, CORES)], SearchSettings())
    y = whole.y
    mspe = pd.read_csv(results / "search/mspe.tsv", sep="\t", index_col="p1")["mspe"]
    designs = {p1: whole.standardised(found.screen(p1).index).T.copy() * np.sqrt(whole.n) for p1 in PEER_P1}

    in_float32 = {p1: x.astype(np.float32) for p1, x in designs.items()}

    def error(x: np.ndarray, mask: np.ndarray, options: dict) -> float:
        model = LogisticRegression(max_iter=10_000, **options).fit(x[mask], y[mask])
        return np.mean((y[~mask] - model.predict_proba(x[~mask])[:, 1]) ** 2)

    def errors(options: dict, splits: int = PEER_SPLITS) -> tuple[np.ndarray, float]:
        """Return each design's mean error, and the seconds for each fit, with a process on each core."""
        options = dict(options)
        own = in_float32 if options.pop("dtype", None) else designs
        tasks = [(x, mask) for x in own.values() for mask in found.training[:splits]]
        started = time.perf_counter()
        each = pool(delayed(error)(*task, options) for task in tasks)
        return np.reshape(each, (len(designs), -1)).mean(axis=1), (time.perf_counter() - started) / len(tasks)

    with parallel_config("loky", inner_max_num_threads=1), Parallel(CORES) as pool:
        optimum = errors({"solver": "newton-cholesky", "tol": 1e-10})[0]
        converged = {}
        for name, options in SOLVERS.items():
            found_errors, each = errors(options)
            gap = np.abs(found_errors - optimum).max()
            print(f"scikit-learn ({name}): {each:.3f} s a fit, and {gap:.1e} from the optimum.")
            if gap < CONVERGED:
                converged[name] = each
        best = min(converged, key=converged.__getitem__)
        for _ in range(TURNS):
            theirs = errors(SOLVERS[best], TIMED_SPLITS)[1] * 200 * len(mspe)
            ours = search_seconds(workflow("paper", BED, "--until", "search", "--redo", "search"))
            compare("The search stage", ours, f"scikit-learn ({best})", theirs)
    exact = {trial.p1: trial.mspe for trial in found.trials(list(designs), np.float64)}
    print(f"Our MSPEs are within {max(abs(mspe[p1] - exact[p1]) for p1 in designs):.1e} of a strict float64 fit's.")
    if installed("Rscript"):
        np.savetxt(WORK / "split.tsv", np.column_stack([y, designs[250]])[found.training[0]], "%.8g", "\t")
        each = float(call("Rscript", HERE / "peers.R", "glm", WORK / "split.tsv"))
        compare("The search stage", ours, f"R's glm.fit (one fit timed, {each:.1f} s)", each * 200 * len(mspe))


def fit() -> None:
    if installed("Rscript"):
        results = default_run()
        each = float(call("Rscript", HERE / "peers.R", "cv", results / "select/design.tsv", results / "fit/folds.tsv"))
        compare(
            "The fit stage",
            usage(results)["seconds"]["fit"],
            f"cv.glmnet (10 of 102 timed, {each:.2f} s each)",
            102 * each,
        )


def forward() -> None:
    results = workflow("forward", BED, "--until", "search", "--redo", "search", screen={"strategy": "forward"})
    two_rounds = search_seconds(default_run())
    compare("Forward screening", usage(results)["seconds"]["search"], "The two-round search stage", two_rounds)


def vcf() -> None:
    if not installed("plink2"):
        return
    call("plink2", "--bfile", BED.with_suffix(""), "--chr", "1-6", "--export", "vcf", "--out", WORK / "part")
    call("plink2", "--bfile", BED.with_suffix(""), "--chr", "1-6", "--export", "vcf", "bgz", "--out", WORK / "part")
    for path in (WORK / "part.vcf", WORK / "part.vcf.gz"):
        shutil.rmtree(WORK / "vcf", ignore_errors=True)
        ours = usage(workflow("vcf", path, "--", "results/ingest/convert.json"))["seconds"]["convert"]
        words = ("--vcf", path, "--make-bed", "--threads", CORES, "--out", WORK / "plink")
        compare(
            f"Converting {path.name} (6 chromosomes)",
            ours,
            "plink2",
            seconds(functools.partial(call, "plink2", *words)),
        )
        path.unlink()


def nothing_to_do() -> None:
    default_run()
    (WORK / "empty").mkdir(exist_ok=True)
    (WORK / "empty/Snakefile").write_text("")
    empty = seconds(lambda: call(sys.executable, "-m", "snakemake", "--cores", CORES, cwd=WORK / "empty"), 9)
    compare(
        "A rerun with nothing to do",
        seconds(lambda: workflow("paper", BED, "--until", "summary"), 9),
        "An empty Snakefile",
        empty,
    )


chosen([round1, second_round, vcf, search, fit, forward, nothing_to_do])
