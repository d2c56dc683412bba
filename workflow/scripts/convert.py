from pathlib import Path
from typing import Any

from catsis.files.allele_scale import DIPLOID
from catsis.files.formats.convert import convert
from catsis.files.store.source import ReadRequest
from catsis.runner.jobs.job import Job, run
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
            ploidy=settings.ploidy,
        ),
    )
    contents = store.contents
    return {
        "files": [file._asdict() for file in contents.files],
        "position_unit": contents.position_unit,
        "per_copy": (contents.allele_scale or DIPLOID).per_copy,
    }


run(main, globals())
