"""The linear predictor: a `mixture` of `components`, whose sparse effects are sought in a `pool` of predictors."""
