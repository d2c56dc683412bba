"""The data's size, for the requests of jobs. Until `ingest` has counted it, it is judged from the files."""

import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from catsis.files.formats.registry import companions, has_format
from catsis.runner.costs.workload import Workload
from catsis.runner.planning.plan import Plan

VARIANT_MAJOR = b"\x6c\x1b\x01"
USUAL_SAMPLES = 500
MOST_PREDICTORS = 50_000_000
"""Files grow past this by their samples."""


def _is_bed(path: Path) -> bool:
    return has_format(path, "bed") and all(each.is_file() for each in (path, *companions(path)))


def _fam(bed: Path) -> Path:
    return companions(bed)[1]


class Sizing:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan

    def _is_indexed(self, path: Path) -> bool:
        """A variant-major bed is read in place, if its samples are in the order of the first file's."""
        first = self.plan.predictors[0]
        if not (_is_bed(path) and _is_bed(first)):
            return False
        with path.open("rb") as file:
            if file.read(3) != VARIANT_MAJOR:
                return False
        ours, theirs = (self.plan.fingerprints.get(str(_fam(bed))) or {} for bed in (path, first))
        return ours.get("digest") == theirs.get("digest")

    @cached_property
    def _converted_bytes(self) -> int:
        paths = [path for path in self.plan.predictors if path.is_file() and not self._is_indexed(path)]
        return sum(path.stat().st_size for path in paths)

    @cached_property
    def _from_files(self) -> Workload:
        paths = [path for path in self.plan.predictors if path.is_file()]
        size = sum(path.stat().st_size for path in paths)
        if paths and all(map(_is_bed, paths)):
            with _fam(paths[0]).open("rb") as file:
                samples = max(3, sum(1 for _ in file))
            predictors = max(1, size // ((samples + 3) // 4))
        else:
            predictors = max(1, min(size // 1000, MOST_PREDICTORS))
            samples = max(USUAL_SAMPLES, size // (2 * predictors))
        return Workload(self.plan.config, samples, predictors, input_bytes=self._converted_bytes)

    def workload(self, wildcards: Mapping[str, str] | None = None) -> Workload:
        """Snakemake asks again when a job is due, by which time `ingest` has counted the data."""
        plan = self.plan.of(wildcards or {})
        plan = plan.traits[0] if plan.traits else plan
        path = plan.folder.path / "ingest/roster.json"
        if not path.is_file() or plan.folder.ledger().keys.get("ingest") != plan.keys["ingest"]:
            return self._from_files
        roster = json.loads(path.read_text(encoding="utf-8"))
        return Workload(
            plan.config,
            samples=roster["samples_read"],
            predictors=roster["predictors_read"],
            covariates=len(roster["terms"]),
            input_bytes=self._converted_bytes,
            trait=roster.get("trait", "binary"),
            dosages=roster.get("dosages", False),
        )
