"""`model.json`: a fitted model, with all that it takes to apply it."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.cohort.transforms import TRANSFORMS
from catsis.errors import CatsisError
from catsis.io.allele_scale import DIPLOID, AlleleScale
from catsis.io.chromosomes import count_autosomes
from catsis.io.store.ploidy import HeterozygoteRule
from catsis.io.writing.whole_files import read_json, write_json
from catsis.settings import METHODS
from catsis.traits import BINARY, TRAITS, recorded_trait
from catsis.traits.kind import Trait

NEWEST_FORMAT = 5
WITH_FACTORS = 5
"""The first format whose readers find a sample's sex, ploidy and batch."""
WITH_KERNELS = 4
"""The first format whose readers add a part from another file to the linear one."""
OTHER_SCALES = 3
"""The first format whose readers swap alleles on another scale than a diploid's 0 to 2."""
LATER_CODINGS = {"codes": 2, "absent": 2, "missing": 2, "baseline": 2}
"""Keys of a variable's `coding` that an older catsis would pass over, each with the first format that has it."""


@dataclass(frozen=True, slots=True)
class _Record:
    @classmethod
    def from_json(cls, entry: Mapping[str, Any]) -> Self:
        """Keys may be added within a format version, so unknown ones are passed over."""
        known = cls.__dataclass_fields__
        if entry.keys() <= known.keys():
            return cls(**entry)
        return cls(**{key: value for key, value in entry.items() if key in known})

    def as_json(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in self.__dataclass_fields__}


@dataclass(frozen=True, slots=True, kw_only=True)
class Variable(_Record):
    """A variant, or a column of a table, as `Store.describe` gives it."""

    name: str
    id: str
    """In the training files, where it may be "." or repeated."""
    chrom: str | None
    pos: int | None
    effect_allele: str | None
    other_allele: str | None
    reference_allele: str | None = None
    """None unless the training files said which it is."""
    coding: dict[str, Any] | None = None
    dosage: bool = False
    """The training files were read as dosages."""
    mean: float


@dataclass(frozen=True, slots=True, kw_only=True)
class Predictor(Variable):
    coefficient: float
    index: int
    """Its place in the training files."""


@dataclass(frozen=True, slots=True, kw_only=True)
class Loaded(Variable):
    """A variable of the principal components. For the batches, its loadings are `Batches.rates`."""

    loadings: list[float]


@dataclass(frozen=True, slots=True, kw_only=True)
class Term(_Record):
    """A covariate's term: a column (or one of its levels), a principal component, or a level of a factor."""

    name: str
    column: str | None = None
    level: str | None = None
    levels: Sequence[str] = ()
    component: int | None = None
    factor: str | None = None
    """One that `cohort.adjust` found."""
    coefficient: float
    mean: float
    sd: float | None = None
    range: Sequence[float] | None = None
    codes: Sequence[float] | None = None
    """These three describe a numeric column in training; see `describe_numbers`. Older models lack them."""

    def as_json(self) -> dict[str, Any]:
        described = [key for key in ("sd", "range", "codes") if getattr(self, key) is not None]
        source = ["factor" if self.factor else "column", "level", "levels"] if self.component is None else ["component"]
        return {key: getattr(self, key) for key in ("name", *source, "coefficient", "mean", *described)}


