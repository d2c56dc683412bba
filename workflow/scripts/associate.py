from catsis.lmm.shards import scan_shard
from catsis.runner.annotation import Annotation
from catsis.runner.artifacts import load, save
from catsis.runner.job import Job, run
from catsis.runner.mixed_setup import setup_of


def main(job: Job) -> None:
    null = load(job.input("null"))
    tests = {}
    if "py" in null:
        setup = setup_of(job, null)
        genes = [] if job.fold else Annotation(job, setup.cohort).rare_variants
        tests = scan_shard(setup, null, genes, job.shard)
    save(job.output("tests"), **tests)


run(main, globals())
