from pathlib import Path
from typing import Any

from catsis.files.formats.convert import convert
from catsis.runner.job import Job, run
from catsis.settings import ConvertSettings


def main(job: Job) -> dict[str, Any]:
    settings = job.settings_as(ConvertSettings)
    store = convert(
        [Path(path) for path in settings.paths],
        job.output("store"),
        options=settings.tables,
        set_aside=settings.set_aside,
        haploid_heterozygotes=settings.haploid_heterozygotes,
    )
    return {"files": store.contents["files"]}


run(main, globals())
