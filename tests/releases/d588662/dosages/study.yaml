cohort:
  phenotypes: samples.tsv
  predictors: cohort.vcf
  response: ill
evaluate:
  folds: 0
filters:
  info: 0.3
fit:
  alphas:
  - 0.5
mixed:
  enabled: true
search:
  p1: 5