@dataclass(frozen=True, kw_only=True)
class Model:
    method: str
    trait: Trait = BINARY
    transform: str = "none"
    """Of the trait, which sets the scale of the coefficients and predictions."""
    alpha: float | None = None
    penalty: float | None = None
    """Lambda. A model that glmnet did not fit has neither."""
    intercept: float
    predictors: list[Predictor]
    covariates: list[Term]
    components: list[Loaded]
    batches: list[Loaded] = field(default_factory=list)
    response: dict[str, Any]
    autosomes: int | None
    """Of the training cohort; see `count_autosomes`."""
    haploid_heterozygotes: HeterozygoteRule
    allele_scale: AlleleScale | None = None
    """Of the training cohort, if it had one. Releases up to d588662 did not record it."""
    kernels: str | None = None
    """The mark of the `KernelPart` that belongs to it, if it has one."""

    @property
    def is_of_mixed_model(self) -> bool:
        """Linear or not. The others are the paper's."""
        return self.method not in METHODS

    @property
    def format_version(self) -> int:
        """The oldest format whose readers apply this model rightly."""
        if any(term.factor for term in self.covariates):
            return WITH_FACTORS
        if self.kernels:
            return WITH_KERNELS
        variables = [*self.predictors, *self.components]
        if self.allele_scale not in (None, DIPLOID) and any(each.effect_allele for each in variables):
            return OTHER_SCALES
        keys = {key for each in variables for key in each.coding or ()}
        return max([self.trait.format_version, *(LATER_CODINGS.get(key, 1) for key in keys)])

    @property
    def scale(self) -> str | None:
        """In words; None for the trait's own."""
        return TRANSFORMS[self.transform].scale

    @property
    def terms(self) -> list[Term | Predictor]:
        return [*self.covariates, *self.predictors]

    @property
    def index(self) -> Ints:
        """The predictors' places in the training files."""
        return np.array([each.index for each in self.predictors], np.int64)

    def baseline(self, covariates: Floats) -> Floats:
        """Return the part of the linear predictor that is not the predictors'."""
        return self.intercept + weighted_sum(self.covariates, covariates)

    def save(self, path: Path) -> None:
        contents = {"lambda" if key == "penalty" else key: value for key, value in vars(self).items()}
        for key in ("predictors", "covariates", "components", "batches"):
            contents[key] = [each.as_json() for each in contents[key]]
        contents["trait"] = self.trait.name
        contents["allele_scale"] = self.allele_scale._asdict() if self.allele_scale else None
        if not self.kernels:
            del contents["kernels"]
        write_json(path, {"format_version": self.format_version, **contents})

    @classmethod
    def load(cls, path: Path) -> "Model":
        contents = read_versioned(path)
        for key, known in (("trait", TRAITS), ("transform", TRANSFORMS)):
            if key in contents and str(contents[key]) not in known:
                raise CatsisError(f"{path}: this catsis does not know the {key} {contents[key]!r}. Upgrade catsis.")
        advice = "Give a results folder or its model.json."
        try:
            return cls._from_json(contents)
        except KeyError as error:
            raise CatsisError(f"{path}: not a model, as it lacks {error}. {advice}") from None
        except (TypeError, AttributeError) as error:
            raise CatsisError(f"{path}: not a model, as an entry is damaged ({error}). {advice}") from None

    @classmethod
    def _from_json(cls, contents: Mapping[str, Any]) -> "Model":
        """Release 8541643 did not record the trait, its transform or the autosomes, and counted every
        heterozygous call as 1.
        """
        predictors = [Predictor.from_json(each) for each in contents["predictors"]]
        components = [Loaded.from_json(each) for each in contents["components"]]
        chromosomes = {each.chrom for each in (*predictors, *components) if each.chrom}
        return cls(
            method=contents["method"],
            trait=recorded_trait(contents),
            transform=contents.get("transform", "none"),
            alpha=contents["alpha"],
            penalty=contents["lambda"],
            intercept=contents["intercept"],
            predictors=predictors,
            covariates=[Term.from_json(each) for each in contents["covariates"]],
            components=components,
            batches=[Loaded.from_json(each) for each in contents.get("batches", ())],
            response=contents["response"],
            autosomes=contents.get("autosomes", count_autosomes(chromosomes)),
            haploid_heterozygotes=contents.get("haploid_heterozygotes", "keep"),
            allele_scale=AlleleScale(**contents["allele_scale"]) if contents.get("allele_scale") else None,
            kernels=contents.get("kernels"),
        )


def weighted_sum(terms: Sequence[Predictor | Term], values: Floats) -> Floats:
    """A missing value (NaN) takes its training mean."""
    means = np.array([term.mean for term in terms])
    weights = np.array([term.coefficient for term in terms])
    return weights @ np.where(np.isnan(values), means[:, None], values)


def read_versioned(path: Path) -> dict[str, Any]:
    try:
        contents: dict[str, Any] = read_json(path)
        newer = contents["format_version"] > NEWEST_FORMAT
    except FileNotFoundError:
        raise CatsisError(f"{path}: no such file. Give the results folder of a run that reached `summary`.") from None
    except (json.JSONDecodeError, UnicodeError, KeyError, TypeError):
        raise CatsisError(
            f"{path}: damaged, or not written by catsis. Copy it again, or repeat the run with --redo and the stage "
            "that wrote it, such as `--redo fit`."
        ) from None
    if newer:
        raise CatsisError(
            f"{path}: format {contents['format_version']} is newer than this catsis reads. Upgrade catsis."
        )
    return contents
