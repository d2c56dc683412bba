"""The predictor with effects that do not add."""
