"""Are the mixed model's loci true? Traits planted in real genotypes, sparse simulated cohorts, and structured nulls."""

import itertools
import shutil
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import call, chosen, cohort, in_parallel, load, loci_of, prepared, show
from planted import LOCI, Planted, plant
from public import DATA
from scipy import stats
from sklearn.metrics import roc_auc_score

from catsis import CatSisClassifier
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.lmm.genome import Genome
from catsis.lmm.loci import Loci
from catsis.lmm.solvers.choice import compute_grm
from catsis.paper import round1
from catsis.paper.forward import forward
from catsis.stats.inflation import inflation
from catsis.stats.linear import logistic

SEEDS = 8
BACKGROUNDS = (0.0, 0.3)
FOUND = 0.4
"""The least r2 of a pick with the planted locus that it finds."""


def _map(planted: Planted, loco: bool | None = None) -> Loci:
    return loci_of(planted.cohort, planted.genome, loco)


def _found(planted: Planted, picks: np.ndarray) -> int:
    return sum(planted.cohort.r2(picks, locus).max(initial=0) >= FOUND for locus in planted.loci)


def _counts(task: tuple[str, bool, float, int]) -> list[dict[str, Any]]:
    planted = plant(*task)
    loci = _map(planted)
    whole = _map(planted, loco=False)
    sets = [each.predictors for each in loci.sets if len(each.predictors)]
    screened = forward(planted.cohort, round1.rank(planted.cohort, round1.scan(planted.cohort, "cat-sis"))).index
    counts = {
        "cohort": task[0],
        "binary": task[1],
        "planted": len(planted.loci),
        "found": _found(planted, loci.leads),
        "found_whole": _found(planted, whole.leads),
        "loci": len(loci.leads),
        "false": planted.is_null[loci.leads].sum(),
        "loci_whole": len(whole.leads),
        "false_whole": planted.is_null[whole.leads].sum(),
        "sets": len(sets),
        "true_sets": sum(np.isin(members, planted.loci).any() for members in sets),
        "forward": len(screened),
        "false_forward": planted.is_null[screened].sum(),
        "inflation": inflation(loci.tests.chisq[planted.is_null]),
        "inflation_whole": inflation(whole.tests.chisq[planted.is_null]),
    }
    return [counts]


def real() -> None:
    if not DATA.is_dir():
        print("Skipped the planted traits, as CATSIS_TEST_DATA does not hold the public cohorts.")
        return
    table = in_parallel(_counts, itertools.product(LOCI, (False, True), BACKGROUNDS, range(SEEDS)))
    groups = table.groupby(["cohort", "binary"], sort=False)
    inflations = ["inflation", "inflation_whole"]
    totals = groups.sum().drop(columns=inflations)
    show("Traits planted in real genotypes. `_whole` is with `loco: false`", totals)
    show("In all", totals.sum())
    by_kind = totals.groupby("binary")[["planted", "found", "loci", "false", "sets", "true_sets"]].sum()
    show("By kind of trait", by_kind.assign(true_share=by_kind["true_sets"] / by_kind["sets"]))
    show("The share of the loci that are false", totals["false"] / totals["loci"])
    show("Inflation on the chromosomes without effects", groups[inflations].agg(["mean", "min", "max"]))


def _write_genotypes(path: Path, tested: Cohort, index: np.ndarray) -> None:
    """In BIMBAM's format. GEMMA fills a missing call with the mean, as we do."""
    labels = pd.MultiIndex.from_product([index, ["A"], ["T"]])
    pd.DataFrame(tested.scores(index), labels).to_csv(path, header=False, na_rep="NA", float_format="%g")


def _gemma_scan(tested: Cohort, genome: Genome) -> pd.Series:
    """Return GEMMA's chi-squares, each chromosome's under GEMMA's kinship of the others."""
    common = compute_grm(tested).predictors
    parts = []
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        np.savetxt(scratch / "y", tested.y)
        _write_genotypes(scratch / "common", tested, common)
        gemma = ["gemma", "-p", "y", "-maf", 0, "-miss", 1, "-r2", 1]
        for chromosome in np.unique(genome.chromosomes):
            np.savetxt(scratch / "others", common[genome.chromosomes[common] != chromosome], fmt="%d")
            _write_genotypes(scratch / "own", tested, np.flatnonzero(genome.chromosomes == chromosome))
            call(*gemma, "-g", "common", "-snps", "others", "-gk", 2, "-o", "k", cwd=scratch)
            call(*gemma, "-g", "own", "-k", "output/k.sXX.txt", "-lmm", 3, "-o", "scan", cwd=scratch)
            parts.append(pd.read_csv(scratch / "output/scan.assoc.txt", sep="\t", index_col="rs")["p_score"])
    p = pd.concat(parts)
    return pd.Series(stats.t.isf(p / 2, tested.n - 2) ** 2, p.index)


def _beside_gemma(name: str) -> list[dict[str, Any]]:
    planted = plant(name, False, BACKGROUNDS[-1], 0)
    tested = prepared(planted.cohort, np.ones(planted.cohort.n, bool))[0]
    loci = loci_of(tested, planted.genome, ancestry=False)
    theirs = _gemma_scan(tested, planted.genome)
    ours = pd.Series(loci.tests.chisq).dropna()
    theirs, ours = theirs.align(ours, join="inner")
    worst = (abs(ours - theirs) / np.maximum(theirs, 1)).max()
    return [
        {"cohort": name, "tests": len(ours), "r": ours.corr(theirs), "sums": ours.sum() / theirs.sum(), "worst": worst}
    ]


def gemma() -> None:
    if not DATA.is_dir() or not shutil.which("gemma"):
        print("Skipped the comparison, which needs gemma and the public cohorts.")
        return
    show("Our chi-squares beside GEMMA's, with each chromosome left out", in_parallel(_beside_gemma, LOCI))


def _sparse(seed: int) -> list[dict[str, float]]:
    whole = load(cohort(f"planted{seed}", samples=4000, variants=30_000, causal=10, effect=0.35, seed=seed))
    x = whole.scores(whole.predictors).T.astype(np.float32)
    train = np.arange(4000) < 2000
    models = {
        "forward": CatSisClassifier(strategy="forward", method="lasso", measure="deviance"),
        "mixed": CatSisClassifier(method="mixed"),
    }
    row = {}
    for name, model in models.items():
        eta = model.fit(x[train], whole.y[train]).decision_function(x[~train])
        row[name] = roc_auc_score(whole.y[~train], eta)
        row[f"{name}_slope"] = logistic(eta[None], whole.y[~train]).coefficients[0]
    return [row]


def sparse() -> None:
    table = in_parallel(_sparse, range(1, 7))
    show("Sparse planted cohorts: test AUC and calibration", pd.concat([table, table.mean().to_frame("mean").T]))


def _null(seed: int) -> list[dict[str, bool]]:
    rng = np.random.default_rng(seed)
    small = np.arange(1000) < 200
    x = rng.binomial(2, np.where(small, 0.3, 0.05), (500, 1000)).astype(float)
    null = Cohort.whole(Matrix.of_scores([x]), rng.random(1000) < np.where(small, 0.5, 0.05))
    cohorts = {"with the covariate": replace(null, covariates=small[None] * 1.0), "without it": null}
    genome = Genome.unmapped(null)
    return [{name: not len(loci_of(each, genome).leads) for name, each in cohorts.items()}]


def nulls() -> None:
    show("Of 50 nulls in two populations, those without a locus", in_parallel(_null, range(50)).sum())


if __name__ == "__main__":
    chosen([real, gemma, sparse, nulls])
