cohort:
  covariates:
  - age
  phenotypes: samples.tsv
  predictors: cohort.bed
  response: height
evaluate:
  folds: 0
fit:
  alphas:
  - 0.5
mixed:
  enabled: true
  solver: iterative
search:
  p1: 5
