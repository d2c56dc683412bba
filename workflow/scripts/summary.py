import platform
from importlib.metadata import version

from catsis.io.writing.tsv import by_column, write_table
from catsis.io.writing.whole_files import write_json
from catsis.migrations import FORMAT_VERSION
from catsis.models.model import Model
from catsis.results.marks import model_mark
from catsis.runner.job import Job, run
from catsis.runner.stamps import code_mark

PACKAGES = ("catsis", "snakemake", "glmstar", "numpy", "numba", "scipy", "statsmodels")


def main(job: Job) -> None:
    write_table(job.output("table"), by_column(job.notes("fit")["summary"]))
    models = [Model.load(path) for path in job.inputs("models")]
    record = {
        "format_version": FORMAT_VERSION,
        "versions": {"python": platform.python_version()} | {name: version(name) for name in PACKAGES},
        "config": job.params["config"],
        "inputs": job.stamp.inputs,
        "code": code_mark(),
        "models": {model.method: model_mark(model) for model in models},
    }
    write_json(job.output("record"), record)


run(main, globals())
