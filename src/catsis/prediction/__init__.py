"""Applying a fitted model to another cohort."""
