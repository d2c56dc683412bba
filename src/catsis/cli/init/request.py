"""What `catsis init` was told and has guessed, as a config and as a command line."""

import logging
import shlex
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import yaml

from catsis.config.load import resolve
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.io.tables.cell_values import TableOptions
from catsis.settings.cohort import CohortSettings
from catsis.settings.questions import Answer, as_yaml
from catsis.settings.tables import FileSettings

logger = logging.getLogger(__name__)
GUESS = "a guess: check it"
LISTS = ("ignore", "missing", "not_missing", "call_codes")
"""The keys of `tables` to which each --tables adds an item."""
WITHOUT_FLAG = ("predictors", "levels", "ignore", "covariates", "categorical")
"""The keys of `cohort` that no flag sets. A command that leaves them out guesses them again."""
Step = tuple[str, "InitRequest"]
"""When to type a command, and the command."""


class Stop(CatsisError):
    """An error that ends in the commands to type next."""

    def __init__(self, problem: str, steps: Sequence[Step]) -> None:
        super().__init__("\n".join([problem, *(f"{when}:\n  {request.command()}" for when, request in steps)]))


def _merged(old: Any, new: Any) -> Any:
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merged(old.get(key), value) for key, value in new.items()}
    return old + [each for each in new if each not in old] if isinstance(old, list) and isinstance(new, list) else new


def _parsed(pair: str) -> dict[str, Any]:
    """Read [FILE:]KEY=VALUE, where a value in brackets or braces is YAML."""
    aim, equals, text = pair.partition("=")
    file, _, key = aim.rpartition(":")
    key = key.removeprefix("tables.")
    if not equals:
        raise CatsisError(f"--tables {pair}: write a key of `tables` and its value, as in encoding=cp1252.")
    try:
        value = yaml.load(text, yaml.BaseLoader) if text.startswith(("[", "{")) else [text] if key in LISTS else text
    except yaml.YAMLError:
        raise CatsisError(f"--tables {pair}: not valid YAML. Write it as in 'kinds={{site: indicators}}'.") from None
    return {"files": {file: {key: value}}} if file else {key: value}


@dataclass(frozen=True)
class InitRequest:
    cohort: dict[str, Any]
    tables: dict[str, Any]
    """These two hold the settings of their sections that are to be written."""
    out: Path
    force: bool
    notes: Mapping[str, str] = field(default_factory=dict)
    """By section and key, why a setting that was not given is there."""

    @classmethod
    def of(cls, flags: Mapping[str, Any]) -> "InitRequest":
        cohort = {key: flags[key] for key in CohortSettings.model_fields if flags.get(key)}
        if "environment" in cohort or "blocks" in cohort:
            cohort["replicates"] = "mean"
        tables = {key: flags[key] for key in ("samples", "map") if flags[key]}
        if flags["samples"] == "rows":  # as a setting for all tables, that is only the default
            tables["files"] = {name: {"samples": tables.pop("samples", "rows")} for name in cohort["predictors"]}
        for pair in flags["tables"]:
            tables = _merged(tables, _parsed(pair))
        return cls(cohort, tables, flags["out"], flags["force"])

    @cached_property
    def config(self) -> Config:
        return resolve([{"cohort": self.cohort, "tables": self.tables}], "catsis init")

    @property
    def settings(self) -> CohortSettings:
        return self.config.cohort

    @property
    def options(self) -> TableOptions:
        return TableOptions.of(self.config.tables, self.settings.phenotypes)

    def choosing(self, **cohort: Any) -> "InitRequest":
        return replace(self, cohort=self.cohort | cohort)

    def setting(self, key: str, value: Any, note: str = "") -> "InitRequest":
        """A list or a mapping adds to what `tables` has."""
        section, name = key.split(".")
        request = replace(self, notes={**self.notes, key: note})
        if section == "cohort":
            return request.choosing(**{name: value})
        return replace(request, tables=_merged(self.tables, {name: value}))

    def guessing(self, key: str, value: Any) -> "InitRequest":
        logger.warning("Guessed %s: %s. Check it.", key, as_yaml(value)[:200])
        return self.setting(key, value, GUESS)

    def aimed(self, answer: Answer, file: Path | str | None) -> tuple[str, Any]:
        """Return the answer's key and value, aimed at the file in doubt where it could break another."""
        name = answer.key.removeprefix("tables.")
        if file and name in FileSettings.model_fields and self.settings.phenotypes:
            return "tables.files", {str(file): {name: answer.value}}
        return answer.key, answer.value

    def command(self) -> str:
        words = ["catsis", "init", *self.cohort["predictors"]]
        for key, value in self.cohort.items():
            flag = "--" + key.replace("_", "-")
            if isinstance(value, list):
                words += [flag, *value] if value and key not in WITHOUT_FLAG else []
            elif value is not None:
                words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
        aimed = {f"{file}:{key}": own[key] for file, own in self.tables.get("files", {}).items() for key in own}
        for key, value in (self.tables | aimed).items():
            if key != "files":
                words += ["--tables", f"{key}={value if isinstance(value, str) else as_yaml(value)}"]
        if self.out != Path("study.yaml"):
            words += ["--out", str(self.out)]
        return shlex.join([*words, "--force"] if self.force else words)
