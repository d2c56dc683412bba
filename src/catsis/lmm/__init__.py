"""Screening and prediction under a mixed model: y = covariates + a few large effects + a polygenic term + noise."""
