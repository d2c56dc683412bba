# Imputed genotypes in VCFs that hold both GT and DS.
cohort:
  predictors: imputed/chr*.dose.vcf.gz
  calls: dosage
  phenotypes: phenotypes.tsv
  response: height
  components: 10
filters:
  info: 0.8
  maf: 0.01
mixed:
  enabled: true
