from pathlib import Path
from typing import Any

from catsis.files.formats.convert import convert
from catsis.files.store.source import ReadRequest
from catsis.runner.job import Job, run
from catsis.settings import ConvertSettings


def main(job: Job) -> dict[str, Any]:
    settings = job.settings_as(ConvertSettings)
    store = convert(
        [Path(path) for path in settings.paths],
        job.output("store"),
        ReadRequest(
            options=settings.tables,
            set_aside=settings.set_aside,
            haploid_heterozygotes=settings.haploid_heterozygotes,
            calls=settings.calls,
        ),
    )
    return {"files": [file._asdict() for file in store.contents.files]}


run(main, globals())
