"""`model.json`: a fitted linear model, with all that it takes to apply it to another cohort.

    eta = intercept + sum_k coefficient_k covariate_k + sum_j coefficient_j x_j

is the prediction, the log-odds or the log hazard ratio. A value that is missing takes its term's `mean`. A multiclass
model has a list in place of each coefficient, with a number for each class.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import InstanceOf, TypeAdapter, ValidationError

from catsis import migrations
from catsis.arrays import Floats, Ints
from catsis.cohort.transforms import TRANSFORMS
from catsis.errors import CatsisError
from catsis.io.allele_scale import AlleleScale
from catsis.io.store.ploidy import HeterozygoteRule
from catsis.io.writing.whole_files import write_json
from catsis.settings import METHODS
from catsis.traits import BINARY, TRAITS, recorded_trait
from catsis.traits.kind import Trait


@dataclass(frozen=True, kw_only=True)
class Variable:
    """A variant, or a column of a table, as `Store.describe` gives it."""

    name: str
    id: str
    """Its ID in the training files, which may be "." or repeated."""
    chrom: str | None
    pos: int | None
    effect_allele: str | None
    other_allele: str | None
    reference_allele: str | None = None
    """None unless the training files said which it is."""
    coding: dict[str, Any] | None = None
    dosage: bool = False
    """Whether the training files were read as dosages."""
    mean: float


@dataclass(frozen=True, kw_only=True)
class Predictor(Variable):
    coefficient: float | list[float]
    index: int
    """Its place in the training files."""


@dataclass(frozen=True, kw_only=True)
class Loaded(Variable):
    """A variant with its loading on each principal component, or with its rate of missing calls in each batch."""

    loadings: list[float]


@dataclass(frozen=True, kw_only=True)
class Term:
    """A covariate's term: a column or one of its levels, a principal component, or a level of a factor."""

    name: str
    column: str | None = None
    level: str | None = None
    levels: Sequence[str] = ()
    component: int | None = None
    is_predictor: bool = False
    """Its component is one predictor of `cohort.condition_on`, and is not centred."""
    factor: str | None = None
    """Sex, ploidy or another factor that `cohort.adjust` found."""
    coefficient: float | list[float]
    mean: float
    sd: float | None = None
    range: Sequence[float] | None = None
    codes: Sequence[float] | None = None
    """`sd`, `range` and `codes` describe a numeric column in training; see `describe_numbers`."""


@dataclass(frozen=True, kw_only=True)
class Model:
    method: str
    trait: InstanceOf[Trait] = BINARY
    transform: str = "none"
    """The trait's transform, which sets the scale of the coefficients and predictions."""
    alpha: float | None = None
    penalty: float | None = None
    """glmnet's lambda. A model that glmnet did not fit has neither this nor an alpha."""
    intercept: float | list[float]
    predictors: list[Predictor]
    covariates: list[Term]
    components: list[Loaded]
    batches: list[Loaded] = field(default_factory=list)
    response: dict[str, Any]
    """The trait's column, and how its values were read."""
    autosomes: int | None
    haploid_heterozygotes: HeterozygoteRule
    allele_scale: AlleleScale | None = None
    """How the training cohort's scores counted an allele, if that is known."""
    grading: list[list[float]] = field(default_factory=list)
    """An ordinal trait's: for each grade, the intercept and slope of its log-odds in eta."""
    kernels: str | None = None
    """The digest of the `KernelPart` that belongs to a non-additive model."""

    @property
    def is_of_mixed_model(self) -> bool:
        return self.method not in METHODS

    @property
    def scale(self) -> str | None:
        """The scale of its predictions in words, or None for the trait's own."""
        return TRANSFORMS[self.transform].scale

    @property
    def terms(self) -> list[Term | Predictor]:
        return [*self.covariates, *self.predictors]

    @property
    def conditioned(self) -> dict[str, int]:
        """By the name of each covariate that is a predictor, its place among `components`."""
        count = len(self.components[0].loadings) if self.components else 0
        terms = [term for term in self.covariates if term.is_predictor]
        return {term.name: len(self.components) - count + (term.component or 0) for term in terms}

    @property
    def index(self) -> Ints:
        """The predictors' places in the training files."""
        return np.array([each.index for each in self.predictors], np.int64)

    @property
    def coefficients(self) -> Floats:
        """The predictors', as [..., predictor]."""
        return np.reshape([each.coefficient for each in self.predictors], (-1, *np.shape(self.intercept))).T

    def baseline(self, covariates: Floats) -> Floats:
        """Return the intercept plus the covariates' terms, given their values as [term, sample]."""
        return np.array(self.intercept)[..., None] + weighted_sum(self.covariates, covariates)

    def save(self, path: Path) -> None:
        stored = {"lambda" if key == "penalty" else key: value for key, value in vars(self).items()}
        for key in ("predictors", "covariates", "components", "batches"):
            stored[key] = list(map(vars, stored[key]))
        stored["trait"] = self.trait.name
        stored["allele_scale"] = self.allele_scale and self.allele_scale._asdict()
        indent = None if self.is_of_mixed_model else 1
        write_json(path, {"format_version": migrations.FORMAT_VERSION, **stored}, indent)

    @classmethod
    def load(cls, path: Path) -> "Model":
        try:
            stored = migrations.read_model(path)
            for key, known in (("trait", TRAITS), ("transform", TRANSFORMS)):
                if stored[key] not in known:
                    raise CatsisError(f"{path}: this catsis does not know the {key} {stored[key]!r}. Upgrade catsis.")
            stored |= {"trait": recorded_trait(stored), "penalty": stored["lambda"]}
            return _VALIDATOR.validate_python(stored)
        except KeyError as error:
            fault = f"it lacks {error}"
        except TypeError as error:
            fault = f"an entry is damaged ({error})"
        except ValidationError as error:
            fault = "an entry is damaged ({loc}: {msg})".format(**error.errors()[0])
        raise CatsisError(f"{path}: not a model, as {fault}. Give a results folder or its model.json.")


_VALIDATOR = TypeAdapter(Model)


def weighted_sum(terms: Sequence[Predictor | Term], values: Floats) -> Floats:
    """Return each sample's sum of coefficient times value, given [term, sample]. NaN takes the training mean."""
    means = np.array([term.mean for term in terms])
    weights = np.array([term.coefficient for term in terms]).T
    return weights @ np.where(np.isnan(values), means[:, None], values)
