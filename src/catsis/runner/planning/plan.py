"""From a config to what each rule depends on: its input files, and the settings that it alone uses."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from functools import cache, cached_property
from graphlib import TopologicalSorter
from pathlib import Path
from typing import Any

from catsis import __version__
from catsis.config import stage_settings
from catsis.config.model import METHODS, Config
from catsis.errors import CatsisError
from catsis.files.fingerprints import fingerprint
from catsis.files.formats.registry import predictor_files
from catsis.files.locate import require, user_path
from catsis.runner.planning.folder import ResultsFolder
from catsis.runner.planning.steps import MAIN, STAGES, STEPS, Step, Task, fold_folder, task_graph
from catsis.runner.planning.wildcards import is_plain, plain_name
from catsis.settings import ConvertSettings, RecordSettings

UNUSED = "unused"
ANY_FOLD = 1


def _from_here(folder: Path) -> Path:
    """Snakemake knows a file by the spelling of its path, so prefer one spelling."""
    return folder.relative_to(Path.cwd()) if folder.is_relative_to(Path.cwd()) else folder


def _shard_counts(config: Config) -> dict[str, int]:
    compute = config.compute
    search = config.search
    two_round = config.screen.strategy == "two-round"
    known_grid = search.p1 == "auto" and search.grid != "racing"  # a race is one job, the rule `search`
    scatters_mixed = compute.variant_shards > 1 and config.mixed.solver != "dense"
    return {
        "polygenic": int(scatters_mixed),
        "associate": compute.variant_shards if scatters_mixed else 0,
        "scan": compute.variant_shards if compute.variant_shards > 1 else 0,  # `screen` scans by itself
        "round2": compute.variant_shards if two_round else 0,
        "mspe": compute.search_shards if two_round and known_grid else 0,
    }


@cache
def code_mark() -> str:
    """Snakemake does not see a change in an imported package, so this goes into the params."""
    digest = hashlib.sha256()
    for path in sorted(Path(__file__).parents[2].rglob("*")):
        if path.suffix in (".py", ".html", ".json"):
            digest.update(path.read_bytes())
    return f"{__version__}+{digest.hexdigest()[:12]}"


class Plan:
    """Of a single run. `study.py` has those of a study and of its traits."""

    def __init__(self, config: Config, output: Path | None = None) -> None:
        """`output` is the results folder, where a module's prefix has moved it from the config's."""
        self.config = config
        self.name = ""
        """Of a study's trait."""
        self.traits: Sequence[Plan] = []
        self.folder = ResultsFolder(_from_here(output or user_path(config.output)))
        self.root = plain_name(self.folder.path)
        """The results folder as the rules name it."""
        self.demo = self.root / "demo/demo"
        self.predictors = predictor_files(config.cohort.predictors) or [self.demo.with_suffix(".bed")]
        self.folds = [f"{self.root}/{fold_folder(fold + 1)}" for fold in range(config.evaluate.folds)]
        self._named = stage_settings.named_files(config, self.predictors)
        self.user_files = self._named["ingest"] + self._named["annotate"]
        if config.cohort.predictors:
            self.user_files += self._named["convert"]
        self._refuse_own_outputs()

    def _refuse_own_outputs(self) -> None:
        for path in self.user_files:
            if self.folder.writes(path):
                raise CatsisError(
                    f"{path}: this run would overwrite its own input. "
                    f"Copy the file out of {self.folder.path}/, or choose another results folder with --output."
                )

    def of(self, wildcards: Mapping[str, str]) -> "Plan":
        """Return the plan that a job belongs to."""
        return self

    def require_inputs(self) -> None:
        for path in self.user_files:
            require(path, "an input of the run")
        stage_settings.check_aims(self.config, self.predictors)

    def inputs(self, rule: str) -> list[str]:
        """Return the files that Snakemake is told of.

        The rule itself reports a missing one, with the fix. One that Snakemake cannot name is still watched by its
        fingerprint.
        """
        paths = self._named[rule]
        return [str(path) for path in paths if path not in self.user_files or (is_plain(path) and path.is_file())]

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        """Snakemake judges a large input by its date alone, so these go into the params."""
        return self._fingerprint_files()

    def _fingerprint_files(self) -> dict[str, Any]:
        return {str(path): fingerprint(path) if path.is_file() else None for path in self.user_files}

    @property
    def methods(self) -> tuple[str, ...]:
        """Those that have a model."""
        return (*METHODS, *self.config.mixed.methods)

    def uses(self, rule: str) -> bool:
        if rule == "demo":
            return not self.config.cohort.predictors
        if STEPS[rule].stage == "mixed" and not self.config.mixed.runs(rule):
            return False
        if STEPS[rule].stage == "evaluate":
            return bool(self.folds)
        return _shard_counts(self.config).get(rule) != 0

    @cached_property
    def keys(self) -> dict[str, str]:
        """By `Task.key_name`, a digest of all that the task's files are made from."""
        return self._task_keys()

    def _task_keys(self) -> dict[str, str]:
        graph = task_graph([ANY_FOLD])
        keys: dict[str, str] = {}
        for task in TopologicalSorter(graph).static_order():
            made_from = [self.params(*task), self.shards(*task), [keys[each.key_name] for each in graph[task]]]
            digest = hashlib.sha256(json.dumps(made_from).encode()).hexdigest()[:16]
            is_used = self.uses(task.rule) and (task.fold == MAIN or bool(self.folds))
            keys[task.key_name] = digest if is_used else UNUSED
        return keys

    def ledger_entry(self, task: Task) -> list[str]:
        """Return the folder, and the name and key that its ledger must hold by the time that the task runs."""
        return [str(self.root), task.key_name, self.keys[task.key_name]] if task.key_name in self.keys else []

    def params(self, rule: str, fold: int = MAIN) -> dict[str, Any]:
        """Return the one plain dict whose change reruns the rule. Its script reads `settings`."""
        settings = self.settings if fold == MAIN else self._fold_settings
        return {"settings": settings.get(rule, {}), "code": code_mark(), "files": self._files_of(rule)}

    def _files_of(self, rule: str) -> dict[str, Any]:
        return {str(path): self.fingerprints.get(str(path)) for path in self._named.get(rule, [])}

    def _convert_settings(self) -> ConvertSettings:
        return stage_settings.convert_settings(self.config, self.predictors)

    @cached_property
    def settings(self) -> dict[str, dict[str, Any]]:
        """By rule, its settings as plain values, which Snakemake can compare and hand to a job."""
        return self._settings_by(self.config)

    @cached_property
    def _fold_settings(self) -> dict[str, dict[str, Any]]:
        return self._settings_by(stage_settings.in_folds(self.config))

    def _settings_by(self, config: Config) -> dict[str, dict[str, Any]]:
        typed = {rule: settings_of(config) for rule, settings_of in stage_settings.BY_RULE.items()}
        typed["convert"] = self._convert_settings()
        typed["record"] = RecordSettings(config=config.model_dump(), inputs=self.fingerprints, code=code_mark())
        return {rule: asdict(settings) for rule, settings in typed.items()}

    def shards(self, rule: str, fold: int = MAIN) -> list[str]:
        """Return the shard names of a scattered rule; none where the stage does not need it."""
        config = self.config if fold == MAIN else stage_settings.in_folds(self.config)
        count = _shard_counts(config).get(rule, 0)
        return [f"{shard + 1}-of-{count}" for shard in range(count)]

    def _steps_until(self, until: Iterable[str | None]) -> list[Step]:
        named = [place for place, stage in enumerate(STAGES) if stage in set(until)]
        stages = list(STAGES)[: max(named, default=len(STAGES)) + 1]
        return [step for step in STEPS.values() if step.stage in stages and self.uses(step.rule)]

    def targets(self, until: Iterable[str | None] = ()) -> list[str]:
        """Return the files of all stages up to the last that `until` names, or up to the end."""
        return [f"{self.root}/{step.target}" for step in self._steps_until(until) if step.target]

    def folds_until(self, until: Iterable[str | None]) -> int:
        """Return how many outer folds such a run analyses."""
        return len(self.folds) if "evaluate" in [step.rule for step in self._steps_until(until)] else 0
