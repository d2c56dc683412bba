"""Pairs of predictors whose effects do not add."""
