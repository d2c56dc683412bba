"""What a run prints at its end. The Snakefile imports this, so it uses the standard library alone."""

import csv
import io
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from catsis.wording import EMPTY_HINT, aligned

FAILURE = "Error: "
CORES = "CATSIS_CORES"
"""Tells jobs the cores of the whole run. As a param, a change would rerun them."""
SUMMARY = {
    "method": "method", "alpha": "alpha", "model_size": "size", "mcfadden_r2": "McFadden R2", "aic": "AIC",
    "misclassification": "misclassified", "cv_misclassification": "CV misclassified", "recommended": "least AIC",
}  # fmt: skip
HELDOUT = {
    "method": "method", "auc": "AUC", "auc_low": "95% from", "auc_high": "to", "misclassification": "misclassified",
    "baseline_misclassification": "baseline", "brier": "Brier",
}  # fmt: skip


def escape_unprintable() -> None:
    """Have names that the terminal's encoding lacks printed as escapes, as standard error does by itself."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")


def _shown(column: str, cell: str) -> str:
    if column == "recommended":
        return "*" if cell == "true" else ""
    if column in ("method", "model_size", "alpha"):
        return cell
    return format(float(cell), ".1%" if "misclassification" in column else ".1f" if column == "aic" else ".3f")


def _table(path: Path, columns: Mapping[str, str]) -> tuple[str, list[dict[str, str]]]:
    with path.open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return aligned([list(columns.values()), *([_shown(key, row[key]) for key in columns] for row in rows)]), rows


def closing_text(results: Path, targets: Sequence[str]) -> str:
    """Show the tables among `targets`, the files that the run was asked to bring up to date."""
    names, parts = {Path(target).name for target in targets}, []
    if "summary.tsv" in names:
        table, rows = _table(results / "summary.tsv", SUMMARY)
        parts += ["The paper's table. It flatters, as the same samples chose the predictors:", table, ""]
        parts += [EMPTY_HINT, ""] * any(row["model_size"] == "0" for row in rows)
    if "heldout.tsv" in names:
        parts += ["On held-out samples:", _table(results / "heldout.tsv", HELDOUT)[0], ""]
    parts.append(f"Results: {results.absolute()}")
    parts += [f"Report:  {(results / 'report.html').absolute()}"] * ("report.html" in names)
    return "\n".join(["", *parts])


def failures(results: Path, since: float) -> str:
    """Gather the causes from the logs of this run, wherever its jobs ran."""
    causes = {}
    for log in sorted([*results.glob("logs/*.log"), *results.glob("evaluate/fold*/logs/*.log")]):
        if log.stat().st_mtime >= since - 1:
            _, marked, cause = log.read_text(encoding="utf-8", errors="replace").partition(f" ERROR {FAILURE}")
            if marked:
                causes[cause.strip()] = f"{log.stem} failed: {cause.strip()}\n(log: {log})"
    return "\n".join(["", *causes.values()]) if causes else ""
