"""The paper's analysis, a section for each stage."""

from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from catsis.settings.fields import Count, Lower, Real, Section, Size, Whole, listed, setting

STATISTICS = {
    "cat-sis": "CAT-SIS",
    "dc-sis": "DC-SIS",
    "hlw-sis": "HLW-SIS",
    "mmle": "MMLE (standardised)",
    "mmle-raw": "MMLE (raw)",
}
"""The one list of screening statistics, with their labels. All but the first are functions of `paper/comparison.py`."""


class ScreenSettings(Section):
    statistic: Annotated[Literal[tuple(STATISTICS)], Lower] = setting(  # type: ignore[valid-type]
        "cat-sis", f"or {', '.join(list(STATISTICS)[1:])}, with strategy: single"
    )
    strategy: Annotated[Literal["two-round", "single", "forward"], Lower] = setting(
        "two-round", "or single, or forward"
    )
    size: Size = setting("auto", "D; auto is [n / ln n]")
    q: Real = setting(0.1, "forward: with k picked, stop at a p-value above q (k + 1) / p", gt=0, le=1)


class SearchSettings(Section):
    p1: Size = setting("auto", "a number skips the search")
    splits: Count = setting(200, "random splits for each p1", le=100_000)
    train_fraction: Real = setting(0.75, "of the samples, in each split", gt=0, lt=1)
    ridge: Real = setting(1.0, "0 is the plain fit, which is slow and may not converge", ge=0)
    grid: Annotated[Literal["full", "racing", "coarse-to-fine"], Lower] = setting(
        "full", "racing drops hopeless p1 early; coarse-to-fine tries about 30 p1"
    )
    shortlist: bool = setting(False, "round 2 scores only the predictors that a quick pass finds likely")


class SelectSettings(Section):
    rule: Annotated[Literal["top", "threshold", "max-ratio", "permutation"], Lower] = setting(
        "top", "or threshold, max-ratio, permutation"
    )
    size: Size = setting("auto", "top: d; auto is [n^0.8 / ln n^0.8]")
    threshold: Real | None = setting(None, "threshold: keep scores above this, the paper's c", ge=0)
    permutations: Count = setting(100, "permutation: how many", le=100_000)
    quantile: Real = setting(
        0.95, "permutation: keep scores above this quantile of the best permuted score", gt=0, le=1
    )


Alphas = Annotated[list[Annotated[float, Field(gt=0, le=1)]], Field(min_length=1), BeforeValidator(listed)]


class FitSettings(Section):
    folds: Whole = setting(10, "of the cross-validation", ge=2)
    measure: Annotated[Literal["class", "deviance", "auc", "mse"], Lower] = setting(
        "class", "or deviance, or auc; for a quantitative trait, class and deviance mean mse"
    )
    lambda_rule: Annotated[Literal["min", "1se"], Lower] = setting("min", "or 1se", alias="lambda")
    alphas: Annotated[Literal["auto"] | Alphas, Lower] = setting("auto", "the elastic net's: 0.01..0.99, or a list")
    solver: Annotated[Literal["batched", "glmnet", "coarse"], Lower] = setting(
        "batched", "glmnet fits the contending alphas; glmnet: all of them; coarse: 11 alphas, where those do as well"
    )
