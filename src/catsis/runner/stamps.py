"""The stamps that a run wants. They follow from the rules' own `params` and outputs."""

import atexit
import hashlib
import json
import tempfile
from dataclasses import asdict
from functools import cache, cached_property
from pathlib import Path
from typing import IO, Any

from catsis import __version__
from catsis.errors import CatsisError
from catsis.runner.folder import ANY_FOLD, FIGURES, STAMPS, STORE, Stamp
from catsis.runner.plan import Plan
from catsis.runner.stages import FOLLOWS, HELPERS, IN_FOLDS, STUDY

RUN = "{run}/"
ANY_SHARD = "[0-9]*-of-[0-9]*"


@cache
def code_mark() -> str:
    """Snakemake does not see a change in an imported package."""
    digest = hashlib.sha256()
    for pattern in ("*.py", "*.html"):
        for path in sorted(Path(__file__).parents[1].rglob(pattern)):
            digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


class Stamps:
    def __init__(self, plan: Plan, rules: Any, source: str) -> None:
        """`rules` is the Snakefile's, and `source` names the config's file."""
        self.plan = plan
        self.rules = rules
        self.source = source
        self._known: dict[tuple[str, str], Stamp] = {}
        self._patterns: dict[str, list[str]] = {}

    def outputs(self, rule: str) -> list[str]:
        """Return the rule's, under the folder of its analysis."""
        return [str(path).partition(RUN)[2] for path in getattr(self.rules, rule).output]

    def _files(self, stage: str) -> list[str]:
        if stage not in self._patterns:
            in_folds = IN_FOLDS if stage.startswith(IN_FOLDS) else ""
            helpers = [in_folds + helper for helper in HELPERS.get(stage.removeprefix(IN_FOLDS), [])]
            rules = [getattr(self.rules, name) for name in (stage, *helpers) if name != "fold_estimate"]
            paths = [str(path) for rule in rules for path in (*rule.output, *rule.log, rule.benchmark)]
            names = [path.partition(RUN)[2].format(shard=ANY_SHARD) for path in paths]
            self._patterns[stage] = [ANY_FOLD + name for name in names] if in_folds else names
        return self._patterns[stage]

    def _before(self, plan: Plan, stage: str) -> list[Stamp]:
        if stage == STUDY:
            return [self.of(trait, "report") for trait in plan.traits]
        if stage == "convert" and plan is not self.plan:
            return [self.of(self.plan, stage)]
        return [self.of(plan, earlier) for earlier in FOLLOWS[stage] if earlier in plan.stages()]

    def of(self, plan: Plan, stage: str) -> Stamp:
        """`plan` is the run's own, or that of one of its traits."""
        if (plan.name, stage) not in self._known:
            run = f"{plan.root}/evaluate/fold1" if stage.startswith(IN_FOLDS) else plan.root
            settings = [param({"run": run}) for param in getattr(self.rules, stage).params]
            files = {str(path): plan.fingerprints[str(path)] for path in plan.files.get(stage, [])}
            made_from = [settings, files, code_mark(), [earlier.name for earlier in self._before(plan, stage)]]
            name = f"{stage}.{hashlib.sha256(json.dumps(made_from).encode()).hexdigest()[:16]}"
            inputs = plan.fingerprints if stage == "summary" else {}
            self._known[plan.name, stage] = Stamp(name, self._files(stage), self.source, plan.name, inputs)
        return self._known[plan.name, stage]

    def path(self, plan: Plan, stage: str) -> str:
        """As the rules name it."""
        return f"{plan.root}/{STAMPS}/{self.of(plan, stage).name}"

    @cached_property
    def wanted(self) -> dict[str, list[Stamp]]:
        """By `Plan.name`."""
        return {plan.name: [self.of(plan, stage) for stage in plan.stages()] for plan in (self.plan, *self.plan.traits)}

    @cached_property
    def missing(self) -> set[str]:
        """Their paths, as the run begins."""
        plans = (self.plan, *self.plan.traits)
        return {
            self.path(plan, own.stage) for plan in plans for own in self.wanted[plan.name] if not plan.folder.has(own)
        }

    def refuse_own_inputs(self) -> None:
        """The demo cohort may serve as an input."""
        for path in self.plan.user_files:
            for plan in (self.plan, *self.plan.traits):
                home = plan.folder.path.resolve()
                if path.resolve().is_relative_to(home) and self._writes(plan, path.resolve().relative_to(home)):
                    raise CatsisError(
                        f"{path}: this run would overwrite its own input. "
                        f"Copy the file out of {plan.folder.path}/, or choose another results folder with --output."
                    )

    def _writes(self, plan: Plan, inside: Path) -> bool:
        patterns = [pattern for stage in plan.stages() if stage != "demo" for pattern in self._files(stage)]
        is_in_folder = any(inside.is_relative_to(folder) for folder in (STORE, FIGURES) if folder in patterns)
        return is_in_folder or any(("/" / inside).match(f"/{pattern}") for pattern in patterns)

    def request(self) -> IO[str]:
        """Return a temporary file with all that the job `stamp` needs.

        It is newer than any result, so that job is due even for a target whose outdated file is there.
        """
        wanted = {name: list(map(asdict, stamps)) for name, stamps in self.wanted.items()}
        file = tempfile.NamedTemporaryFile("w", prefix="catsis-request-", suffix=".json")  # noqa: SIM115
        json.dump({"config": self.plan.config.model_dump(), "prefix": self.plan.prefix, "stamps": wanted}, file)
        file.flush()
        atexit.register(file.close)
        return file
