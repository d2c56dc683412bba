"""Ten times the variants, ten times the samples, and glmnet with no screen at all."""

import os
import resource
import shutil
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from glmnet import LogNet
from harness import WORK, chosen, cohort, load, seconds, show, usage, workflow

from catsis.io.writing.whole_files import read_json
from catsis.paper.search import Search, Trial
from catsis.runner.artifacts import load_round1
from catsis.settings.paper import SearchSettings


def measure(name: str, bed: Path, until: str, **sections: Any) -> None:
    shutil.rmtree(WORK / name, ignore_errors=True)
    results = workflow(name, bed, "--until", until, **sections)
    show(f"{name}: {read_json(results / 'search/search.json')}", usage(results))


def variants() -> None:
    """Round 2 covers every p1 with either grid, and all that follows it sees only D predictors."""
    measure("variants10", cohort("variants10", variants=7_314_420), "select", search={"grid": "coarse-to-fine"})


def samples_forward() -> None:
    measure("samples10-forward", cohort("samples10", samples=40_990), "select", screen={"strategy": "forward"})


def samples_two_round() -> None:
    """On a tenth of the variants. Only `round2` grows with them, and `variants` measures how."""
    bed = cohort("samples10-short", samples=40_990, variants=73_144)
    measure("samples10", bed, "select", search={"grid": "coarse-to-fine", "splits": 50})


def samples_20000() -> None:
    """The set-up of each p1's fits is then most of their time."""
    bed = cohort("samples20000", samples=20_000, variants=20_000)
    measure("samples20000", bed, "select", search={"grid": "coarse-to-fine", "splits": 50})


def coarse_to_fine() -> None:
    """Replay it on the full search that default.py left."""
    run = WORK / "paper-plain/results"
    full = pd.read_csv(run / "search/mspe.tsv", sep="\t").drop(columns="chosen")

    class Replay(Search):
        def trials(self, grid: Any, *_: Any, **__: Any) -> list[Trial]:
            return [Trial(**row) for row in full[full["p1"].isin(grid)].to_dict("records")]

    search = Replay(None, load_round1(run / "screen/round1.npz"), [], SearchSettings(grid="coarse-to-fine"))
    p1, trials = search.conclude(search.first_trials())
    mspe = full.set_index("p1")["mspe"]
    row = {"tried": len(trials), "of": len(mspe), "p1": p1, "best_p1": mspe.idxmin(), "best": mspe.min()}
    show("Coarse-to-fine against the full search", [row | {"excess": mspe[p1] - mspe.min()}])


def glmnet_alone() -> None:
    """One lasso path on as many variants as 85% of the memory holds, at the three copies that glmnet needs."""
    whole = load(cohort("paper"))
    memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    x = np.empty((min(len(whole.predictors), int(0.85 * memory / (24 * whole.n))), whole.n))
    for block in whole.blocks(np.arange(len(x))):
        x[block] = whole.imputed(block)[0]
    taken = seconds(lambda: LogNet().fit(x.T, whole.y.astype(int)))
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    print(f"glmnet on {len(x):,} variants: {taken:.0f} s for one path (cross-validation needs 11), {peak:.1f} GB")


chosen([variants, samples_forward, samples_two_round, samples_20000, coarse_to_fine, glmnet_alone])
