"""A study's last stage: read what each quantitative trait's mixed model left, and write `together/`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from catsis.arrays import Floats
from catsis.cohort.cohort import Cohort
from catsis.io.store.store import Store
from catsis.io.writing.tsv import by_column, read_result, write_table
from catsis.lmm.predictor.mixture import Validated
from catsis.lmm.stage import with_covariates
from catsis.models.model import Model
from catsis.results.marks import model_mark
from catsis.results.result_columns import sample_table
from catsis.results.score_table import write_scores
from catsis.results.study import Study
from catsis.runner.artifacts import load, load_cohort
from catsis.together.genetic import genetic_correlations, phenotypic_correlations
from catsis.together.joint import FEWEST_CARRIERS, joint_test
from catsis.together.model import HELDOUT_COLUMNS, LeftOut, OuterFolds, Together, by_sample, inner_residuals
from catsis.together.stacking import Covariance
from catsis.traits.kind import HeldOut

PREDICTION_COLUMNS = ("measured", "prediction", "low", "high")
CORRELATION_COLUMNS = ("trait_a", "trait_b", "phenotypic", "genetic", "genetic_se")
SCORE_COLUMNS = ("chisq", "df", "p", "neg_log10_p")


@dataclass(frozen=True)
class _Run:
    """Of one trait, or of one of its folds."""

    folder: Path
    store: Store

    @cached_property
    def cohort(self) -> Cohort:
        return load_cohort(self.folder / "ingest/cohort.npz", self.store)

    def residuals(self) -> Floats:
        return inner_residuals(self.cohort, Validated(**load(self.folder / "mixed/validated.npz")))

    def outer_folds(self) -> OuterFolds:
        saved = load(self.folder / "evaluate/predictions.npz")
        roster = load(self.folder / "ingest/roster.npz")
        folds = [_Run(self.folder / f"evaluate/fold{fold}", self.store) for fold in np.unique(saved["folds"])]
        heldout = HeldOut(saved["y"], saved["folds"], roster.get("groups"), np.empty(0))
        return OuterFolds(roster["samples"], heldout, saved["mixed"], [fold.residuals() for fold in folds])

    def kinship(self, key: str) -> Any:
        with np.load(self.folder / "mixed/kinship.npz") as archive:
            return archive[key]


def _predictions(together: Together, store: Store, y: Floats, left_out: LeftOut) -> list[tuple[str, Any]]:
    """A measured value is predicted by the inner fold that left it out."""
    found = together.predict(left_out)
    columns = {name: np.concatenate([each[name] for each in found.values()]) for name in PREDICTION_COLUMNS[1:]}
    traits = np.repeat(together.traits, y.shape[1]).tolist()
    rows = np.tile(np.arange(y.shape[1]), len(y))
    return sample_table(store.samples, rows, [("trait", traits), ("measured", y.ravel()), *columns.items()])


def _correlations(names: Sequence[str], runs: Sequence[_Run], y: Floats) -> dict[str, Any]:
    cohorts = [with_covariates(run.cohort, run.kinship("axes")) for run in runs]
    shares = [read_result(run.folder / "mixed/variance.tsv")["share"][0] for run in runs]
    largest = max(runs, key=lambda run: run.cohort.n)
    genetic = genetic_correlations(cohorts, np.nan_to_num(shares), largest.kinship("predictors"))
    first, second = np.triu_indices(len(names), 1)
    figures = (table[first, second] for table in (phenotypic_correlations(y), *genetic))
    columns = (np.take(names, first).tolist(), np.take(names, second).tolist(), *figures)
    return dict(zip(CORRELATION_COLUMNS, columns, strict=True))


def _write_joint_test(path: Path, runs: Sequence[_Run]) -> None:
    predictors = np.unique(np.concatenate([run.cohort.predictors for run in runs]))
    signs, neg_log10_p = np.full((2, len(runs), len(predictors)), np.nan, np.float32)
    for row, run in enumerate(runs):
        scan = pd.read_csv(run.folder / "mixed/scores.tsv", sep="\t", usecols=["effect", "neg_log10_p"])
        places = np.searchsorted(predictors, run.cohort.predictors)
        signs[row, places] = np.sign(scan["effect"])
        neg_log10_p[row, places] = scan["neg_log10_p"]
    smallest = min((run.cohort for run in runs), key=lambda cohort: cohort.n)
    is_common = smallest.n * smallest.moments(predictors, 1).spreads ** 2 >= FEWEST_CARRIERS
    write_scores(path, runs[0].store, predictors, joint_test(signs, neg_log10_p.astype(np.float64), is_common), 1)


def _write_nothing(folder: Path) -> None:
    tables = {
        "predictions": ("sample", "trait", *PREDICTION_COLUMNS),
        "heldout": HELDOUT_COLUMNS,
        "correlations": CORRELATION_COLUMNS,
        "scores": ("predictor", *SCORE_COLUMNS),
    }
    for name, columns in tables.items():
        write_table(folder / f"{name}.tsv", by_column([], columns))
    Together([], [], Covariance([], []), []).save(folder / "model.json", {})


def write_together(study: Study) -> None:
    """Its tables have no rows unless two quantitative traits have come as far as their reports."""
    folder = study.folder / "together"
    store = Store(study.folder / "ingest/store")
    quantitative = set(study.traits["trait"][study.traits["kind"] == "quantitative"])
    finished = {name: own for name, own in study.folders().items() if (own / "report.html").is_file()}
    names = [name for name in finished if name in quantitative]
    if len(names) < 2:
        _write_nothing(folder)
        return
    runs = [_Run(finished[name], store) for name in names]
    y = np.array([by_sample(run.cohort, run.cohort.y) for run in runs])
    tables = [read_result(run.folder / "predictions.tsv") for run in runs]
    fitted = np.array([table["prediction"] for table in tables])
    measured = np.array([table["response"] for table in tables])  # `y` has duplicates merged
    left_out = LeftOut.of(y, np.array([run.residuals() for run in runs]), fitted)
    together = Together.learn(names, y, left_out)
    marks = [model_mark(Model.load(run.folder / "fit/mixed/model.json")) for run in runs]
    together.save(folder / "model.json", dict(zip(names, marks, strict=True)))
    write_table(folder / "predictions.tsv", _predictions(together, store, measured, left_out))
    evaluated = [(target, run) for target, run in enumerate(runs) if (run.folder / "heldout.tsv").is_file()]
    rows = [together.heldout_row(target, left_out, run.outer_folds()) for target, run in evaluated]
    write_table(folder / "heldout.tsv", by_column(rows, HELDOUT_COLUMNS))
    write_table(folder / "correlations.tsv", _correlations(names, runs, measured))
    _write_joint_test(folder / "scores.tsv", runs)
