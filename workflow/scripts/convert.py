from pathlib import Path
from typing import Any

from catsis.files.cells import TableOptions
from catsis.files.convert import convert
from catsis.runner.job import Job, run


def main(job: Job) -> dict[str, Any]:
    paths, options = [Path(path) for path in job.settings["paths"]], TableOptions(**job.settings["tables"])
    store = convert(paths, job.output("store"), options=options, set_aside=job.settings["set_aside"])
    return {"files": store.contents["files"]}


run(main, globals())
