"""A study's page: its traits in one table, their loci along the genome, and their correlations."""

import base64
import hashlib
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

import pandas as pd

from catsis.io.writing.whole_files import read_json
from catsis.report.terms import Terms, terms_for
from catsis.results.study import Study
from catsis.traits import TRAITS
from catsis.wording import conditioned_names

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


def _cells(row: Mapping[str, Any]) -> dict[str, str]:
    cells = dict.fromkeys(("kind", "samples", "heritability", "loci", "heldout"), "-")
    if "kind" in row:
        cells |= {"kind": row["kind"], "samples": f"{row['samples']:,.0f}"}
    if "loci" in row:
        cells |= {"heritability": "not estimable", "loci": f"{row['loci']:,.0f}"}
    if "heritability" in row:
        cells["heritability"] = f"{row['heritability']:.2f} ({row['heritability_se']:.2f})"
    if "heldout" in row:
        cells["heldout"] = f"{TRAITS[row['kind']].presentation.accuracy.heading} {row['heldout']:.3f}"
    if "heldout_low" in row:
        cells["heldout"] += f" ({row['heldout_low']:.3f} to {row['heldout_high']:.3f})"
    return cells


def study_terms(study: Study) -> Terms:
    return terms_for(read_json(study.folder / "ingest/convert.json")["is_genetic"])


def trait_rows(study: Study) -> list[dict[str, Any]]:
    """Return the rows of `traits.tsv` without their missing values, each with its figures in words as `cells`."""
    rows = [{key: value for key, value in row.items() if pd.notna(value)} for row in study.traits.to_dict("records")]
    return [row | {"cells": _cells(row)} for row in rows]


def _conditioned(study: Study) -> list[str]:
    """They are the same for all traits."""
    folder = next(iter(study.folders().values()), None)
    return conditioned_names(read_json(folder / "ingest/cohort.json")["terms"]) if folder else []


def write_study(study: Study, folders: Mapping[str, str]) -> None:
    """Write the page. A reason for a failure may name samples, so the page has none."""
    from catsis.report.page import embedded, write_page  # the terminal's table needs no matplotlib
    from catsis.report.study_figures import correlations, joint_scan, loci

    folder = study.folder
    converted = read_json(folder / "ingest/convert.json")
    figures = {"correlations": lambda: correlations(study), "joint": lambda: joint_scan(study)}
    if converted["is_genetic"]:
        figures["loci"] = lambda: loci(folder, study.folders())
    with tempfile.TemporaryDirectory() as scratch:
        images = embedded(figures, Path(scratch))
    reports = {name: f"{own}/report.html" for name, own in folders.items()}
    write_page(
        folder / "report.html",
        "study.html",
        converted=converted,
        w=study_terms(study),
        gains=study.together("heldout").to_dict("records"),
        pairs=study.together("correlations").to_dict("records"),
        rows=trait_rows(study),
        analysed=study.folders(),
        conditioned=_conditioned(study),
        links={name: quote(report) for name, report in reports.items() if (folder / report).is_file()},
        images=images,
        script=SORTING,
        script_hash=base64.b64encode(hashlib.sha256(SORTING.encode()).digest()).decode(),
    )
