"""A study: the predictors are converted once, and each trait is then a single run in a folder of its own."""

import hashlib
import re
from functools import cached_property
from typing import Any

from catsis.config.model import Config
from catsis.io.formats.registry import has_format
from catsis.runner.columns import Columns
from catsis.runner.folder import TRAITS, ResultsFolder
from catsis.runner.plan import Plan, fingerprints_of
from catsis.runner.stages import STUDY
from catsis.runner.wildcards import Wildcards, home_of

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
        super().__init__(study.columns.config_of(name), study.prefix)
        self.study = study
        self.name = name
        self.folder = ResultsFolder(study.folder.path / TRAITS / folder_name(name))
        self.root = f"{study.root}/{TRAITS}/{folder_name(name)}"
        self.files["convert"] = []
        self.conversion = study.conversion

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        """Of the phenotypes, only this trait's own columns count. So an edit of one trait reruns no other."""
        return self.study.whole_fingerprints | self.study.columns.fingerprints(self.config.cohort)


class StudyPlan(Plan):
    def __init__(self, config: Config, prefix: str = "") -> None:
        super().__init__(config, prefix)
        self.columns = Columns(config, self.predictors)
        self.conversion = self.conversion.with_setting("cohort", "response", None)
        if any(has_format(path, "table") for path in self.predictors):
            self.conversion = self.conversion.with_setting("cohort", "responses", self.columns.among_predictors)
        self.traits = [TraitPlan(self, name) for name in self.columns.traits]
        self._by_root = {each.root: each for each in self.traits}

    def of(self, wildcards: Wildcards) -> Plan:
        return self._by_root.get(home_of(wildcards), self)

    def stages(self, until: str | None = None) -> list[str]:
        return ["convert", STUDY]

    @property
    def trait_folders(self) -> dict[str, str]:
        return {each.name: f"{TRAITS}/{folder_name(each.name)}" for each in self.traits}

    @cached_property
    def whole_fingerprints(self) -> dict[str, Any]:
        return fingerprints_of(self.user_files)

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        return self.whole_fingerprints | self.columns.fingerprints(None)


def make_plan(config: Config, prefix: str = "") -> Plan:
    return (StudyPlan if config.cohort.is_study else Plan)(config, prefix)
