"""Whether the files in a results folder are of one run. A file that is absent proves nothing."""

import math
from collections.abc import Mapping
from pathlib import Path

from catsis import migrations
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.io.writing.tsv import read_result
from catsis.models.model import Model
from catsis.results.marks import model_mark, trained_on
from catsis.results.mixed_provenance import asked_for
from catsis.settings import METHODS, MIXED

NOTES = "mixed/mixed.json"


def model_file(method: str) -> str:
    return f"fit/{method}/model.json"


class Provenance:
    def __init__(self, folder: Path, config: Config, marks: Mapping[str, str]) -> None:
        """Check the paper's models against `run.json`, whose `marks` they have, `summary.tsv` and `mixed/`."""
        self.folder = folder
        self.config = config
        self.marks = marks
        self.summary = read_result(folder / "summary.tsv") if (folder / "summary.tsv").is_file() else None
        has_notes = config.mixed.enabled and (folder / NOTES).is_file()
        self.origin = migrations.read_origin(folder / NOTES) if has_notes else None
        if self.origin:
            self._require(asked_for(config.mixed, config.seed).items() <= self.origin.items(), "run.json", NOTES)
        self.cohorts: dict[str, object] = {NOTES: self.origin and self.origin["trained_on"]}
        """What each file that was checked says it was trained on."""
        for method in METHODS:
            if (folder / model_file(method)).is_file():
                self.check(Model.load(folder / model_file(method)))

    def _require(self, agree: bool, first: str, second: str) -> None:
        if not agree:
            raise CatsisError(
                f"{self.folder}: mixes two analyses, as {first} and {second} are of different runs. Repeat "
                "`catsis run --redo ingest` with the config that you want. To predict with one model, give its file."
            )

    def check(self, model: Model) -> None:
        """Raise if the model is of another run."""
        name = model_file(model.method)
        mark = model_mark(model)
        self._require(model.method in (*METHODS, *self.config.mixed.methods), "run.json", name)
        self._require(model.method not in self.marks or self.marks[model.method] == mark, "run.json", name)
        if model.method == MIXED and self.origin:
            self._require(self.origin["model"] == mark, NOTES, name)
        if model.penalty is not None and self.summary is not None:
            penalties = self.summary["lambda"][self.summary["method"] == model.method]
            agree = all(math.isclose(each, model.penalty, rel_tol=1e-6, abs_tol=1e-12) for each in penalties)
            self._require(agree, "summary.tsv", name)
        for other, cohort in self.cohorts.items():
            self._require(cohort in (None, trained_on(model)), other, name)
        self.cohorts[name] = trained_on(model)
