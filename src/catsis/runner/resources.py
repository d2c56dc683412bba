"""What each job asks of Snakemake: threads, memory, time and priority. Snakemake goes by the arguments' names."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from catsis.io.formats.registry import companions, has_format
from catsis.io.writing.whole_files import read_json
from catsis.runner.costs import ANALYSIS, Workload
from catsis.runner.plan import Plan
from catsis.runner.stages import used_stages
from catsis.runner.wildcards import Wildcards, fold_of

VARIANT_MAJOR = b"\x6c\x1b\x01"
USUAL_SAMPLES = 500
MOST_PREDICTORS = 50_000_000
"""Files grow past this by their samples."""
SHORT_SECONDS = 60
MODEST_MB = 4000
"""Jobs that ask for no more may run on every core at once. They use about half of it."""
BESIDE_THE_FOLDS = ("outer_folds", "mixed", "nonadditive")
"""The paper's table does not wait for these rules, which would leave a second core idle for much of their time."""
Request = Callable[[Wildcards, int, int], int]


def _is_read_in_place(path: Path) -> bool:
    if not has_format(path, "bed") or not companions(path)[1].is_file():
        return False
    with path.open("rb") as file:
        return file.read(3) == VARIANT_MAJOR


def _goes_first(wildcards: Wildcards, rule: str) -> bool:
    return not fold_of(wildcards) and rule not in BESIDE_THE_FOLDS


def threads_of(workload: Workload, cores: int, analyses: int, is_waited_for: bool) -> int:
    """Jobs of one thread waste least, so analyses go side by side. But in a long run the table goes first."""
    stages = [stage for stage in used_stages(workload.config) if stage in ANALYSIS]
    most = min(cores, workload.config.compute.threads)
    if max(map(workload.seconds, stages)) < SHORT_SECONDS:
        return min(most, max(1, cores // analyses))
    fill_the_machine = most == cores < analyses and max(workload.memory_mb(stage, 1) for stage in stages) <= MODEST_MB
    return 1 if fill_the_machine and not is_waited_for else most


class Needs:
    def __init__(self, plan: Plan, cores: int | None, until: str | None = None) -> None:
        """`cores` are this machine's, or None where the jobs go to a cluster."""
        self.plan = plan
        self.cores = cores
        folds = plan.config.evaluate.folds if "evaluate" in used_stages(plan.config, until) else 0
        self.analyses = max(len(plan.traits), 1) * (folds + 1)
        self._threads: dict[tuple[int, int, bool], int] = {}

    @cached_property
    def _from_files(self) -> Workload:
        paths = [path for path in self.plan.predictors if path.is_file()]
        size = sum(path.stat().st_size for path in paths)
        if paths and all(map(_is_read_in_place, paths)):
            samples = max(3, companions(paths[0])[1].read_bytes().count(b"\n"))
            return Workload(self.plan.config, samples, max(1, size // ((samples + 3) // 4)))
        predictors = max(1, min(size // 1000, MOST_PREDICTORS))
        return Workload(self.plan.config, max(USUAL_SAMPLES, size // (2 * predictors)), predictors, input_bytes=size)

    def workload(self, wildcards: Wildcards) -> Workload:
        """Snakemake asks again when a job is due, by which time `ingest` has counted the data."""
        plan = self.plan.of(wildcards)
        workload = self._from_files
        if plan.folder.has_results():
            roster = read_json(plan.folder.path / "ingest/roster.json")
            sizes = {"samples": roster["samples_read"], "predictors": roster["predictors_read"]}
            workload = replace(workload, **sizes, dosages=roster.get("dosages", False))
        return workload.in_fold() if fold_of(wildcards) else workload

    def threads(self, wildcards: Wildcards, rulename: str) -> int:
        if self.cores is None:
            return self.plan.config.compute.threads
        workload = self.workload(wildcards)
        is_waited_for = _goes_first(wildcards, rulename) and not self.plan.traits
        key = (workload.samples, workload.predictors, is_waited_for)
        if key not in self._threads:  # a study has thousands of jobs, and few sizes
            self._threads[key] = threads_of(workload, self.cores, self.analyses, is_waited_for)
        return self._threads[key]

    def priority(self, wildcards: Wildcards, rulename: str) -> int:
        """The paper's table comes first, then the rest of the main analysis, then the folds; and traits in order.

        A job that needs every core must outrank those that need one, or it would wait for the last of them.
        """
        plan = self.plan.of(wildcards)
        earlier_traits = self.plan.traits.index(plan) if plan.name else 0
        own = 0 if fold_of(wildcards) else 1 + _goes_first(wildcards, rulename)
        return own - 3 * earlier_traits

    def memory(self, rule: str) -> Request:
        """It doubles with each attempt, as does the time."""
        return lambda wildcards, threads, attempt: self._sized(rule, wildcards).memory_mb(rule, threads) << attempt - 1

    def minutes(self, rule: str) -> Request:
        return lambda wildcards, threads, attempt: self._sized(rule, wildcards).minutes(rule, threads) << attempt - 1

    def _sized(self, rule: str, wildcards: Wildcards) -> Workload:
        """Before `ingest` has run, any counts in the folder are of an earlier cohort."""
        return self._from_files if rule in ("convert", "ingest") else self.workload(wildcards)
