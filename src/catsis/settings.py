"""What each stage of the analysis is told. None stands for `auto`. Light to import, as the Snakefile needs these."""

from collections.abc import Sequence
from dataclasses import dataclass, field


@dataclass(frozen=True)
class ScreenSettings:
    statistic: str = "cat-sis"
    size: int | None = None


@dataclass(frozen=True)
class SearchSettings:
    """The config's `search` section, and its seed."""

    p1: int | None = None
    splits: int = 200
    train_fraction: float = 0.75
    ridge: float = 1.0
    grid: str = "full"
    seed: int = 1


@dataclass(frozen=True)
class StrategySettings:
    """What follows round 1. A strategy's own settings are at their defaults for the others."""

    strategy: str = "two-round"
    search: SearchSettings = field(default_factory=SearchSettings)
    q: float = 0.1
    tail: str = "saddlepoint"


@dataclass(frozen=True)
class SelectSettings:
    """The config's `select` section, and what it needs from the others."""

    rule: str = "top"
    size: int | None = None
    threshold: float | None = None
    permutations: int = 100
    quantile: float = 0.95
    statistic: str = "cat-sis"
    strategy: str = "two-round"
    seed: int = 1


@dataclass(frozen=True)
class FitSettings:
    """The config's `fit` section, and its seed."""

    folds: int = 10
    measure: str = "class"
    lambda_rule: str = "min"
    alphas: Sequence[float] | None = None
    seed: int = 1
