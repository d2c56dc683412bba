"""A reader for each format of predictors."""
