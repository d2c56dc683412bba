"""What the runner knows of the rules before Snakemake has read them: `steps.json`, which is derived from them."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

TABLE = Path(__file__).with_name("steps.json")
MAIN = 0
"""The analysis of all samples, where a fold's number is expected."""
SHARD = "[0-9]*-of-[0-9]*"
STORE = "ingest/store"
FIGURES = "report"
"""These two are folders that Snakemake replaces whole."""
REGIONAL_FIGURES = tuple(f"locus{number}" for number in range(1, 7))
FIGURE_NAMES = (
    "scan",
    "qq",
    "mspe",
    "cross_validation",
    "paths",
    "heldout",
    "mixed_scan",
    "interactions",
    *REGIONAL_FIGURES,
)
FIGURE_FILES = (".snakemake_timestamp", *(f"{name}.{kind}" for name in FIGURE_NAMES for kind in ("png", "pdf")))
STUDY = "study"
"""The rule that sums up a study's traits. It is no step of an analysis."""
STUDY_FILES = ("traits.tsv", "report.html", f"logs/{STUDY}.log", f"benchmarks/{STUDY}.tsv")
TRAITS = "traits"
"""The folder of a study's single runs."""
UNTESTED_ENGINE = (
    "This Snakemake does not let catsis clear outdated results, so the run could mix two analyses. "
    "Versions 9.27.x are known to work: pip install 'snakemake==9.27.*'"
)


@dataclass(frozen=True)
class Step:
    rule: str
    stage: str | None
    """Naming a stage to `--until` or `-R` names all its rules."""
    needs: Sequence[str]
    files: Sequence[str]
    """Patterns under the results folder, or under a fold's."""
    per_fold: bool
    """Each outer fold repeats it."""
    fold_needs: Sequence[str]
    """What the folds' jobs read besides."""
    gathers: Sequence[str]
    """Rules whose jobs of every fold it reads."""

    @property
    def target(self) -> str | None:
        """The file to ask for. Shards are asked for by the rule that gathers them."""
        return None if SHARD in self.files[0] or not self.stage else self.files[0]

    @property
    def patterns(self) -> list[str]:
        """All that it leaves, and that a run may delete. Of the figures' folder, that is only what is ours."""
        files = [file for file in self.files if file != FIGURES]
        if FIGURES in self.files:
            files += [f"{FIGURES}/{name}" for name in FIGURE_FILES]
        jobs = (self.rule, f"{self.rule}.{SHARD}")
        return [*files, *(f"logs/{job}.log" for job in jobs), *(f"benchmarks/{job}.tsv" for job in jobs)]


STEPS = {step["rule"]: Step(**step) for step in json.loads(TABLE.read_text(encoding="utf-8"))}
"""Each comes after those that it `needs`."""
STAGES = {
    step.stage: [each.rule for each in STEPS.values() if each.stage == step.stage]
    for step in STEPS.values()
    if step.stage
}
"""Each stage's rules, in the order of the stages."""


class Task(NamedTuple):
    """A rule's work in one analysis, all shards together."""

    rule: str
    fold: int = MAIN

    @property
    def key_name(self) -> str:
        """In the ledger. All folds share one."""
        return self.rule if self.fold == MAIN else f"folds/{self.rule}"


def stage_of(path: Path) -> str | None:
    """Return the stage that writes a file of a results folder.

    >>> stage_of(Path("results/traits/b/fit/lasso/model.json"))
    'fit'
    """
    found = [(len(file), step.stage) for step in STEPS.values() for file in step.files if path.match(file)]
    return max(found, key=lambda pair: pair[0])[1] if found else None


def fold_folder(fold: int) -> str:
    return f"evaluate/fold{fold}"


@cache
def leads_to_folds(rule: str) -> bool:
    """Tell whether the rule runs once, before the main analysis and the folds part."""
    later = [step for step in STEPS.values() if rule in step.needs]
    return (
        rule in STEPS and not STEPS[rule].per_fold and any(each.per_fold or leads_to_folds(each.rule) for each in later)
    )


def _sources(task: Task, folds: list[int]) -> list[Task]:
    step = STEPS[task.rule]
    needs = step.needs if task.fold == MAIN else [*step.needs, *step.fold_needs]
    own = [Task(rule, task.fold if STEPS[rule].per_fold else MAIN) for rule in needs]
    return own + [Task(rule, fold) for rule in step.gathers for fold in folds]


def task_graph(folds: Iterable[int]) -> dict[Task, list[Task]]:
    """Return every task of a run with those folds, and the tasks that it reads from."""
    numbers = list(folds)
    tasks = [Task(rule) for rule in STEPS]
    tasks += [Task(step.rule, fold) for fold in numbers for step in STEPS.values() if step.per_fold]
    return {task: _sources(task, numbers) for task in tasks}
