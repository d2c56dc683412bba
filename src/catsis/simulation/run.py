"""Run a design through the workflow's own screens, and tabulate it beside the paper."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.genotypes.matrix import Matrix
from catsis.io.writing.tsv import by_column, write_table
from catsis.paper.round1 import levels_differ, ranking_keys, scan
from catsis.paper.screened import DECIMALS
from catsis.parallel import thread_map
from catsis.simulation.designs import DESIGNS
from catsis.simulation.plot import plot_simulation
from catsis.simulation.printed import MEAN_SIZE, SHARES
from catsis.wording import aligned

SIZES = (10, 15, 20)


def causal_ranks(design: int, seed: int, replicate: int) -> Ints:
    """Return [statistic, causal predictor]. Ties fall at random, as file order would favour the causal ones."""
    rng = np.random.default_rng([seed, design, replicate])
    plan = DESIGNS[design]
    x, y = plan.draw(rng)
    cohort = Cohort.whole(Matrix.of_scores([x]), y)
    lot = rng.permutation(len(x))
    ranks = []
    for statistic in plan.statistics:
        scores = scan(cohort, statistic, label="")
        keys = np.round(ranking_keys(scores, levels_differ(scores)), DECIMALS)
        ranks.append(np.argsort(np.lexsort((lot, -keys)))[: plan.causal] + 1)
    return np.array(ranks)


def _size_row(design: int, statistic: str, ranks: Ints) -> dict[str, Any]:
    """`ranks` is [replicate, causal predictor]."""
    least = ranks.max(axis=1)
    return {
        "statistic": statistic,
        "mean": least.mean(),
        "se": least.std(ddof=1) / np.sqrt(len(ranks)),
        "median": np.median(least),
        "paper": MEAN_SIZE[design].get(statistic),
    }


def _inclusion_rows(design: int, statistic: str, ranks: Ints, d: int) -> list[dict[str, Any]]:
    printed = SHARES.get((design, statistic, d))
    return [
        {
            "statistic": statistic,
            "d": d,
            "predictor": f"X{j + 1}",
            "share": share,
            "se": np.sqrt(share * (1 - share) / len(ranks)),
            "paper": printed[j] if printed else None,
        }
        for j, share in enumerate((ranks <= d).mean(axis=0))
    ]


def simulate(design: int, folder: Path, replicates: int, seed: int, threads: int) -> str:
    """Write the tables and the plot, and return a summary to print."""
    folder.mkdir(parents=True, exist_ok=True)
    ranks = thread_map(partial(causal_ranks, design, seed), range(replicates), threads, f"Simulation {design}")
    sizes = []
    inclusion = []
    for own, statistic in zip(np.stack(list(ranks), axis=1), DESIGNS[design].statistics, strict=True):
        sizes.append(_size_row(design, statistic, own))
        for d in SIZES:
            inclusion += _inclusion_rows(design, statistic, own, d)
    write_table(folder / "minimum_model_size.tsv", by_column(sizes))
    write_table(folder / "inclusion.tsv", by_column(inclusion))
    plot_simulation(folder, f"Simulation {design}, {replicates} replicates")
    figures = ("mean", "se", "paper")
    rows = [[row["statistic"], *(f"{row[key]:.1f}" if row[key] else "-" for key in figures)] for row in sizes]
    table = aligned([["statistic", *figures], *rows])
    return f"Mean minimum model size:\n{table}\n\nResults: {folder.absolute()}"
