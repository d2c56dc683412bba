"""A study's page: its traits in one table, their loci along the genome, and their correlations."""

import base64
import hashlib
import tempfile
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from catsis.io.writing.whole_files import read_json
from catsis.results.study import FINE, open_study, write_traits
from catsis.traits import TRAITS

SORTING = """
for (const heading of document.querySelectorAll("#traits th")) heading.firstChild.onclick = () => {
  const sign = heading.ariaSort == "ascending" ? -1 : 1;
  for (const other of heading.parentNode.cells) other.ariaSort = null;
  heading.ariaSort = sign > 0 ? "ascending" : "descending";
  const key = row => row.cells[heading.cellIndex]?.dataset.key ?? "";
  const order = (a, b) => isNaN(a) || isNaN(b) ? a.localeCompare(b, undefined, {numeric: true}) : a - b;
  const body = document.querySelector("#traits tbody");
  body.append(...[...body.rows].sort((a, b) => !key(a) - !key(b) || sign * order(key(a), key(b))));
};
"""


@dataclass(frozen=True)
class TraitLine:
    """A row of `traits.tsv` in words."""

    name: str
    failure: str | None
    kind: str
    samples: str
    heritability: str
    loci: str
    accuracy: str
    row: Mapping[str, Any]
    """The figures themselves, without those that are missing."""


def _line(written: Mapping[str, Any]) -> TraitLine:
    row = {key: value for key, value in written.items() if not pd.isna(value)}
    heritability = "not estimable" if "loci" in row else "-"
    if "heritability" in row:
        heritability = f"{row['heritability']:.2f} ({row['heritability_se']:.2f})"
    accuracy = "-"
    if "heldout" in row:
        accuracy = f"{TRAITS[row['kind']].presentation.accuracy.heading} {row['heldout']:.3f}"
    if "heldout_low" in row:
        accuracy += f" ({row['heldout_low']:.3f} to {row['heldout_high']:.3f})"
    return TraitLine(
        name=row["trait"],
        failure=None if row["status"] == FINE else row["status"],
        kind=row.get("kind", "-"),
        samples=f"{row['samples']:,.0f}" if "samples" in row else "-",
        heritability=heritability,
        loci=f"{row['loci']:,.0f}" if "loci" in row else "-",
        accuracy=accuracy,
        row=row,
    )


def trait_lines(traits: pd.DataFrame) -> list[TraitLine]:
    return [_line(row) for row in traits.to_dict("records")]


def _images(folder: Path, traits: Mapping[str, Path]) -> dict[str, str]:
    from catsis.report import study_figures  # the terminal's table needs no matplotlib
    from catsis.report.style import save_figure

    figures = {"loci": study_figures.loci(folder, traits), "correlations": study_figures.correlations(traits)}
    images = {}
    with tempfile.TemporaryDirectory() as scratch:
        for name, figure in figures.items():
            if figure:
                save_figure(figure, Path(scratch, name))
                images[name] = base64.b64encode(Path(scratch, f"{name}.png").read_bytes()).decode()
    return images


def write_study(folder: Path, folders: Mapping[str, str], reasons: Mapping[str, str]) -> None:
    """Write `traits.tsv` and the page. A reason for a failure may name samples, so the page has none."""
    from catsis.report.page import write_page

    write_traits(folder, folders, reasons)
    study = open_study(folder)
    converted = read_json(folder / "ingest/convert.json")
    reports = {name: f"{own}/report.html" for name, own in folders.items()}
    write_page(
        folder / "report.html",
        "study.html",
        files=[Path(file["path"]).name for file in converted["files"]],
        lines=trait_lines(study.traits),
        links={name: quote(report) for name, report in reports.items() if (folder / report).is_file()},
        cautions=converted["warnings"],
        images=_images(folder, study.folders()),
        script=SORTING,
        script_hash=base64.b64encode(hashlib.sha256(SORTING.encode()).digest()).decode(),
    )
