"""The gene tests' level, power and time; the support intervals' coverage; and the heritability of a liability."""

import itertools
import shutil
import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from harness import HERE, SOLVER, WORK, call, chosen, in_parallel, loci_of, seconds, show
from planted import Planted, plant
from public import DATA

from catsis.cohort.cohort import Cohort
from catsis.lmm.genome import Genome
from catsis.lmm.liability import liability_heritability
from catsis.lmm.solvers.choice import compute_grm, solver_for
from catsis.lmm.stage import Setup

sys.path.insert(0, str(HERE.parent / "tests"))

import rare
from ascertained import case_control

TRAITS = {
    "normal": lambda liability: liability,
    "log-normal": np.exp,
    "2% cases": lambda liability: liability > np.quantile(liability, 0.98),
}
EXOME_WIDE = 2.5e-6
PLANTINGS = {"listeria_cross": 100, "yeast_cross": 8, "mice_hs": 5}
FIRST_SEED = 200
"""The intervals' constants were chosen on earlier ones."""
TAGS = 0.2
"""The least r2 of a lead variant with a cause, for the locus to be that cause's."""


def _setup(cohort: Cohort, y: np.ndarray, genome: Genome) -> Setup:
    return Setup.of(compute_grm(Cohort.whole(cohort.matrix, y), SOLVER), genome, None)


def _null_genes(task: tuple[str, int]) -> list[dict[str, Any]]:
    design, seed = task
    cohort, genome, genes = rare.exome(seed, 1500, 4000, design=design)
    rng = np.random.default_rng(seed)
    rows = []
    for name, _ in itertools.product(TRAITS, range(5)):
        p = _setup(cohort, TRAITS[name](rare.liability(rng, cohort, genome, design)), genome).gene_tests(genes)
        counts = {
            f"{test} < {level:g}": (p[test] < level).sum() / level
            for test in ("p_burden", "p_skat", "p")
            for level in (1e-3, 1e-4)
        }
        rows.append({"design": design, "trait": name, "genes": len(p), **counts})
    return rows


def null_genes() -> None:
    sums = (
        in_parallel(_null_genes, itertools.product(rare.DESIGNS, range(4)))
        .groupby(["design", "trait"], sort=False)
        .sum()
    )
    show(
        "Null genes in 1,500 samples: the rates over nominal",
        sums.div(sums["genes"], axis=0).assign(genes=sums["genes"]),
    )


def _planted_genes(task: tuple[str, int]) -> list[dict[str, Any]]:
    """Each variant of 20 genes has an effect. A single variant counts at the same limit, without any correction."""
    signs, seed = task
    cohort, genome, genes = rare.exome(seed, 2000, 20, variants=40)
    rng = np.random.default_rng(seed)
    y = rare.liability(rng, cohort, genome, "unrelated")
    for own in genes:
        y += (0.45 * np.ones(len(own)) if signs == "shared" else 0.65 * rng.choice([-1, 1], len(own))) @ cohort.scores(
            own
        )
    setup = _setup(cohort, y, genome)
    single = setup.select(1e-30).scan.p
    p = setup.gene_tests(genes)["p"]
    return [
        {"signs": signs, "genes": 1, "found": own < EXOME_WIDE, "by a variant": np.nanmin(single[index]) < EXOME_WIDE}
        for own, index in zip(p, genes, strict=True)
    ]


def power() -> None:
    show(
        "Planted genes",
        in_parallel(_planted_genes, itertools.product(("shared", "mixed"), range(10))).groupby("signs").sum(),
    )


def gene_time() -> None:
    cohort, genome, genes = rare.exome(0, 5000, 20_000, common=30_000)
    y = rare.liability(np.random.default_rng(0), cohort, genome, "unrelated")
    setups = []

    def rest() -> None:
        setups.append(setup := Setup.of(compute_grm(Cohort.whole(cohort.matrix, y), threads=2), genome, None))
        selection = setup.loci(0.1).selection
        setup.variance(selection, setup.predictor(selection, 1)[1])

    taken = {"the rest of the stage": seconds(rest), "genes": seconds(lambda: setups[0].gene_tests(genes))}
    show(f"Seconds, for {len(genes):,} genes and {len(cohort.predictors):,} variants", pd.Series(taken))


