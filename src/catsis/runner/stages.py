"""The workflow in one table: each rule's stage, the rules that it reads from, and the files that it writes.

The tests hold this table against the rules and against the files of a run.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from catsis.settings import METHODS

MAIN = 0
"""The analysis of all samples, where a fold's number is expected."""
SHARD = "[0-9]*-of-[0-9]*"
STORE = "ingest/store"
FIGURES = "report"
"""These two are folders that Snakemake replaces whole."""
REGIONAL_FIGURES = tuple(f"locus{number}" for number in range(1, 7))
FIGURE_NAMES = ("scan", "qq", "mspe", "cross_validation", "paths", "heldout", "mixed_scan", *REGIONAL_FIGURES)
WEIGHT_FILES = ("model.json", "coefficients.tsv", "plink2_score.tsv", "pgs_catalog.txt")
MODEL_FILES = (*WEIGHT_FILES, "cv.tsv", "path.tsv", "refit.tsv")
MIXED_FILES = (
    "scores.tsv",
    "credible_sets.tsv",
    "variance.tsv",
    "passed_over.tsv",
    "copies.tsv",
    "picks.npz",
    "mixed.json",
)


@dataclass(frozen=True)
class Step:
    rule: str
    stage: str | None
    """Naming a stage to `--until` or `-R` names all its rules."""
    needs: tuple[str, ...]
    files: tuple[str, ...]
    """Patterns under the results folder, or under a fold's. Keep them narrow: what matches gets deleted."""
    target: str | None = None
    """The file to ask for, so that the stage is complete."""
    per_fold: bool = False
    """Each outer fold repeats it."""
    fold_needs: tuple[str, ...] = ()
    """What the folds' jobs read besides."""
    gathers: tuple[str, ...] = ()
    """Rules whose jobs of every fold it reads."""

    @property
    def patterns(self) -> list[str]:
        """Its files, with its logs and timings."""
        jobs = (self.rule, f"{self.rule}.{SHARD}")
        return [*self.files, *(f"logs/{job}.log" for job in jobs), *(f"benchmarks/{job}.tsv" for job in jobs)]


_TABLE = (
    Step("demo", None, needs=(), files=("demo/demo.bed", "demo/demo.bim", "demo/demo.fam", "demo/demo.truth.tsv")),
    Step("convert", "ingest", needs=("demo",), files=(STORE, "ingest/convert.json")),
    Step("ingest", "ingest", needs=("convert",), files=("ingest/roster.npz", "ingest/roster.json")),
    Step("estimate", "ingest", needs=("ingest",), files=("estimate.tsv",), target="estimate.tsv"),
    Step(
        "prepare",
        "ingest",
        needs=("ingest",),
        files=("ingest/cohort.npz", "ingest/heldout.npz", "ingest/dropped.tsv", "ingest/cohort.json"),
        target="ingest/cohort.npz",
        per_fold=True,
        fold_needs=("outer_folds",),
    ),
    Step("scan", "screen", needs=("prepare",), files=(f"screen/shards/scores.{SHARD}.npz",), per_fold=True),
    Step(
        "screen",
        "screen",
        needs=("prepare", "scan"),
        files=("screen/scores.tsv", "screen/round1.npz"),
        target="screen/scores.tsv",
        per_fold=True,
    ),
    Step("round2", "search", needs=("screen",), files=(f"search/shards/round2.{SHARD}.npz",), per_fold=True),
    Step("mspe", "search", needs=("round2",), files=(f"search/shards/mspe.{SHARD}.json",), per_fold=True),
    Step(
        "search",
        "search",
        needs=("screen", "round2", "mspe"),
        files=("search/mspe.tsv", "search/screened.tsv", "search/screened.npz", "search/search.json"),
        target="search/screened.tsv",
        per_fold=True,
    ),
    Step(
        "select",
        "select",
        needs=("search",),
        files=("select/selected.tsv", "select/design.tsv", "select/design.npz", "select/select.json"),
        target="select/selected.tsv",
        per_fold=True,
    ),
    Step(
        "fit",
        "fit",
        needs=("select",),
        files=("fit/folds.tsv", "fit/fit.json", *(f"fit/{each}/{file}" for each in METHODS for file in MODEL_FILES)),
        target="fit/folds.tsv",
        per_fold=True,
    ),
    Step("summary", "summary", needs=("fit",), files=("summary.tsv",), target="summary.tsv"),
    Step("record", "summary", needs=("fit",), files=("run.json",), target="run.json"),
    Step("kinship", "mixed", needs=("prepare",), files=("mixed/kinship.npz",), per_fold=True),
    Step(
        "mixed",
        "mixed",
        needs=("prepare", "kinship"),
        files=(*(f"mixed/{file}" for file in MIXED_FILES), *(f"fit/mixed/{file}" for file in WEIGHT_FILES)),
        target="mixed/scores.tsv",
        per_fold=True,
    ),
    Step(
        "annotate",
        "mixed",
        needs=("mixed",),
        files=("mixed/loci.tsv", "mixed/gwas_ssf.tsv.gz", "mixed/regions.json", "mixed/annotate.json"),
        target="mixed/loci.tsv",
    ),
    Step(
        "outer_folds",
        "evaluate",
        needs=("ingest",),
        files=("evaluate/folds.tsv", "evaluate/folds.npz", "evaluate/folds.json"),
    ),
    Step(
        "evaluate",
        "evaluate",
        needs=("fit", "mixed", "outer_folds"),
        files=("heldout.tsv", "evaluate/predictions.tsv", "evaluate/stability.tsv", "evaluate/evaluate.json"),
        target="heldout.tsv",
        gathers=("fit", "mixed"),
    ),
    Step(
        "report",
        "report",
        needs=("summary", "record", "annotate", "evaluate"),
        files=(
            "report.html",
            f"{FIGURES}/.snakemake_timestamp",
            *(f"{FIGURES}/{name}.{kind}" for name in FIGURE_NAMES for kind in ("png", "pdf")),
        ),
        target="report.html",
    ),
)
STEPS = {step.rule: step for step in _TABLE}
"""Each comes after those that it `needs`."""
STAGES = {step.stage: [each.rule for each in _TABLE if each.stage == step.stage] for step in _TABLE if step.stage}
"""Each stage's rules, in the order of the stages."""


class Task(NamedTuple):
    """A rule's work in one analysis, all shards together."""

    rule: str
    fold: int = MAIN


def fold_folder(fold: int) -> str:
    return f"evaluate/fold{fold}"


def _sources(task: Task, folds: list[int]) -> list[Task]:
    step = STEPS[task.rule]
    needs = step.needs if task.fold == MAIN else step.needs + step.fold_needs
    own = [Task(rule, task.fold if STEPS[rule].per_fold else MAIN) for rule in needs]
    return own + [Task(rule, fold) for rule in step.gathers for fold in folds]


def task_graph(folds: Iterable[int]) -> dict[Task, list[Task]]:
    """Return every task of a run with those folds, and the tasks that it reads from."""
    numbers = list(folds)
    tasks = [Task(rule) for rule in STEPS]
    tasks += [Task(step.rule, fold) for fold in numbers for step in _TABLE if step.per_fold]
    return {task: _sources(task, numbers) for task in tasks}
