"""Errors that a setting answers. A run stops with the line to add, and `catsis init` offers or guesses that line."""

from pathlib import Path
from typing import Any, NamedTuple

import yaml

from catsis.errors import CatsisError


def as_yaml(value: Any) -> str:
    """Spell a setting's value on one line.

    >>> as_yaml({"*": "presence"}), as_yaml(["-9"]), as_yaml("cp1252")
    ("{'*': presence}", "['-9']", 'cp1252')
    """
    return yaml.safe_dump([value], default_flow_style=True, allow_unicode=True, sort_keys=False, width=1 << 30)[1:-2]


class Answer(NamedTuple):
    when: str
    """The condition, such as "If it is a missing value"."""
    key: str
    """With its section, such as `tables.missing`."""
    value: Any

    @classmethod
    def for_file(cls, when: str, path: Path | str, **settings: Any) -> "Answer":
        """Return one with settings of `tables` that must hold for that file alone."""
        return cls(when, "tables.files", {str(path): settings})

    def __str__(self) -> str:
        return f"{self.when}, set {self.key}: {as_yaml(self.value)}."


class Question(CatsisError):
    """Input that can be read in more than one way.

    `file` is the one in doubt. With `has_guess`, the first answer is so likely that `catsis init` takes it.
    """

    def __init__(self, problem: str, *answers: Answer, file: Path | str | None = None, has_guess: bool = False) -> None:
        super().__init__(" ".join([problem, *map(str, answers)]))
        self.problem = problem
        self.answers = answers
        self.file = file
        self.has_guess = has_guess
