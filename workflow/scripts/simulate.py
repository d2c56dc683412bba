from catsis.runner.job import Job, run
from catsis.simulation.run import simulate


def main(job: Job) -> None:
    config = job.config
    design = int(job.wildcards["design"])
    folder = job.output("sizes").parent
    simulate(design, folder, replicates=config.simulate.replicates, seed=config.seed, threads=job.threads)


run(main, globals())
