from catsis.runner.job import Job, run
from catsis.simulation.run import simulate


def main(job: Job) -> None:
    simulate(int(job.wildcards["design"]), job.output("sizes").parent, threads=job.threads, **job.settings)


run(main, globals())
