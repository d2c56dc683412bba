"""A study's `traits.tsv`, and the study as a whole."""

import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from catsis.errors import CatsisError, suggestion
from catsis.io.writing.tsv import by_column, read_result, write_table
from catsis.io.writing.whole_files import read_json
from catsis.results.loading import Results
from catsis.traits import TRAITS

TABLE = "traits.tsv"
FINE = "ok"
COLUMNS = (
    *("trait", "folder", "kind", "samples", "status"),
    *("heritability", "heritability_se", "loci"),
    *("method", "measure", "heldout", "heldout_low", "heldout_high"),
)


def _figures(folder: Path) -> dict[str, Any]:
    """Return those of one trait, as far as its stages have run."""
    if not (folder / "ingest/cohort.json").is_file():
        return {}
    cohort = read_json(folder / "ingest/cohort.json")
    row = {"kind": cohort["trait"], "samples": cohort["samples"]}
    if not (folder / "run.json").is_file():
        return row
    results = Results(folder)
    if results.loci is not None:
        row["loci"] = len(results.loci)
        h2 = results.variance.set_index("part").loc["heritability"]
        if pd.isna(h2["note"]):
            row |= {"heritability": h2["share"], "heritability_se": h2["se"]}
    if results.heldout is not None:
        measure = TRAITS[cohort["trait"]].presentation.accuracy.column
        heldout = results.heldout.set_index("method").loc[results.default_method]
        row |= {"method": results.default_method, "measure": measure}
        row |= {f"heldout{end}": heldout[measure + end] for end in ("", "_low", "_high")}
    return row


def write_traits(study: Path, folders: Mapping[str, str], reasons: Mapping[str, str]) -> None:
    """Write `traits.tsv`. `reasons` say why some traits could not be analysed."""
    rows = []
    for name, folder in folders.items():
        status = " ".join(reasons.get(name, "").split()) or FINE
        rows.append({"trait": name, "folder": folder, "status": status, **_figures(study / folder)})
    write_table(study / TABLE, by_column(rows, COLUMNS))


def is_study(folder: Path) -> bool:
    return (folder / TABLE).is_file() and (folder / "traits").is_dir() and not (folder / "run.json").exists()


class Study(Mapping[str, Results]):
    """Maps the name of each trait that was analysed to its results, which are opened when asked for."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder.absolute()
        if not (folder / TABLE).read_bytes().startswith("\t".join(COLUMNS[:5]).encode()):
            raise CatsisError(
                f"{folder / TABLE}: was not written by catsis. Move it away and repeat `catsis run`, "
                f"or give a folder in {folder / 'traits'}."
            )
        self.traits = read_result(folder / TABLE, more_text=("trait", "folder", "status"))
        """`traits.tsv`, which has those that failed too."""

    def folders(self) -> dict[str, Path]:
        done = self.traits[self.traits["status"] == FINE]
        return {name: self.folder / folder for name, folder in zip(done["trait"], done["folder"], strict=True)}

    def together(self, name: str) -> pd.DataFrame:
        """Return `predictions`, `heldout`, `correlations` or `scores` of `together/`; empty without the mixed model."""
        path = self.folder / "together" / f"{name}.tsv"
        return read_result(path, ("trait", "trait_a", "trait_b")) if path.is_file() else pd.DataFrame()

    def __getitem__(self, trait: str) -> Results:
        if trait not in self:
            reasons = self.traits["status"][self.traits["trait"] == trait].tolist()
            advice = reasons[0] if reasons else suggestion(trait, self)
            raise KeyError(f"{self.folder}: no results for {trait!r}. {advice}")
        return Results(self.folders()[trait])

    def __contains__(self, trait: object) -> bool:
        return trait in self.folders()

    def __iter__(self) -> Iterator[str]:
        return iter(self.folders())

    def __len__(self) -> int:
        return len(self.folders())


def load_results(folder: str | os.PathLike[str] = "results") -> Any:
    """Open the results folder of a run that reached `summary`, or that of a study, which maps each trait to its own."""
    path = Path(folder)
    if is_study(path):
        return Study(path)
    if (path / "traits").is_dir() and (path / "ingest/convert.json").is_file() and not (path / "run.json").exists():
        raise CatsisError(
            f"{folder}: its study has not ended. Repeat `catsis run`, or give a folder in {path / 'traits'}."
        )
    return Results(folder)
