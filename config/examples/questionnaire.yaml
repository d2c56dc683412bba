# A table that holds the response too, with ordered answers.
cohort:
  predictors: answers.xlsx
  response: outcome
  case: relapse
tables:
  ignore: [visit date, remarks]
  levels: {never: 0, sometimes: 1, often: 2}
  column_levels:
    stage: {I: 1, II: 2, III: 3, IV: 4}
fit:
  measure: deviance
