"""Run a design through the workflow's own screens, and tabulate it beside the paper."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from catsis.arrays import Ints
from catsis.cohort.cohort import Cohort
from catsis.cohort.matrix import Matrix
from catsis.files.writing.tsv import by_column, write_table
from catsis.parallel import thread_map
from catsis.screening.marginal import levels_differ, ranking_keys, scan
from catsis.screening.screened import DECIMALS
from catsis.simulation.designs import DESIGNS
from catsis.simulation.plot import plot_simulation
from catsis.simulation.printed import MEAN_SIZE, SHARES
from catsis.wording import aligned

SIZES = (10, 15, 20)


def causal_ranks(design: int, seed: int, replicate: int) -> Ints:
    """Return [statistic, causal predictor]. Ties fall at random, as file order would favour the causal ones."""
    rng, plan = np.random.default_rng([seed, design, replicate]), DESIGNS[design]
    x, y = plan.draw(rng)
    cohort, lot, ranks = Cohort.whole(Matrix.of_scores([x]), y), rng.permutation(len(x)), []
    for statistic in plan.statistics:
        scores = scan(cohort, statistic, label="")
        keys = np.round(ranking_keys(scores, levels_differ(scores)), DECIMALS)
        ranks.append(np.argsort(np.lexsort((lot, -keys)))[: plan.causal] + 1)
    return np.array(ranks)


def _tables(design: int, ranks: Ints) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    sizes, inclusion, replicates = [], [], len(ranks)
    for own, statistic in zip(ranks.swapaxes(0, 1), DESIGNS[design].statistics, strict=True):
        least = own.max(axis=1)
        sizes.append({
            "statistic": statistic, "mean": least.mean(), "se": least.std(ddof=1) / np.sqrt(replicates),
            "median": np.median(least), "paper": MEAN_SIZE[design].get(statistic),
        })  # fmt: skip
        for d in SIZES:
            printed = SHARES.get((design, statistic, d))
            inclusion += [
                {
                    "statistic": statistic, "d": d, "predictor": f"X{j + 1}", "share": share,
                    "se": np.sqrt(share * (1 - share) / replicates), "paper": printed and printed[j],
                }
                for j, share in enumerate((own <= d).mean(axis=0))
            ]  # fmt: skip
    return sizes, inclusion


def simulate(design: int, folder: Path, replicates: int, seed: int, threads: int) -> str:
    """Write the tables and the plot, and return a summary to print."""
    folder.mkdir(parents=True, exist_ok=True)
    ranks = thread_map(partial(causal_ranks, design, seed), range(replicates), threads, f"Simulation {design}")
    sizes, inclusion = _tables(design, np.array(list(ranks)))
    write_table(folder / "minimum_model_size.tsv", by_column(sizes))
    write_table(folder / "inclusion.tsv", by_column(inclusion))
    plot_simulation(folder, f"Simulation {design}, {replicates} replicates", sizes, inclusion)
    rows = [
        [row["statistic"], *(f"{row[key]:.1f}" if row[key] else "-" for key in ("mean", "se", "paper"))]
        for row in sizes
    ]
    table = aligned([["statistic", "mean", "se", "paper"], *rows])
    return f"Mean minimum model size:\n{table}\n\nResults: {folder.absolute()}"
