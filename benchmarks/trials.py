"""Field trials: known heritabilities in four designs, uneven replication, two real trials, and the time they take."""

import logging
import subprocess
import sys
import tempfile
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from harness import HERE, SOLVER, chosen, in_parallel, seconds, show
from public import DATA

from catsis.cohort.trials.equations import Layout
from catsis.cohort.trials.fit import TrialFit
from catsis.evaluation.folds import outer_folds
from catsis.evaluation.heldout import out_of_fold

sys.path.insert(0, str(HERE.parent / "tests"))
import field_trials
from confounded import fitted
from helpers import ingest

COHORTS = 40
PLANTED = 0.3
POTATO = {
    "predictors": DATA / "potato_trials/geno2.csv.gz",
    "phenotypes": str(DATA / "potato_trials/pheno2.csv"),
    "tables": {"samples": "columns"},
    "response": "Yield.Mg.ha",
    "environment": "env",
    "ploidy": 4,
}
SOYBEAN = {
    "predictors": DATA / "soybean_nam/gen.qa.csv.gz",
    "phenotypes": str(DATA / "soybean_nam/data.line.qa.csv.gz"),
    "response": "yield",
    "environment": "environ",
    "blocks": "set",
}


def _cell(task: tuple[str, float, int]) -> list[dict[str, Any]]:
    name, heritability, seed = task
    rng = np.random.default_rng([seed, list(field_trials.DESIGNS).index(name)])
    x, table, _ = field_trials.simulated(rng, field_trials.DESIGNS[name], heritability)
    figures = field_trials.analysed(x, table, 0 if heritability else 5, SOLVER)
    return [{"design": name, "truth": heritability, **figures, "any_locus": figures["loci"] > 0}]


def designs() -> None:
    table = in_parallel(_cell, product(field_trials.DESIGNS, (0.0, PLANTED), range(COHORTS)))
    show(f"Means of {COHORTS} cohorts", table.groupby(["design", "truth"]).mean())


def _least_squares(roster: Any) -> Any:
    """Return the roster with each line's effect beside those of the environments, and all lines counting alike."""
    found = roster.trial.found
    layout = found.records.layout
    y = found.records.y
    values = np.zeros(layout.lines.max() + 1)
    for _ in range(500):
        effects = np.bincount(layout.environments, y - values[layout.lines]) / np.bincount(layout.environments)
        values = np.bincount(layout.lines, y - effects[layout.environments]) / np.bincount(layout.lines)
    return replace(roster, cohort=replace(roster.cohort, y=values[found.lines[roster.cohort.samples]], noise=None))


def _held_out(store: Any, roster: Any, folds: np.ndarray) -> np.ndarray:
    parts = [fitted(store, roster, folds != fold, SOLVER)[2] for fold in range(1, folds.max() + 1)]
    return out_of_fold(folds, None, parts, to_judge=False)[1]["mixed"]


def _uneven(seed: int) -> list[dict[str, Any]]:
    x, table, truth = field_trials.simulated(np.random.default_rng(seed), field_trials.uneven, PLANTED)
    with tempfile.TemporaryDirectory() as folder:
        store, roster = ingest(folder, **field_trials.write(Path(folder), x, table))
        folds = outer_folds(roster.cohort, 5, 1)
        rosters = {"ours": roster, "least squares": _least_squares(roster)}
        return [{name: np.corrcoef(_held_out(store, own, folds), truth)[0, 1] for name, own in rosters.items()}]


def uneven() -> None:
    show("One record against twelve: held-out r with the truth", in_parallel(_uneven, range(10)).agg(["mean", "sem"]))


def _within_environments(roster: Any, predictions: np.ndarray, folds: np.ndarray) -> float:
    """Return the mean r with the lines' own means in each environment and fold, by the number of lines."""
    found = roster.trial.found
    of_lines = pd.DataFrame({"prediction": predictions, "fold": folds}, found.lines[roster.cohort.samples])
    records = found.records
    table = pd.DataFrame({"line": records.lines, "environment": records.environments, "y": records.y})
    cells = table.groupby(["environment", "line"], as_index=False).mean().join(of_lines, "line", how="inner")
    groups = [own for _, own in cells.groupby(["environment", "fold"]) if len(own) >= 5]
    return np.average([own["y"].corr(own["prediction"]) for own in groups], weights=list(map(len, groups)))


def _real(task: tuple[str, dict[str, Any]]) -> list[dict[str, Any]]:
    name, cohort = task
    with tempfile.TemporaryDirectory() as folder:
        store, roster = ingest(folder, replicates="mean", **cohort)
        folds = outer_folds(roster.cohort, 5, 1)
        rosters = {"ours": roster, "least squares": _least_squares(roster)}
        figures = {
            key: _within_environments(roster, _held_out(store, own, folds), folds) for key, own in rosters.items()
        }
    return [{"trial": name, **figures}]


def real() -> None:
    show("Held-out r within environments", in_parallel(_real, {"potato": POTATO, "soybean": SOYBEAN}.items()))


def lme4() -> None:
    """The potato's values beside lme4's, from all the records. Needs Rscript with lme4."""
    with tempfile.TemporaryDirectory() as folder:
        store, roster = ingest(folder, replicates="mean", **POTATO)
        table = pd.read_csv(POTATO["phenotypes"]).rename(columns={"id": "line", POTATO["response"]: "y"}).dropna()
        words = ["Rscript", HERE.parent / "tests/reference/trial.R", f"{folder}/potato"]
        subprocess.run(words, input=table.to_csv(), text=True, check=True)
        theirs = pd.read_csv(f"{folder}/potato_values.tsv", sep="\t", index_col="line")["value"]
    ours = pd.Series(roster.cohort.y, np.array(store.samples.ids)[roster.cohort.samples])
    show("The potato's values", [{"r with lme4's": ours.corr(theirs)}])


def _fit_seconds(layout: Layout, y: np.ndarray) -> float:
    return seconds(lambda: TrialFit(layout, y).errors(np.arange(layout.lines.max() + 1)))


def speed() -> None:
    logging.disable(logging.WARNING)
    rows = []
    for design, lines in product((field_trials.complete, field_trials.augmented), (400, 4000, 40_000)):
        rng = np.random.default_rng(0)
        table = field_trials.simulated(rng, design, PLANTED, lines, 10)[1]
        numbered = [table.groupby(list(table)[1:end]).ngroup().to_numpy() for end in range(2, len(table.columns))]
        environments = numbered.pop(0) if "trial" in table else np.zeros(len(table), int)
        layout = Layout(pd.factorize(table["id"])[0], environments, numbered)
        time = _fit_seconds(layout, table["y"].to_numpy())
        rows.append({"design": design.__name__, "records": len(table), "blocks": numbered[-1].max() + 1, "s": time})
    show("The model of the records", rows)
    with tempfile.TemporaryDirectory() as folder:
        converting = seconds(lambda: ingest(folder, replicates="mean", **SOYBEAN))
    show("The soybean's yield, with the conversion of its genotypes", [{"s": converting}])


if __name__ == "__main__":
    chosen([designs, uneven, real, lme4, speed])
