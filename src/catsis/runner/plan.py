"""From a config to what each rule depends on: its input files, and the settings that it alone uses."""

import hashlib
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any

from catsis import __version__
from catsis.config.model import Config
from catsis.errors import CatsisError
from catsis.files.locate import FORMATS, companions, fingerprint, predictor_files, suffix

STAGES = {
    "ingest": ("convert", "ingest", "prepare", "estimate"),
    "screen": ("scan", "screen"),
    "search": ("round2", "mspe", "search"),
    "select": ("select",),
    "fit": ("fit",),
    "summary": ("summary", "record"),
    "evaluate": ("outer_folds", "evaluate"),
    "report": ("report",),
}
"""Each stage's rules. Naming a stage to `--until` or `-R` names them all."""
STAGE_TARGETS = {
    "ingest": ["ingest/cohort.npz", "estimate.tsv"],
    "screen": ["screen/scores.tsv"],
    "search": ["search/screened.tsv"],
    "select": ["select/selected.tsv"],
    "fit": ["fit/folds.tsv"],
    "summary": ["summary.tsv", "run.json"],
    "evaluate": ["heldout.tsv"],
    "report": ["report.html"],
}
DEMO = "results/demo/demo"
LISTS = ("keep_samples", "remove_samples", "keep_predictors", "remove_predictors")
COSTLY: dict[str, Any] = {"cohort": {"components"}} | dict.fromkeys(
    ["screen", "search", "select", "fit", "evaluate"], True
)


def stage_rules(names: Iterable[Any]) -> list[str]:
    return [rule for name in names for rule in STAGES.get(name, ())]


def _pick(settings: dict[str, Any], *keys: str) -> dict[str, Any]:
    return {key: settings[key] for key in keys}


class Plan:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.predictors = predictor_files(config.cohort.predictors) or [Path(f"{DEMO}.bed")]
        self.folds = [f"results/evaluate/fold{fold + 1}" for fold in range(config.evaluate.folds)]
        self.lists = {
            key: path and str(Path(path).expanduser()) for key, path in _pick(config.filters.plain(), *LISTS).items()
        }
        self.phenotypes = [str(Path(path).expanduser()) for path in config.cohort.phenotypes]
        self._refuse_own_outputs()

    def _named(self, rule: str) -> list[Path]:
        if rule == "convert":
            return [path for main in self.predictors for path in (main, *companions(main))]
        return [Path(path) for path in (*self.phenotypes, *self.lists.values()) if path]

    def _refuse_own_outputs(self) -> None:
        results = Path("results").resolve()
        owned = {
            *STAGES,
            "logs",
            "benchmarks",
            *(Path(file).parts[0] for files in STAGE_TARGETS.values() for file in files),
        }
        for path in self._named("convert") + self._named("ingest"):
            if path.resolve().is_relative_to(results) and set(path.resolve().relative_to(results).parts[:1]) & owned:
                raise CatsisError(f"{path}: this run would overwrite its own input. Copy the file out of results/.")

    def inputs(self, rule: str) -> list[str]:
        """Return the user's files that exist. The rule itself reports a missing one, with the fix."""
        return [str(path) for path in self._named(rule) if path.is_file() or str(path).startswith(DEMO)]

    @cached_property
    def fingerprints(self) -> dict[str, Any]:
        """Snakemake judges a large input by its date alone, so these go into the params."""
        paths = self._named("ingest") + (self._named("convert") if self.config.cohort.predictors else [])
        return {str(path): fingerprint(path) if path.is_file() else None for path in paths}

    @cached_property
    def code(self) -> str:
        """Snakemake does not see a change in an imported package, so this goes into the params too."""
        digest = hashlib.sha256()
        for path in sorted(Path(__file__).parents[1].glob("*/*.*")) + sorted(Path(__file__).parents[1].glob("*.py")):
            if path.parent.name != "__pycache__":
                digest.update(path.read_bytes())
        return f"{__version__}+{digest.hexdigest()[:12]}"

    def params(self, rule: str) -> dict[str, Any]:
        """Return the one plain dict whose change reruns the rule. Its script reads `settings`."""
        watched = {str(path): self.fingerprints.get(str(path)) for path in self._named(rule)}
        files = watched if rule in ("convert", "ingest") else {}
        return {"settings": self.settings.get(rule, {}), "code": self.code, "files": files}

    @cached_property
    def settings(self) -> dict[str, dict[str, Any]]:
        config = self.config
        cohort, screen, search, seed = (
            config.cohort.plain(),
            config.screen.plain(),
            config.search.plain(),
            {"seed": config.seed},
        )
        filters, tables = config.filters.plain(), config.tables.plain()
        has_table = any(FORMATS.get(suffix(path)) == "table" for path in self.predictors)
        described = [cohort["response"], *cohort["covariates"], cohort["groups"], cohort["folds"]]
        by_strategy = {"two-round": search | seed, "forward": _pick(screen, "q", "tail"), "single": {}}
        return {
            "convert": {
                "paths": list(map(str, self.predictors)),
                "tables": tables if has_table else {},
                "set_aside": [name for name in described if name and has_table],
            },
            "ingest": {
                "cohort": _pick(cohort, "response", "case", "control", "covariates", "categorical", "groups", "folds")
                | {"phenotypes": self.phenotypes},
                "filters": _pick(filters, "sample_missing") | self.lists,
                "tables": tables,
            },
            "prepare": {"limits": _pick(filters, "predictor_missing", "maf", "hwe"), **_pick(cohort, "components")},
            "estimate": {"config": config.model_dump(include=COSTLY)},
            "scan": _pick(screen, "statistic"),
            "screen": _pick(screen, "statistic", "size"),
            "round2": _pick(search, "p1"),
            "mspe": search | seed,
            "search": {"strategy": screen["strategy"], "options": by_strategy[screen["strategy"]]},
            "select": config.select.plain() | _pick(screen, "statistic", "strategy") | seed,
            "fit": {"fit": config.fit.plain() | seed, **_pick(cohort, "genome_build")},
            "record": {"config": config.model_dump(), "inputs": self.fingerprints, "code": self.code},
            "outer_folds": config.evaluate.plain() | seed,
            "simulate": config.simulate.plain() | seed,
        }

    def shards(self, rule: str) -> list[str]:
        """Return the shard names of a scattered rule; none where the stage does not need it."""
        compute, two_round = self.config.compute, self.config.screen.strategy == "two-round"
        count = {
            "scan": compute.variant_shards * (compute.variant_shards > 1),  # `screen` scans by itself
            "round2": compute.variant_shards * two_round,
            "mspe": compute.search_shards * (two_round and self.config.search.p1 == "auto"),
        }[rule]
        return [f"{shard + 1}-of-{count}" for shard in range(count)]

    def targets(self, until: Iterable[Any] = ()) -> list[str]:
        """Return the files of all stages up to the last that `until` names, or up to the end."""
        named = [place for place, stage in enumerate(STAGES) if stage in set(until)]
        stages = list(STAGES)[: max(named, default=len(STAGES)) + 1]
        return [
            f"results/{file}" for stage in stages if stage != "evaluate" or self.folds for file in STAGE_TARGETS[stage]
        ]
