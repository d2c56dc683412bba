import platform
from importlib.metadata import version

from catsis.files.writing.whole_files import write_json
from catsis.models.model import Model
from catsis.results.marks import model_mark
from catsis.runner.jobs.job import Job, run
from catsis.settings import RecordSettings

PACKAGES = ("catsis", "snakemake", "glmstar", "numpy", "numba", "scipy", "statsmodels")


def main(job: Job) -> None:
    versions = {"python": platform.python_version()} | {name: version(name) for name in PACKAGES}
    models = [Model.load(path) for path in job.inputs("models")]
    marks = {model.method: model_mark(model) for model in models}
    settings = job.settings_as(RecordSettings)
    record = {
        "format_version": models[0].trait.format_version,
        "versions": versions,
        "config": settings.config,
        "inputs": settings.inputs,
        "code": settings.code,
        "models": marks,
    }
    write_json(job.output("record"), record)


run(main, globals())
