import os

from catsis.config.model import Config
from catsis.runner.clearing import restamp
from catsis.runner.folder import Stamp
from catsis.runner.job import Job, run
from catsis.runner.study import make_plan
from catsis.runner.terminal.console import UNTIL


def main(job: Job) -> None:
    request = job.notes("request")
    plan = make_plan(Config.model_validate(request["config"]), request["prefix"])
    wanted = {name: [Stamp(**stamp) for stamp in stamps] for name, stamps in request["stamps"].items()}
    restamp(plan, wanted, reports=os.environ.get(UNTIL, "") in ("", "report"))


run(main, globals())
