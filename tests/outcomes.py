"""Classes, grades and survival times that the first predictors of `helpers.genotypes` drive."""

import numpy as np

COLOURS = ("blue", "green", "red")
GRADES = ("none", "mild", "severe")


def _causes(x):
    causes = np.nan_to_num(x[[0, 2]])
    return (causes - causes.mean(axis=1, keepdims=True)) / causes.std(axis=1, keepdims=True)


def classes(x, seed=0):
    """Predictor 0 favours class 1, and predictor 2 class 2."""
    eta = np.vstack([np.zeros(x.shape[1]), 1.5 * _causes(x)])
    return (eta + np.random.default_rng(seed).gumbel(size=eta.shape)).argmax(axis=0) * 1.0


def grades(x, seed=0):
    liability = [1, -1] @ _causes(x) + np.random.default_rng(seed).normal(size=x.shape[1])
    return np.digitize(liability, [-0.5, 1]) * 1.0


def times(x, seed=0):
    """Whole days, so that some tie, and negative where censored. The log hazard ratios are 0.8 and -0.8."""
    rng = np.random.default_rng(seed)
    event = rng.exponential(100 * np.exp([-0.8, 0.8] @ _causes(x)))
    censoring = rng.exponential(200, x.shape[1])
    return np.ceil(np.minimum(event, censoring)) * np.where(event < censoring, 1, -1)
