"""Quicker ways to what the modules of `paper` define. The tests hold each equal to a plain twin, or to glmnet."""
