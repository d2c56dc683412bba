# A case-control GWAS with a file for each chromosome, the usual quality filters, and relatives kept together.
cohort:
  predictors: genotypes/chr*.pgen
  phenotypes: [phenotypes.tsv, covariates.tsv]
  response: pcos
  covariates: [age, site]
  categorical: [site]
  components: 10
  groups: FID
filters:
  maf: 0.01
  predictor_missing: 0.05
  sample_missing: 0.05
  hwe: 1e-6
