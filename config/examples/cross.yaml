# A cross or a diversity panel, as a table with a row for each marker and a column for each line.
cohort:
  predictors: genotypes.txt.gz
  phenotypes: traits.tsv
  response: yield
tables:
  samples: columns
  map: markers.tsv
mixed:
  enabled: true
