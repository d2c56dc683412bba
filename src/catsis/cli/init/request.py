"""What `catsis init` was told and has guessed, as a config and as a command line."""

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

COHORT_KEYS = (
    "predictors",
    "phenotypes",
    "response",
    "responses",
    "trait",
    "case",
    "control",
    "calls",
    "ploidy",
    "replicates",
    "environment",
    "blocks",
    "by",
    "levels",
    "other_units",
)
SINGLE_FLAGS = (
    *("response", "trait", "case", "control", "calls", "ploidy"),
    *("replicates", "by", "other_units", "samples", "map", "out"),
)
LISTS = ("ignore", "missing", "not_missing")
"""The keys of `tables` to which each --tables adds an item."""


class Stop(CatsisError):
    """An error that ends in the commands to type next."""

    def __init__(self, problem: str, steps: Sequence[tuple[str, "InitRequest"]]) -> None:
        super().__init__("\n".join([problem, *(f"{when}:\n  {request.command()}" for when, request in steps)]))


def _table_settings(pairs: Sequence[str]) -> dict[str, Any]:
    """Read [FILE:]KEY=VALUE, where a value in brackets or braces is YAML."""
    settings: dict[str, Any] = {}
    for pair in pairs:
        aim, equals, text = pair.partition("=")
        file, _, key = aim.rpartition(":")
        key = key.removeprefix("tables.")
        own = settings.setdefault("files", {}).setdefault(file, {}) if file else settings
        if not equals:
            raise CatsisError(f"--tables {pair}: write a key of `tables` and its value, as in encoding=cp1252.")
        try:
            value = yaml.load(text, yaml.BaseLoader) if text.startswith(("[", "{")) else text
        except yaml.YAMLError:
            raise CatsisError(
                f"--tables {pair}: not valid YAML. Write it as in 'kinds={{site: indicators}}'."
            ) from None
        if key in LISTS:
            value = [*own.get(key, []), *(value if isinstance(value, list) else [value])]
        elif isinstance(value, dict) and isinstance(own.get(key), dict):
            value = own[key] | value
        own[key] = value
    return settings


@dataclass(frozen=True, kw_only=True)
class InitRequest:
    predictors: Sequence[str]
    phenotypes: Sequence[str] = ()
    response: str | None = None
    responses: Sequence[str] = ()
    trait: str = "auto"
    case: str | None = None
    control: str | None = None
    calls: str = "auto"
    ploidy: str = "auto"
    replicates: str | None = None
    environment: Sequence[str] = ()
    blocks: Sequence[str] = ()
    by: str | None = None
    levels: Sequence[str] = ()
    other_units: str = "stop"
    samples: str | None = None
    map: str | None = None
    tables: Sequence[str] = ()
    """Settings of the section `tables`, as KEY=VALUE."""
    out: Path = Path("study.yaml")
    force: bool = False
    guessed: frozenset[str] = frozenset()
    """The fields that were guessed, not given."""
    found: Mapping[str, Any] = field(default_factory=dict)
    """Settings of `tables` that the files themselves showed."""

    @cached_property
    def table_settings(self) -> dict[str, Any]:
        given = {key: getattr(self, key) for key in ("samples", "map") if getattr(self, key)}
        return {**self.found, **_table_settings(self.tables), **given}

    @cached_property
    def config(self) -> Config:
        cohort = {key: getattr(self, key) for key in COHORT_KEYS}
        return resolve([{"cohort": cohort, "tables": self.table_settings}], "catsis init")

    @property
    def options(self) -> TableOptions:
        return TableOptions.of(self.config.tables, self.phenotypes)

    def guessing(self, key: str, value: Any) -> "InitRequest":
        return replace(self, **{key: value}, guessed=self.guessed | {key})

    def finding(self, key: str, value: Any) -> "InitRequest":
        return replace(self, found={**self.found, key: value})

    def setting(self, key: str, value: str) -> "InitRequest":
        return replace(self, tables=[*self.tables, f"{key}={value}"])

    def command(self) -> str:
        words = ["catsis", "init", *self.predictors]
        if self.phenotypes:
            words += ["--phenotypes", *self.phenotypes]
        for key in SINGLE_FLAGS:
            value = getattr(self, key)
            flag = "--" + key.replace("_", "-")
            if value != getattr(InitRequest, key):
                words += [f"{flag}={value}"] if str(value).startswith("-") else [flag, str(value)]
        for key in ("responses", "environment", "blocks"):
            if getattr(self, key):
                words += [f"--{key}", *getattr(self, key)]
        for pair in self.tables:
            words += ["--tables", pair]
        if self.force:
            words.append("--force")
        return shlex.join(words)
