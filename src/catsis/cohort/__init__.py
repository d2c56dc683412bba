"""Predictors, response and covariates for a subset of the samples."""