def _peer_widths(planted: Planted, cohort: Cohort, chromosomes: list[int], name: str) -> np.ndarray:
    """Return those of R/qtl's 1.5-LOD intervals, by Haley-Knott regression every cM."""
    index = cohort.predictors
    calls = pd.DataFrame(cohort.scores(index).T).map({0: "A", 1: "H", 2: "B"}.get)
    sites = pd.DataFrame([planted.genome.chromosomes[index] + 1, planted.genome.positions[index] / 1e6], dtype=object)
    sites.iloc[0] = sites.iloc[0].astype(int)
    markers = pd.concat([sites, calls], ignore_index=True).add_prefix("m")
    table = pd.concat([pd.Series(["", "", *cohort.y], name="y"), markers], axis=1)
    table.to_csv(WORK / name, index=False, na_rep="-")
    script = (
        "suppressMessages(library(qtl)); a <- commandArgs(TRUE);"
        "invisible(capture.output(x <- read.cross('csv', file = a[1], estimate.map = FALSE)));"
        "s <- scanone(calc.genoprob(x, step = 1), method = 'hk');"
        "for (k in a[-1]) cat(diff(range(lodint(s, k)$pos)), '')"
    )
    widths = call("Rscript", "-e", script, WORK / name, *(number + 1 for number in chromosomes)).split()
    (WORK / name).unlink()
    return 1e6 * np.array(widths, float)


def _intervals(task: tuple[str, float, int]) -> list[dict[str, Any]]:
    name, background, seed = task
    planted = plant(name, False, background, seed)
    genome = planted.genome
    cohort = replace(planted.cohort, predictors=np.setdiff1d(planted.cohort.predictors, planted.loci))
    loci = loci_of(cohort, genome)
    rows = []
    for lead, (start, end) in zip(loci.leads, loci.intervals + 1, strict=True):
        causes = planted.loci[
            (genome.chromosomes[planted.loci] == genome.chromosomes[lead]) & (genome.positions[planted.loci] > 0)
        ]
        places = genome.positions[causes[cohort.r2(causes, lead) >= TAGS]]
        if len(places) and end > start:
            holds = ((start <= places) & (places <= end)).any()
            rows.append(
                {"cohort": name, "chrom": genome.chromosomes[lead], "holds": holds, "width": (end - start) / 1e6}
            )
    if rows and name == "listeria_cross" and shutil.which("Rscript"):
        widths = _peer_widths(planted, cohort, [row["chrom"] for row in rows], f"cross{background}-{seed}.csv")
        rows = [row | {"rqtl": width / 1e6} for row, width in zip(rows, widths, strict=True)]
    return rows


def intervals() -> None:
    if not DATA.is_dir():
        print("Skipped the intervals, as CATSIS_TEST_DATA does not hold the public cohorts.")
        return
    WORK.mkdir(exist_ok=True)
    tasks = [
        (name, background, seed)
        for name, count in PLANTINGS.items()
        for background in (0.0, 0.3)
        for seed in range(FIRST_SEED, FIRST_SEED + count)
    ]
    groups = in_parallel(_intervals, tasks).drop(columns="chrom").groupby("cohort", sort=False)
    show("Intervals without the causes; widths in Mb, or cM for the F2", groups.mean().assign(loci=groups.size()))


def _liability(task: tuple[float, float, float, int]) -> list[dict[str, Any]]:
    prevalence, h2, of_covariate, seed = task
    cohort = case_control(seed, 2000, 2000, prevalence, h2, of_covariate)
    found = liability_heritability(solver_for(cohort, compute_grm(cohort, SOLVER)), prevalence)
    return [{"prevalence": prevalence, "h2": h2, "covariate": of_covariate, "share": found.share, "se": found.se}]


def liability() -> None:
    table = in_parallel(_liability, itertools.product((0.01, 0.1), (0.2, 0.5), (0, 0.2), range(10)))
    groups = table.groupby(["prevalence", "h2", "covariate"])
    show("1,000 cases and 1,000 controls", groups.agg(mean=("share", "mean"), sd=("share", "std"), se=("se", "mean")))


if __name__ == "__main__":
    chosen([null_genes, power, gene_time, intervals, liability])
