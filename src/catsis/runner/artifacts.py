"""Arrays that one rule caches for the next. They are rebuilt by each release, so their layout is no promise."""

from pathlib import Path
from typing import Any

import numpy as np

from catsis.cohort.cohort import Cohort
from catsis.cohort.filters import Dropped
from catsis.cohort.matrix import Matrix
from catsis.files.output import whole
from catsis.files.store import Store
from catsis.runner.job import Job
from catsis.screening.marginal import Round1
from catsis.screening.residual import Leaders
from catsis.screening.screened import Screened
from catsis.screening.search import Search, SearchSettings


def save(path: Path, **arrays: Any) -> None:
    with whole(path) as scratch, scratch.open("wb") as file:
        np.savez(file, **{name: array for name, array in arrays.items() if array is not None})


def load(path: Path) -> dict[str, Any]:
    with np.load(path) as archive:
        return dict(archive)


def save_cohort(path: Path, cohort: Cohort, **more: Any) -> None:
    kept = np.zeros(len(cohort.matrix.packed), bool)
    kept[cohort.predictors] = True
    arrays = {"samples": cohort.samples, "y": cohort.y, "covariates": cohort.covariates, "groups": cohort.groups}
    save(path, **arrays, kept=np.packbits(kept), **more)


def load_cohort(path: Path, store: Store) -> Cohort:
    saved = load(path)
    predictors = np.flatnonzero(np.unpackbits(saved["kept"]))
    return Cohort(
        Matrix.of_store(store), saved["samples"], predictors, saved["y"], saved["covariates"], saved.get("groups")
    )


def drop_arrays(dropped: list[Dropped]) -> dict[str, Any]:
    reasons = np.array([(each.kind, each.reason) for each in dropped], str)
    return {"reasons": reasons} | {f"dropped{i}": each.which for i, each in enumerate(dropped)}


def load_drops(path: Path) -> list[Dropped]:
    saved = load(path)
    return [Dropped(kind, reason, saved[f"dropped{i}"]) for i, (kind, reason) in enumerate(saved["reasons"].tolist())]


def load_search(job: Job, options: dict[str, Any]) -> Search:
    """Return the p1 search over the job's `cohort`, `round1` and `round2`."""
    second = [Leaders(**load(path)) for path in job.inputs("round2")]
    cohort, first = load_cohort(job.input("cohort"), job.store), load_round1(job.input("round1"))
    return Search(cohort, first, second, SearchSettings(**options), job.threads)


def save_round1(path: Path, first: Round1) -> None:
    save(path, **vars(first.top), size=first.size, usable=first.usable, by_p_value=first.by_p_value)


def load_round1(path: Path) -> Round1:
    saved = load(path)
    size, usable, by_p_value = (saved.pop(name).item() for name in ("size", "usable", "by_p_value"))
    return Round1(Screened(**saved), size, usable, by_p_value)
