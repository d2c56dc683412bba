"""The text of the config that `catsis init` writes."""

from collections.abc import Sequence
from typing import Any

from catsis.cli.init.filters import Suggestion
from catsis.cli.init.request import InitRequest
from catsis.cohort.cohort import Cohort
from catsis.cohort.sample_columns import Sheets
from catsis.errors import some
from catsis.lmm.limits import NONADDITIVE_AFFORDABLE
from catsis.settings.cohort import CohortSettings
from catsis.settings.mixed import MixedSettings
from catsis.settings.questions import as_yaml

LARGE_COHORT = 20_000
TWO_ROUNDS = """screen:
  strategy: two-round  # the paper's; forward is faster and picks fewer"""
FORWARD = """screen:
  strategy: forward  # the paper's two-round search would take days with this many samples
  size: 200  # the most picks; the fits' time and memory go with it
fit:
  alphas: [0.1, 0.5, 0.9]  # the paper tries 99"""
BY_DEVIANCE = """fit:
  measure: deviance  # it judges the probabilities; the paper's is class"""


def _line(key: str, value: Any, comment: str | None = None) -> str:
    return f"  {key}: {as_yaml(value)}  # {comment}" if comment else f"  {key}: {as_yaml(value)}"


def _cohort_lines(request: InitRequest, cohort: Cohort, sheets: Sheets) -> list[str]:
    told = request.settings
    lines = ["cohort:"]
    for key in CohortSettings.model_fields:
        value = getattr(told, key)
        if key in request.cohort and key != "trait" and value not in (None, []):
            is_single = isinstance(value, list) and len(value) == 1 and key != "responses"
            lines.append(_line(key, value[0] if is_single else value, request.notes.get(f"cohort.{key}")))
    is_inferred = told.trait == "auto" and not told.responses
    note = f"taken as {cohort.trait.name}" if is_inferred else request.notes.get("cohort.trait")
    lines.append(_line("trait", told.trait, note))
    unchanged, *transforms = cohort.trait.reader.transforms
    if transforms:
        lines.append(_line("transform", unchanged, f"or {', '.join(transforms)}, for a skewed trait or wild values"))
    used = (told.response, *told.responses, "FID", *told.other_columns, *told.ignore)
    others = [name for table, _ in sheets.joined for name in table.columns if name not in used]
    if not told.covariates:
        lines.append(_line("covariates", [], f"columns to adjust for, from {some(others, 8)}" if others else None))
    return [
        *lines,
        _line("components", 0, "principal components to adjust for"),
        _line("groups", None, "a column, such as FID, whose members stay together in every split"),
    ]


def config_text(
    request: InitRequest, cohort: Cohort, sheets: Sheets, filters: Sequence[Suggestion], mixed: MixedSettings
) -> str:
    samples = cohort.trait.presentation.samples({"samples": cohort.n, **cohort.trait.reader.counts(cohort.y)})
    subject = f"The trait is {cohort.trait.name}, in {samples}"
    if request.settings.by:
        subject = f"A study with a trait for each level of {request.settings.by!r}"
    elif request.settings.responses:
        subject = f"A study of {len(request.settings.responses):,} trait(s)"
    slow = f"interactions, and a predictor with them; slow past some {NONADDITIVE_AFFORDABLE:,} samples"
    lines = [
        f"# {subject}, with {len(cohort.predictors):,} predictors.",
        "# Paths are relative to the folder that catsis runs in.",
        "output: results  # give each study a folder of its own",
        *_cohort_lines(request, cohort, sheets),
        *(["tables:"] if request.tables else []),
        *(_line(key, value, request.notes.get(f"tables.{key}")) for key, value in request.tables.items()),
        *(["filters:  # suggested; remove a line's first # to turn it on"] if filters else []),
        *(f"  # {each.key}: {each.value}  # {each.reason}" for each in filters),
        TWO_ROUNDS if cohort.n <= LARGE_COHORT else FORWARD,
        *([BY_DEVIANCE] if cohort.trait.name == "multiclass" and cohort.n <= LARGE_COHORT else []),
        "mixed:",
        _line("enabled", mixed.enabled, "loci and a predictor that allow for relatedness"),
        _line("nonadditive", mixed.nonadditive, slow),
        "evaluate:",
        _line("folds", 5, "each repeats the whole analysis; 0 turns the held-out figures off"),
    ]
    return "\n".join(lines) + "\n"
