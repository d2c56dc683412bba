import os
from pathlib import Path
from typing import Any

from catsis.io.allele_scale import DIPLOID
from catsis.io.formats.convert import convert
from catsis.io.formats.registry import predictor_files
from catsis.io.store.source import ReadRequest
from catsis.io.writing.whole_files import whole
from catsis.runner.job import Job, run


def _share(study_store: Path, store: Path) -> None:
    """Link to the study's store, so that a trait's folder is like that of a single run."""
    with whole(store) as scratch:
        scratch.mkdir(parents=True)
        for path in study_store.glob("[!.]*"):
            (scratch / path.name).symlink_to(os.path.relpath(path.resolve(), scratch.resolve()))


def main(job: Job) -> dict[str, Any]:
    if job.inputs("study"):
        _share(job.input("study"), job.output("store"))
        return job.notes("study_notes")
    config = job.config
    paths = job.inputs("demo") or predictor_files(config.cohort.predictors)
    store = convert(paths, job.output("store"), ReadRequest.of(config.cohort, config.tables))
    contents = store.contents
    return {
        "files": [file._asdict() for file in contents.files],
        "is_genetic": store.is_genetic,
        "position_unit": contents.position_unit,
        "per_copy": (contents.allele_scale or DIPLOID).per_copy,
    }


run(main, globals())
