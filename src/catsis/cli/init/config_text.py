"""The text of the config that `catsis init` writes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import yaml

from catsis.cli.init.filters import Suggestion
from catsis.cli.init.request import InitRequest
from catsis.cohort.roster import Roster
from catsis.cohort.sample_columns import Sheets
from catsis.errors import some
from catsis.lmm.limits import NONADDITIVE_AFFORDABLE

GUESS = "a guess: check it"
OF_RECORDS = ("replicates", "environment", "blocks", "by", "levels", "other_units")
LARGE_COHORT = 20_000
FOUND = {
    "samples": "the predictor table has a column for each",
    "files": "the samples are in rows, though their IDs are in the header too",
    "two_levels": "a text column of two levels is one predictor",
    "positions_in_names": "the variants' names hold their chromosome and position",
}


@dataclass(frozen=True, kw_only=True)
class Findings:
    roster: Roster
    sheets: Sheets
    filters: Sequence[Suggestion]
    dosages: str | None
    """What to say of them, if the files have any."""

    @property
    def affords_nonadditive(self) -> bool:
        return self.roster.cohort.n <= NONADDITIVE_AFFORDABLE


def _line(key: str, value: Any, comment: str = "") -> str:
    text = yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, width=1 << 20).strip()[1:-1]
    return f"  {key}: {text}  # {comment}" if comment else f"  {key}: {text}"


def _cohort_lines(request: InitRequest, findings: Findings) -> list[str]:
    lines = ["cohort:"]
    for key in ("predictors", "phenotypes", "response", "responses", "case", "control", *OF_RECORDS):
        value = getattr(request, key)
        if value and not isinstance(value, str):
            value = value[0] if len(value) == 1 and key != "responses" else list(value)
        if value and value != getattr(InitRequest, key, None):
            lines.append(_line(key, value, GUESS if key in request.guessed else ""))

    trait = findings.roster.cohort.trait
    is_inferred = request.trait == "auto" and not request.responses
    lines.append(_line("trait", request.trait, f"taken as {trait.name}" if is_inferred else ""))
    unchanged, *transforms = trait.reader.transforms
    if transforms:
        lines.append(_line("transform", unchanged, f"or {', '.join(transforms)}, for a skewed trait or wild values"))
    if findings.dosages or request.calls != "auto":
        lines.append(_line("calls", request.calls, findings.dosages or ""))

    if request.ploidy != "auto":
        lines.append(_line("ploidy", request.config.cohort.ploidy))

    columns = [name for table, _ in findings.sheets.joined for name in table.columns]
    used = (request.response, *request.responses, "FID", *request.environment, *request.blocks, request.by)
    others = [name for name in columns if name not in used]
    lines.append(_line("covariates", [], f"columns to adjust for, from {some(others, 8)}" if others else ""))
    lines.append(_line("components", 0, "principal components to adjust for"))
    lines.append(_line("groups", None, "a column, such as FID, whose members stay together in every split"))
    return lines


def _table_lines(request: InitRequest) -> list[str]:
    lines = []
    for key, value in request.table_settings.items():
        comment = FOUND[key] if request.found.get(key) == value else ""
        lines.append(_line(key, value, GUESS if key in request.guessed else comment))
    return ["tables:", *lines] if lines else []


def _filter_lines(suggestions: Sequence[Suggestion]) -> list[str]:
    lines = [f"  # {each.key}: {each.value}  # {each.reason}" for each in suggestions]
    return ["filters:  # suggested; remove a line's first # to turn it on", *lines] if lines else []


def _analysis_lines(samples: int) -> list[str]:
    if samples <= LARGE_COHORT:
        return ["screen:", "  strategy: two-round  # the paper's; forward is faster and picks fewer"]
    return [
        "screen:",
        "  strategy: forward  # the paper's two-round search would take days with this many samples",
        "  size: 200  # the most picks; the fits' time and memory go with it",
        "fit:",
        "  alphas: [0.1, 0.5, 0.9]  # the paper tries 99",
    ]


def config_text(request: InitRequest, findings: Findings) -> str:
    cohort = findings.roster.cohort
    samples = cohort.trait.presentation.samples({"samples": cohort.n, **cohort.trait.reader.counts(cohort.y)})
    subject = f"A {cohort.trait.name} trait in {samples}"
    if request.by:
        subject = f"A study with a trait for each level of {request.by!r}"
    elif request.responses:
        subject = f"A study of {len(request.responses):,} trait(s)"
    lines = [
        f"# {subject}, with {len(cohort.predictors):,} predictors.",
        "# Paths are relative to the folder that catsis runs in.",
        "output: results  # give each study a folder of its own",
        *_cohort_lines(request, findings),
        *_table_lines(request),
        *_filter_lines(findings.filters),
        *_analysis_lines(cohort.n),
        "mixed:",
        _line("enabled", True, "loci and a predictor that allow for relatedness"),
        _line(
            "nonadditive",
            findings.affords_nonadditive,
            f"interactions, and a predictor with them; slow past some {NONADDITIVE_AFFORDABLE:,} samples",
        ),
        "evaluate:",
        "  folds: 5  # each repeats the whole analysis; 0 turns the held-out figures off",
    ]
    return "\n".join(lines) + "\n"
