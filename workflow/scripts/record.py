import platform
from importlib.metadata import version

from catsis.files.output import write_json
from catsis.models.model import FORMAT_VERSION
from catsis.runner.job import Job, run

PACKAGES = ("catsis", "snakemake", "glmstar", "numpy", "numba", "scipy", "statsmodels")


def main(job: Job) -> None:
    versions = {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}
    write_json(job.output("record"), {"format_version": FORMAT_VERSION, "versions": versions, **job.settings})


run(main, globals())
