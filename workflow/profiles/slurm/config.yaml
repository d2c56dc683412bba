# `catsis run --profile slurm`. Threads, memory and run time come from the rules, and the last two double on each retry.
# There are no default-resources here, as they would erase your account and partition: see docs/cluster.md.
executor: slurm
jobs: 50
retries: 2
latency-wait: 60
rerun-incomplete: true
