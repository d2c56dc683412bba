cohort:
  predictors: cohort.bed
evaluate:
  folds: 2
fit:
  alphas:
  - 0.5
mixed:
  enabled: true
  nonadditive: true
search:
  p1: 5
