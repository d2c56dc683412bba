from pathlib import Path
from typing import Any

from catsis.files.formats.convert import convert
from catsis.files.tables.cell_values import TableOptions
from catsis.runner.job import Job, run


def main(job: Job) -> dict[str, Any]:
    store = convert(
        [Path(path) for path in job.settings["paths"]],
        job.output("store"),
        options=TableOptions(**job.settings["tables"]),
        set_aside=job.settings["set_aside"],
        haploid_heterozygotes=job.settings["haploid_heterozygotes"],
    )
    return {"files": store.contents["files"]}


run(main, globals())
