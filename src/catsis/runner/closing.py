"""The tables that a run prints at its end."""

import csv
from collections.abc import Sequence
from pathlib import Path

from catsis.cohort.transforms import TRANSFORMS
from catsis.files.writing.whole_files import read_json
from catsis.traits import recorded_trait
from catsis.traits.presentation import Presentation
from catsis.wording import aligned


def _rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t"))


def _summary(path: Path, shown: Presentation) -> list[str]:
    rows = _rows(path)
    columns = shown.summary_columns
    table = [["method", "alpha", "size", *(each.terminal_heading for each in columns), "least AIC"]]
    for row in rows:
        figures = [each.text(float(row[each.column])) for each in columns]
        mark = "*" if row["recommended"] == "true" else ""
        table.append([row["method"], row["alpha"], row["model_size"], *figures, mark])
    lines = ["The paper's table. It flatters, as the same samples chose the predictors:", aligned(table), ""]
    if any(row["model_size"] == "0" for row in rows):
        lines += [shown.empty_hint, ""]
    return lines


def _heldout(path: Path, shown: Presentation) -> list[str]:
    accuracy = shown.accuracy
    columns = shown.heldout_columns
    table = [["method", accuracy.terminal_heading, "95% from", "to", *(each.terminal_heading for each in columns)]]
    for row in _rows(path):
        interval = [accuracy.text(float(row[accuracy.column + suffix])) for suffix in ("", "_low", "_high")]
        figures = [each.text(float(row[each.column])) for each in columns]
        table.append([row["method"], *interval, *figures])
    return ["On held-out samples:", aligned(table), ""]


def _tables(results: Path, names: set[str]) -> list[str]:
    cohort = read_json(results / "ingest/cohort.json")
    shown = recorded_trait(cohort).presentation
    lines = []
    if "summary.tsv" in names:
        lines += _summary(results / "summary.tsv", shown)
    if "heldout.tsv" in names:
        lines += _heldout(results / "heldout.tsv", shown)
    scale = TRANSFORMS[cohort.get("transform", "none")].scale
    if scale:
        lines += [f"These figures are on {scale}.", ""]
    return lines


def closing_text(results: Path, targets: Sequence[str]) -> str:
    """Show the tables among `targets`, the files that the run was asked to bring up to date."""
    names = {Path(target).name for target in targets}
    lines = [""]
    if names & {"summary.tsv", "heldout.tsv"}:
        lines += _tables(results, names)
    lines.append(f"Results: {results.absolute()}")
    if "report.html" in names:
        lines.append(f"Report:  {(results / 'report.html').absolute()}")
    return "\n".join(lines)
