cohort:
  genes: genes.bed
  predictors: cohort.bed
evaluate:
  folds: 2
fit:
  alphas:
  - 0.5
mixed:
  enabled: true
search:
  p1: 5
