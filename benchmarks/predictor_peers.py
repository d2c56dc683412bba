"""What people use to predict a trait from genotypes. Each peer returns its predictions and processor seconds."""

import resource
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
from harness import HERE, call
from scipy.optimize import minimize_scalar
from sklearn.metrics.pairwise import euclidean_distances
from sklearn.model_selection import KFold

BSLMM_STEPS = ("-w", 10_000, "-s", 100_000)
"""A tenth of GEMMA's defaults."""
DECAYS = np.array([0.25, 1, 2, 4])
"""Over the mean squared distance."""
BOOSTING = {
    "learning_rate": 0.05,
    "num_leaves": 8,
    "min_data_in_leaf": 10,
    "feature_fraction": 0.2,
    "bagging_fraction": 0.7,
    "bagging_freq": 1,
    "is_enable_sparse": False,
    "enable_bundle": False,
    "num_threads": 1,
    "verbose": -1,
}
MOST_TREES = 2000
PATIENCE = 30
BY_COLUMNS_FROM = 2000
"""Samples. Histograms by rows or by columns give the same trees, and for many samples the columns are quicker."""


@dataclass(frozen=True)
class Split:
    x: np.ndarray
    """[sample, predictor] for the training samples, with missing calls at their means."""
    y: np.ndarray
    new: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, y: np.ndarray, train: np.ndarray) -> "Split":
        x = x.astype(float)
        filled = np.where(np.isnan(x), np.nan_to_num(np.nanmean(x[train], axis=0)), x)
        return cls(filled[train], y[train], filled[~train])


def _standardised(split: Split) -> tuple[np.ndarray, np.ndarray]:
    """Return the training samples and the new ones, scaled so that their products are kinships."""
    varies = split.x.std(axis=0) > 1e-9
    x = split.x[:, varies]
    scale = x.std(axis=0) * np.sqrt(x.shape[1])
    return (x - x.mean(axis=0)) / scale, (split.new[:, varies] - x.mean(axis=0)) / scale


def _blup(matrix: np.ndarray, across: np.ndarray, y: np.ndarray) -> tuple[float, np.ndarray]:
    """Return the REML deviance of a kernel, and its predictions. `across` is [new sample, training sample]."""
    means = matrix.mean(axis=0)
    centred = matrix - means - means[:, None] + means.mean()
    size = np.diag(centred).mean()
    values, vectors = np.linalg.eigh(centred / size)
    rotated = (y - y.mean()) @ vectors  # the intercept is an eigenvector, with eigenvalue 0

    def deviance(share: float) -> float:
        variances = share * values + 1 - share
        return np.log(variances).sum() - np.log(1 - share) + (len(y) - 1) * np.log((rotated**2 / variances).sum())

    best = minimize_scalar(deviance, bounds=(1e-4, 0.999), method="bounded")
    dual = vectors @ (best.x * rotated / (best.x * values + 1 - best.x))
    return best.fun, y.mean() + (across - means) @ dual / size


def gblup(split: Split) -> tuple[np.ndarray, float]:
    started = time.process_time()
    z, new = _standardised(split)
    return _blup(z @ z.T, new @ z.T, split.y)[1], time.process_time() - started


def gaussian_kernel(split: Split) -> tuple[np.ndarray, float]:
    """With the bandwidth that has the best restricted likelihood."""
    started = time.process_time()
    z, new = _standardised(split)
    within, across = (euclidean_distances(each, z, squared=True) for each in (z, new))
    decays = DECAYS / within.mean()
    fits = [_blup(np.exp(-decay * within), np.exp(-decay * across), split.y) for decay in decays]
    return min(fits, key=lambda fit: fit[0])[1], time.process_time() - started


def lightgbm(split: Split) -> tuple[np.ndarray, float]:
    """The mean of five inner folds' boosters, with the number of trees that those folds choose."""
    import lightgbm as library

    started = time.process_time()
    is_binary = np.isin(split.y, (0, 1)).all()
    layout = "force_col_wise" if len(split.y) >= BY_COLUMNS_FROM else "force_row_wise"
    settings = {**BOOSTING, layout: True, "objective": "binary" if is_binary else "l2"}
    folds = KFold(5, shuffle=True, random_state=1).split(split.y)
    stopping = library.early_stopping(PATIENCE, verbose=False)
    data = library.Dataset(split.x, split.y)
    found = library.cv(settings, data, MOST_TREES, folds=folds, callbacks=[stopping], return_cvbooster=True)
    boosters = found["cvbooster"]
    predictions = boosters.predict(split.new, num_iteration=boosters.best_iteration, raw_score=True, num_threads=1)
    return np.mean(predictions, axis=0), time.process_time() - started


def glmnet(split: Split) -> tuple[np.ndarray, float]:
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        y = np.append(split.y, np.zeros(len(split.new)))
        np.column_stack([y, np.vstack([split.x, split.new])]).T.tofile(scratch / "data")
        call("Rscript", HERE / "glmnet_all.R", scratch / "data", len(y), len(split.y), scratch / "out")
        seconds, *predictions = np.loadtxt(scratch / "out")
    return np.array(predictions), seconds


def bslmm(split: Split) -> tuple[np.ndarray, float]:
    started = resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        pd.DataFrame(split.x.T).set_axis([f"{j},A,B" for j in range(split.x.shape[1])]).to_csv(
            scratch / "x", sep=" ", header=False, float_format="%.4g"
        )
        np.savetxt(scratch / "y", split.y)
        call("gemma", "-g", "x", "-p", "y", "-bslmm", 1, *BSLMM_STEPS, "-seed", 1, cwd=scratch)
        effects = pd.read_csv(scratch / "output/result.param.txt", sep="\t")
    weights = effects["alpha"] + effects["beta"] * effects["gamma"]
    return split.new[:, effects["rs"]] @ weights, resource.getrusage(resource.RUSAGE_CHILDREN).ru_utime - started
