from catsis.lmm.shards import scan_shard
from catsis.runner.artifacts import load, save
from catsis.runner.job import Job, run
from catsis.runner.mixed_setup import setup_of


def main(job: Job) -> None:
    null = load(job.input("null"))
    save(job.output("tests"), **(scan_shard(setup_of(job, null), null, job.shard) if "py" in null else {}))


run(main, globals())
