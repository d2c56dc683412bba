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

BSLMM_STEPS = ("-w", 10_000, "-s", 100_000)
"""A tenth of GEMMA's defaults."""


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


def gblup(split: Split) -> tuple[np.ndarray, float]:
    """With the heritability by REML on the eigendecomposition of the standardised kinship."""
    started = time.process_time()
    varies = split.x.std(axis=0) > 1e-9
    x = split.x[:, varies]
    z, new = ((each - x.mean(axis=0)) / x.std(axis=0) / np.sqrt(x.shape[1]) for each in (x, split.new[:, varies]))
    values, vectors = np.linalg.eigh(z @ z.T)
    rotated = (split.y - split.y.mean()) @ vectors  # the intercept is an eigenvector, with eigenvalue 0

    def loss(share: float) -> float:
        variances = share * values + 1 - share
        return np.log(variances).sum() - np.log(1 - share) + (len(z) - 1) * np.log((rotated**2 / variances).sum())

    share = minimize_scalar(loss, bounds=(1e-4, 0.999), method="bounded").x
    dual = vectors @ (share * rotated / (share * values + 1 - share))
    return split.y.mean() + new @ (dual @ z), time.process_time() - started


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
