"""The table of steps, from a dry run of the rules. `python -m catsis.runner.engine.derive` rewrites it."""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from catsis.runner.planning.steps import SHARD, TABLE

WORKFLOW = Path(__file__).parents[4] / "workflow"
EVERY_RULE = {
    "cohort": {"replicates": "mean"},
    "mixed": {"enabled": True, "nonadditive": True},
    "evaluate": {"folds": 2, "racing": False},
    "compute": {"variant_shards": 2},
}
"""Settings under which every rule runs, and writes all that it can."""
FILE = re.compile(r"results/(evaluate/fold\d+/)?(.+)")


class _File(NamedTuple):
    pattern: str
    in_fold: bool


class _Job(NamedTuple):
    rule: str
    inputs: list[_File]
    outputs: list[_File]


def _files(block: str, key: str) -> list[_File]:
    line = re.search(rf"^ +{key}: (.+)$", block, re.MULTILINE)
    paths = [FILE.fullmatch(path) for path in line[1].split(", ")] if line else []
    return [_File(re.sub(r"\d+-of-\d+", SHARD, path[2]), bool(path[1])) for path in paths if path]


def _jobs(targets: list[str]) -> list[_Job]:
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "every.json").write_text(json.dumps(EVERY_RULE))
        words = ["--snakefile", str(WORKFLOW / "Snakefile"), "--dry-run", "--cores", "1", "--configfile", "every.json"]
        words = [*targets, *words]
        done = subprocess.run([sys.executable, "-m", "snakemake", *words], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    blocks = re.findall(r"^(?:local)?rule (\w+):\n((?: +.+\n)+)", done.stdout + done.stderr, re.MULTILINE)
    return [_Job(rule, _files(block, "input"), _files(block, "output")) for rule, block in blocks]


class _Rule(NamedTuple):
    file: str
    name: str
    can_be_asked_for: bool
    """It writes files without wildcards. The others must be needed by one that does."""


def _rules() -> Iterator[_Rule]:
    for name in re.findall(r'include: "rules/(\w+)\.smk"', (WORKFLOW / "Snakefile").read_text(encoding="utf-8")):
        text = (WORKFLOW / f"rules/{name}.smk").read_text(encoding="utf-8")
        for rule, body in re.findall(r"^rule (\w+):\n((?: +.+\n)+)", text, re.MULTILINE):
            outputs = body.partition("    output:")[2]
            yield _Rule(name, rule, bool(outputs) and not re.search(r"\{run\}|\{\{", outputs))


def _step(rule: str, stage: str | None, jobs: list[_Job], maker: dict[str, str]) -> dict[str, Any]:
    main = [job for job in jobs if not job.outputs[0].in_fold]
    in_folds = [job for job in jobs if job.outputs[0].in_fold]

    def makers(some: list[_Job], in_fold: bool) -> set[str]:
        return {maker[file.pattern] for job in some for file in job.inputs if file.in_fold == in_fold}

    needs = makers(main, in_fold=False)
    return {
        "rule": rule,
        "stage": stage,
        "needs": sorted(needs),
        "files": [file.pattern for file in main[0].outputs],
        "per_fold": bool(in_folds),
        "fold_needs": sorted(makers(in_folds, in_fold=False) - needs),
        "gathers": sorted(makers(main, in_fold=True)),
    }


def table_text() -> str:
    """A file of rules is a stage if the analysis has a rule of its name."""
    rules = list(_rules())
    jobs = _jobs([rule.name for rule in rules if rule.can_be_asked_for])
    maker = {file.pattern: job.rule for job in jobs for file in job.outputs}
    used = set(maker.values())
    steps = []
    for file, name, _ in rules:
        if name in used:
            steps.append(_step(name, file if file in used else None, [job for job in jobs if job.rule == name], maker))
        elif file in used:
            sys.exit(f"rules/{file}.smk: no rule reads what {name} writes. Have one do so, or write it to OUT alone.")
    return "[\n" + ",\n".join(map(json.dumps, steps)) + "\n]\n"


if __name__ == "__main__":
    TABLE.write_text(table_text(), encoding="utf-8")
