from catsis.runner.jobs.job import Job, run
from catsis.settings import SimulateSettings
from catsis.simulation.run import simulate


def main(job: Job) -> None:
    settings = job.settings_as(SimulateSettings)
    design = int(job.wildcards["design"])
    folder = job.output("sizes").parent
    simulate(design, folder, replicates=settings.replicates, seed=settings.seed, threads=job.threads)


run(main, globals())
