"""A study: the predictors are converted once, and each trait is then a single run in a folder of its own."""

import hashlib
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from functools import cached_property
from pathlib import Path
from typing import Any

from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.files.formats.registry import has_format
from catsis.files.locate import user_path
from catsis.runner.planning.columns import Columns
from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import STORE, STUDY, STUDY_FILES, TRAITS
from catsis.runner.planning.wildcards import home_of
from catsis.settings import ConvertSettings, StudySettings

SAFE_NAME = re.compile(r"[a-z0-9][a-z0-9_]{0,47}")


def folder_name(trait: str) -> str:
    """It follows from the name alone, and no two differ only in case.

    >>> [folder_name(name) for name in ("yield_2", "Yield", "../a b")]
    ['yield_2', 'Yield-347de0', 'a_b-2c2c79']
    """
    if SAFE_NAME.fullmatch(trait):
        return trait
    readable = re.sub(r"[^A-Za-z0-9]+", "_", trait).strip("_")[:40] or "trait"
    return f"{readable}-{hashlib.sha256(trait.encode(errors='replace')).hexdigest()[:6]}"


class TraitPlan(Plan):
    def __init__(self, study: "StudyPlan", name: str) -> None:
        self.study = study
        super().__init__(study.columns.config_of(name), study.folder.path / TRAITS / folder_name(name))
        self.name = name
        self.root = study.root / TRAITS / folder_name(name)

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        return self.study.whole_fingerprints | self.study.columns.fingerprints(self.config.cohort.response)

    def _files_of(self, rule: str) -> dict[str, Any]:
        return self.study._files_of(rule) if rule == "convert" else super()._files_of(rule)

    def inputs(self, rule: str) -> list[str]:
        """Snakemake would go by the phenotypes' date, and an edit of one trait would rerun all."""
        if rule == "convert":
            return [f"{self.study.root}/{STORE}", f"{self.study.root}/ingest/convert.json"]
        return [path for path in super().inputs(rule) if path not in self.study.phenotypes]

    def _convert_settings(self) -> ConvertSettings:
        return replace(self.study._convert_settings(), shared=str(self.study.root))


class StudyPlan(Plan):
    def __init__(self, config: Config, output: Path | None = None) -> None:
        super().__init__(config, output)
        self.phenotypes = [str(path) for path in map(user_path, config.cohort.phenotypes)]
        self.columns = Columns(config, self.predictors)
        self.traits = [TraitPlan(self, name) for name in self.columns.traits]
        self._by_root = {str(each.root): each for each in self.traits}
        for path in self.user_files:
            if path.resolve() in [(self.folder.path / name).resolve() for name in STUDY_FILES]:
                raise CatsisError(
                    f"{path}: this run would overwrite its own input. Choose another results folder with --output."
                )

    def of(self, wildcards: Mapping[str, str]) -> Plan:
        return self._by_root.get(home_of(wildcards), self)

    @cached_property
    def whole_fingerprints(self) -> dict[str, Any]:
        return self._fingerprint_files()

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        return self.whole_fingerprints | self.columns.fingerprints(None)

    def inputs(self, rule: str) -> list[str]:
        return [path for path in super().inputs(rule) if path not in self.phenotypes]

    def uses(self, rule: str) -> bool:
        return rule == "convert"

    def _convert_settings(self) -> ConvertSettings:
        return self._converting

    @cached_property
    def _converting(self) -> ConvertSettings:
        settings = super()._convert_settings()
        if not any(has_format(path, "table") for path in self.predictors):
            return settings
        return replace(settings, set_aside=[*settings.set_aside, *self.columns.among_predictors])

    @cached_property
    def settings(self) -> dict[str, dict[str, Any]]:
        folders = {each.name: f"{TRAITS}/{each.root.name}" for each in self.traits}
        return {"convert": asdict(self._converting), STUDY: asdict(StudySettings(folders))}

    @cached_property
    def keys(self) -> dict[str, str]:
        made_from = json.dumps([self.settings[STUDY], [each.keys for each in self.traits]], sort_keys=True)
        return self._task_keys() | {STUDY: hashlib.sha256(made_from.encode()).hexdigest()[:16]}

    def targets(self, until: Iterable[str | None] = ()) -> list[str]:
        return [f"{self.root}/{STUDY_FILES[0]}"]

    def folds_until(self, until: Iterable[str | None]) -> int:
        """All other analyses count, as they share the cores in the same way."""
        return len(self.traits) * (self.traits[0].folds_until(until) + 1) - 1


def make_plan(config: Config, output: Path | None = None) -> Plan:
    return (StudyPlan if config.cohort.is_study else Plan)(config, output)
