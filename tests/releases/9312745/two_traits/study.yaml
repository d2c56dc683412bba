cohort:
  covariates:
  - age
  phenotypes: samples.tsv
  predictors: cohort.bed
  responses:
  - height
  - tall
evaluate:
  folds: 0
fit:
  alphas:
  - 0.5
mixed:
  enabled: true
search:
  p1: 5
