import os
from pathlib import Path
from typing import Any

from catsis.files.allele_scale import DIPLOID
from catsis.files.formats.convert import convert
from catsis.files.store.source import ReadRequest
from catsis.files.writing.whole_files import read_json, whole
from catsis.runner.jobs.job import Job, run
from catsis.settings import ConvertSettings


def _share(study: Path, store: Path) -> dict[str, Any]:
    """Link to the study's store, so that a trait's folder is like that of a single run."""
    with whole(store) as scratch:
        scratch.mkdir(parents=True)
        for path in (study / "ingest/store").glob("[!.]*"):
            (scratch / path.name).symlink_to(os.path.relpath(path.resolve(), scratch.resolve()))
    notes: dict[str, Any] = read_json(study / "ingest/convert.json")
    return notes


def main(job: Job) -> dict[str, Any]:
    settings = job.settings_as(ConvertSettings)
    if settings.shared:
        return _share(Path(settings.shared), job.output("store"))
    store = convert(
        [Path(path) for path in settings.paths],
        job.output("store"),
        ReadRequest(
            options=settings.tables,
            set_aside=settings.set_aside,
            haploid_heterozygotes=settings.haploid_heterozygotes,
            calls=settings.calls,
            ploidy=settings.ploidy,
            autosomes=settings.autosomes,
        ),
    )
    contents = store.contents
    return {
        "files": [file._asdict() for file in contents.files],
        "position_unit": contents.position_unit,
        "per_copy": (contents.allele_scale or DIPLOID).per_copy,
    }


run(main, globals())
