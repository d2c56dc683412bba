"""One run: its config, its results folder and the user's files."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

from catsis.config.inputs import check_aims, for_conversion, named_files
from catsis.config.model import Config
from catsis.io.fingerprints import fingerprint
from catsis.io.formats.registry import predictor_files
from catsis.io.locate import require
from catsis.runner.folder import ResultsFolder
from catsis.runner.stages import used_stages
from catsis.runner.wildcards import Wildcards, fold_of, plain_name, results_path


class Plan:
    """Of a single trait. `study.py` has those of a study and of its traits."""

    def __init__(self, config: Config, prefix: str = "") -> None:
        """`prefix` is that of a Snakemake module."""
        self.config = config
        self.prefix = prefix
        self.name = ""
        """Of a study's trait."""
        self.traits: Sequence[Plan] = []
        output = results_path(config.output)
        self.folder = ResultsFolder(Path(f"{prefix}{output}"))
        self.root = str(plain_name(output))
        """The results folder as the rules name it."""
        self.predictors = predictor_files(config.cohort.predictors)
        self.files = named_files(config, self.predictors)
        """The user's, by the stage that reads them."""

    def of(self, wildcards: Wildcards) -> "Plan":
        """Return the plan that a job belongs to."""
        return self

    def config_of(self, wildcards: Wildcards) -> Config:
        config = self.of(wildcards).config
        return config.in_folds if fold_of(wildcards) else config

    @cached_property
    def conversion(self) -> Config:
        return for_conversion(self.config, self.predictors)

    def stages(self, until: str | None = None) -> list[str]:
        return used_stages(self.config, until)

    @property
    def user_files(self) -> list[Path]:
        return [path for paths in self.files.values() for path in paths]

    def require_inputs(self) -> None:
        for path in self.user_files:
            require(path, "an input of the run")
        check_aims(self.config, self.predictors)

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        """Snakemake would judge a large file by its date alone. A missing one is for its rule to report."""
        return fingerprints_of(self.user_files)


def fingerprints_of(paths: Sequence[Path]) -> dict[str, Any]:
    return {str(path): fingerprint(path) if path.is_file() else None for path in paths}
