"""The workflow's stamps, as its Snakefile derives them, without running a job."""

import os
import re
from pathlib import Path
from unittest.mock import patch

from helpers import ROOT, command
from snakemake.api import SnakemakeApi
from snakemake.settings.types import ConfigSettings, OutputSettings, Quietness, ResourceSettings

from catsis.cli.run import SOURCE
from catsis.config.load import resolve
from catsis.runner.clearing import restamp
from catsis.runner.folder import STATE, ResultsFolder


def stamps_for(*layers, source="study.yaml"):
    config = ConfigSettings(config=resolve(layers, "test").model_dump())
    with patch.dict(os.environ, {SOURCE: source}), SnakemakeApi(OutputSettings(quiet={Quietness.ALL})) as api:
        parsed = api.workflow(ResourceSettings(cores=1), config, snakefile=ROOT / "workflow/Snakefile")
        return parsed._workflow.globals["stamps"]


def clear_for(*layers, source="study.yaml"):
    """Do what a run's first job does."""
    stamps = stamps_for(*layers, source=source)
    (stamps.plan.folder.path / STATE).mkdir(parents=True, exist_ok=True)
    restamp(stamps.plan, stamps.wanted)


def stages_with_files(results):
    folder = ResultsFolder(Path(results))
    return {stamp.stage for stamp in folder.stamps() if folder.files(stamp.files)}


def listing(folder):
    return {path.relative_to(folder).as_posix() for path in Path(folder).rglob("*") if path.is_file()}


def contents(folder):
    """Return all files but the run's own state, of which only the stamps count."""
    names = [name for name in listing(folder) if not re.search(r"\.catsis/(?!stamps)", name)]
    return {name: Path(folder, name).read_bytes() for name in names}


def results_of(folder):
    """Return the files that any two runs of one config have in common, byte for byte."""
    timed = re.compile(r"logs/|benchmarks/|\.catsis/|estimate\.tsv|run\.json|timestamp|\.npz$")
    return {name: content for name, content in contents(folder).items() if not timed.search(name)}


def snakemake(*words, cwd, ok=True):
    words = ("-s", ROOT / "Snakefile", "--configfile", "study.yaml", "-c2", *words)
    return command(*words, cwd=cwd, module="snakemake", ok=ok)


def due_jobs(folder, *words):
    """Return the logs of the jobs that a dry run lists, without their folder `logs`."""
    logs = re.findall(r"log: results/(.+)\.log", snakemake("--dry-run", *words, cwd=folder))
    return {log.replace("logs/", "") for log in logs if ".catsis" not in log}
