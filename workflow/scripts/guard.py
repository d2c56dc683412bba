import logging

from catsis.runner.folder import PREDICTIONS, ResultsFolder
from catsis.runner.job import Job, run


def main(job: Job) -> None:
    folder = ResultsFolder(job.log.parents[2])
    folder.check_figures()
    if kept := folder.spare_users_predictions():
        logging.getLogger("catsis").warning("The run now writes a %s of its own. Yours is %s.", PREDICTIONS, kept)


run(main, globals())
