"""Which screened predictors go on to the fits."""
