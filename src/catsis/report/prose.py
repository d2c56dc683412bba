"""The report's words. Its sentences are in the templates beside this file; this module fills them in."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import jinja2
import pandas as pd

from catsis import wording
from catsis.lmm import notes as phrases
from catsis.report.facts import LABELS, Facts
from catsis.report.findings import UNKNOWN, Site, bases, p_text
from catsis.settings import STRUCTURE

BEFORE_LOCI = ("convert", "roster", "cohort", "mixed", "annotate")
"""The notes whose warnings bear on the loci, unless they are about one of `EXPORTS`."""
EXPORTS = ("plink2_score.tsv", "pgs_catalog.txt")
FILTERS: dict[str, Callable[..., Any]] = {
    "show": lambda value, spec: UNKNOWN if pd.isna(value) else format(value, spec),
    "counted": lambda count, one, many: f"{count:,} {one if count == 1 else many}",
    "file_name": lambda path: Path(path).name,
    "place": lambda row: Site.of(row).place,
    "bases": bases,
    "p_text": p_text,
}
TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("catsis", "report"),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
TEMPLATES.filters |= FILTERS
TEMPLATES.tests["known"] = pd.notna


def context(facts: Facts) -> dict[str, Any]:
    """Return what every template of a run may use."""
    terms = facts.notes["cohort"]["terms"]
    trial = facts.notes["roster"]["replicates"]
    return {
        "facts": facts,
        "notes": facts.notes,
        "config": facts.config,
        "shown": facts.presentation,
        "found": facts.findings,
        "labels": LABELS,
        "w": facts.terms,
        "phrases": phrases,
        "factors": wording.of_factors(terms),
        "has_covariates": any(term.get("factor") not in STRUCTURE for term in terms),
        "records": trial and wording.records_in_words(trial),
    }


def sentence(name: str, facts: Facts, template: str = "sentences.html") -> str | None:
    """Return a template's macro as plain text, or None where it has nothing to say."""
    return getattr(TEMPLATES.get_template(template).make_module(context(facts)), name)().striptags() or None


against_paper = partial(sentence, "against_paper")
against_mixed = partial(sentence, "against_mixed")
adjustment = partial(sentence, "adjustment")
relatives = partial(sentence, "relatives")


class Verdict(NamedTuple):
    tone: str
    """good, mixed, bad or unknown."""
    headline: str


def verdict(facts: Facts) -> Verdict:
    """Follow the default model's held-out interval: of its accuracy and, with covariates, of its gain over them."""
    row = facts.heldout.get(facts.results.default_method)
    if row is None:
        return Verdict("unknown", "Not evaluated on held-out samples")
    shown = facts.presentation
    accuracy = shown.accuracy.column
    model = "mixed model" if facts.findings else "model"
    is_adjusted = pd.notna(row[f"{accuracy}_gain"])
    if not (row[f"{accuracy}_low"] > shown.chance and (not is_adjusted or row[f"{accuracy}_gain_low"] > 0)):
        baseline = "the covariates alone" if is_adjusted else "the baseline"
        return Verdict("bad", f"No evidence that the {model} beats {baseline} on held-out samples")
    if reservation := shown.reservation(row, facts.heldout.get("covariates_only")):
        return Verdict("mixed", f"The {model} {reservation}")
    return Verdict("good", f"The {model} beats the baseline on held-out samples")


def cautions_on_loci(facts: Facts) -> list[str]:
    """Return the cautions that a reader needs before the loci."""
    if facts.findings is None:
        return []
    warnings = [text for name in BEFORE_LOCI for text in facts.notes[name]["warnings"] if not text.startswith(EXPORTS)]
    return [text for text in dict.fromkeys([sentence("mixed_inflation", facts, "cautions.html"), *warnings]) if text]


def cautions(facts: Facts) -> list[str]:
    """Return all the others."""
    texts = [sentence(name, facts, "cautions.html") for name in ("wide_gap", "inflation", "empty_models")]
    texts += [text for notes in facts.notes.values() for text in notes["warnings"]]
    shown = cautions_on_loci(facts)
    return [text for text in dict.fromkeys(texts) if text and text not in shown]
