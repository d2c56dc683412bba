"""Cross-validated penalised logistic models of the selected predictors."""
