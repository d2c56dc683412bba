# Too many samples for the p1 search. For `catsis run --profile slurm`.
cohort:
  predictors: genotypes/chr*.bed
  phenotypes: phenotypes.tsv
  response: disease
screen:
  strategy: forward
  size: 500
fit:
  measure: deviance
  alphas: [0.1, 0.5, 0.9]
mixed:
  enabled: true
compute:
  threads: 16
  variant_shards: 20
