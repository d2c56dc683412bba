"""A study's `traits.tsv`, and the study as a whole."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from catsis.errors import CatsisError, suggestion
from catsis.io.writing.tsv import by_column, read_result, write_table
from catsis.io.writing.whole_files import read_json
from catsis.results.loading import Results, load_run
from catsis.settings import MIXED
from catsis.traits import recorded_trait

TABLE = "traits.tsv"
FINE = "ok"
COLUMNS = (
    "trait",
    "folder",
    "kind",
    "samples",
    "status",
    "heritability",
    "heritability_se",
    "loci",
    "method",
    "measure",
    "heldout",
    "heldout_low",
    "heldout_high",
)


def _of_mixed_model(folder: Path) -> dict[str, Any]:
    if not (folder / "mixed/loci.tsv").is_file():
        return {}
    part = read_result(folder / "mixed/variance.tsv").set_index("part").loc["heritability"]
    estimate = {"heritability": part["share"], "heritability_se": part["se"]} if pd.isna(part["note"]) else {}
    loci = len(read_result(folder / "mixed/loci.tsv"))
    return {**estimate, "loci": loci}


def _held_out(folder: Path, measure: str) -> dict[str, Any]:
    """Of the model that `predict` takes."""
    if not (folder / "heldout.tsv").is_file():
        return {}
    table = read_result(folder / "heldout.tsv").set_index("method")
    summary = read_json(folder / "fit/fit.json")["summary"]
    method = MIXED if MIXED in table.index else next(row["method"] for row in summary if row["recommended"])
    figures = {f"heldout{end}": table.loc[method, measure + end] for end in ("", "_low", "_high")}
    return {"method": method, "measure": measure, **figures}


def _figures(folder: Path) -> dict[str, Any]:
    """Return what the stages that have run can tell."""
    if not (folder / "ingest/cohort.json").is_file():
        return {}
    cohort = read_json(folder / "ingest/cohort.json")
    trait = recorded_trait(cohort)
    heldout = _held_out(folder, trait.presentation.accuracy.column)
    return {"kind": trait.name, "samples": cohort["samples"], **_of_mixed_model(folder), **heldout}


def write_traits(study: Path, folders: Mapping[str, str], reasons: Mapping[str, str]) -> None:
    """`reasons` say why some traits could not be analysed."""
    rows = [
        {
            "trait": name,
            "folder": folder,
            "status": " ".join(reasons.get(name, "").split()) or FINE,
            **_figures(study / folder),
        }
        for name, folder in folders.items()
    ]
    write_table(study / TABLE, by_column(rows, COLUMNS))


def is_study(folder: Path) -> bool:
    return (folder / TABLE).is_file() and (folder / "traits").is_dir() and not (folder / "run.json").exists()


def read_traits(study: Path) -> pd.DataFrame:
    return read_result(study / TABLE, more_text=("trait", "folder", "status"))


@dataclass(frozen=True, eq=False)
class Study(Mapping[str, Results]):
    """Maps the name of each trait that was analysed to its results, which are opened when asked for."""

    folder: Path
    traits: pd.DataFrame
    """`traits.tsv`, which has those that failed too."""

    def folders(self) -> dict[str, Path]:
        done = self.traits[self.traits["status"] == FINE]
        return {name: self.folder / folder for name, folder in zip(done["trait"], done["folder"], strict=True)}

    def __getitem__(self, trait: str) -> Results:
        folders = self.folders()
        if trait not in folders:
            reasons = self.traits["status"][self.traits["trait"] == trait].tolist()
            raise KeyError(
                f"{self.folder}: no results for {trait!r}. {reasons[0] if reasons else suggestion(trait, folders)}"
            )
        return load_run(folders[trait])

    def __contains__(self, trait: object) -> bool:
        return trait in self.folders()

    def __iter__(self) -> Iterator[str]:
        return iter(self.folders())

    def __len__(self) -> int:
        return len(self.folders())


def open_study(folder: Path) -> Study:
    return Study(folder.absolute(), read_traits(folder))


def load_results(folder: str | os.PathLike[str] = "results") -> Any:
    """Open the results folder of a run that reached `summary`, or that of a study, which maps each trait to its own."""
    path = Path(folder)
    if is_study(path):
        return open_study(path)
    if (path / "traits").is_dir() and (path / "ingest/convert.json").is_file() and not (path / "run.json").exists():
        raise CatsisError(
            f"{folder}: its study has not ended. Repeat `catsis run`, or give a folder in {path / 'traits'}."
        )
    return load_run(folder)
