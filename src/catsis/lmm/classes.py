"""The stage `mixed` for several classes: each against the rest is a binary trait, under one GRM.

With K classes tested, each selects its loci at q / K, and p-values are corrected for K. The classes' predictors give K
scores, and a multinomial regression on their out-of-fold values turns those into one set of probabilities.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from catsis.arrays import Floats, Ints
from catsis.cohort.cohort import Cohort
from catsis.errors import CatsisError
from catsis.io.writing.tsv import as_cell
from catsis.lmm.loci import Describe, Leads, Loci, Tests
from catsis.lmm.peaks import passed_over, regions
from catsis.lmm.predictor.mixture import Validated
from catsis.lmm.score_test import Associations
from catsis.lmm.selection import Selection
from catsis.lmm.stage import Setup
from catsis.lmm.variance import Share, Variance, unexplained
from catsis.models.outputs import Weights
from catsis.parallel import blas_limit
from catsis.stats.linear import Regression, standardise_rows
from catsis.stats.tails import best_of, chisq_tail

Result = TypeVar("Result")
LINKED = 0.3
"""Lead variants with a lower |r| are no echoes of each other."""


@dataclass(frozen=True)
class ClassSelection(Selection):
    """Its own fields are the first class's, unless it is that of `ClassLoci`."""

    each: Sequence[Selection]


@dataclass(frozen=True)
class ClassLoci(Loci):
    """An effect is on the log-odds of the class that is named beside it, against the rest."""

    classes_of_tests: list[str]
    classes_of_leads: list[str]

    @property
    def dominance_share(self) -> float:
        """Each locus's is of its own class, so they have no sum."""
        return 0.0

    def test_columns(self) -> dict[str, Any]:
        cells = {name: as_cell(name) for name in set(self.classes_of_tests)}
        return {"class": np.array([cells[name] for name in self.classes_of_tests], object), **vars(self.tests)}

    def columns(self, describe: Describe) -> dict[str, Any]:
        return super().columns(describe) | {"class": self.classes_of_leads}


def _best_class(tests: Sequence[Any]) -> tuple[Ints, dict[str, Any]]:
    """Return each predictor's class with the least p, and the columns of that test, with -log10 p corrected."""
    best = np.nan_to_num([each.neg_log10_p for each in tests]).argmax(axis=0)
    places = np.arange(len(best))
    columns = {name: np.array([vars(each)[name] for each in tests])[best, places] for name in vars(tests[0])}
    return best, columns | {"neg_log10_p": best_of(columns["neg_log10_p"], len(tests))[0]}


def _distinct_leads(cohort: Cohort, each: Sequence[Loci], order: Ints) -> Ints:
    """Take places among all classes' lead variants, and leave out any that only echoes an earlier one of another class.

    Given k, in LD r with it, variant j has z = (z_j - r z_k) / sqrt(1 - r^2), both in the scan of j's class.
    """
    leads = np.concatenate([loci.leads for loci in each])
    owners = np.repeat(np.arange(len(each)), [len(loci.leads) for loci in each])
    rows = np.searchsorted(cohort.predictors, leads)
    x = standardise_rows(cohort.imputed(leads)[0])
    kept: list[int] = []
    for place in order:
        own = each[owners[place]]
        others = [other for other in kept if owners[other] != owners[place]]
        r = x[others] @ x[place]
        z = np.nan_to_num(np.sign(own.tests.effect[rows]) * np.sqrt(own.tests.chisq[rows]))
        chisq = (z[place] - r * z[others]) ** 2 / np.maximum(1 - r**2, 1e-6)
        if not ((np.abs(r) > LINKED) & (chisq_tail(chisq)[0] > own.selection.rule.limit(0))).any():
            kept.append(place)
    return np.array(kept, np.int64)


def _mean_share(shares: Sequence[Share], weights: Floats) -> Share:
    """One that is too vague to quote spoils the mean only if such have most of the weight."""
    notes = [share.note for share in shares]
    note = next(filter(None, notes)) if weights @ np.array(notes, bool) > weights.sum() / 2 else None
    share, se = np.average([[each.share, np.nan_to_num(each.se)] for each in shares], axis=0, weights=weights)
    return Share(share, se, note)


class ClassSetup(Setup):
    @cached_property
    def each(self) -> dict[str, Setup]:
        """By the class's name. One that the covariates alone tell from the rest has nothing left to test."""
        names = self.cohort.trait.classes
        every = self.cohort.views().items()
        views = [(place, own) for place, own in every if not own.trait.reader.is_determined(own.covariates, own.y)]
        if not views:
            raise CatsisError("The covariates tell every class from the others. Remove those that follow from it.")
        return {names[place]: Setup(self.grm, view, self.axes, self.genome, self.loco) for place, view in views}

    def _in_turn(self, work: Callable[[Setup], Result]) -> list[Result]:
        found = []
        for setup in self.each.values():
            found.append(work(setup))
            setup.for_tests.release()
        return found

    def select(self, q: float, roughly: bool = False) -> ClassSelection:
        each = self._in_turn(lambda setup: setup.select(q / len(self.each), roughly))
        return ClassSelection(**vars(each[0]), each=each)

    def loci(self, q: float) -> ClassLoci:
        """A locus of several classes is listed for the one with the least p."""
        each = self._in_turn(lambda setup: setup.loci(q / len(self.each)))
        names = np.array(list(self.each), object)
        order = _distinct_leads(self.cohort, each, np.argsort(np.concatenate([loci.p for loci in each]), kind="stable"))
        sets = [own for loci in each for own in loci.sets]
        arrays = [own.name for own in fields(Leads) if own.name != "sets"]
        merged = {name: np.concatenate([vars(loci)[name] for loci in each])[order] for name in arrays}
        merged |= {name: np.minimum(len(each) * merged[name], 1) for name in ("p", "p_background", "p_dominance")}

        selections = [loci.selection for loci in each]
        selection = replace(
            ClassSelection(**vars(selections[0]), each=selections),
            leads=merged["leads"],
            rule=replace(selections[0].rule, q=q, most_counted=max(len(own.leads) for own in selections)),
            scan=Associations(**_best_class([own.scan for own in selections])[1]),
            conditional=Associations(**_best_class([own.conditional for own in selections])[1]),
        )
        best, tests = _best_class([loci.tests for loci in each])
        tests |= {"p": 10 ** -tests["neg_log10_p"], "chisq": best_of(tests["neg_log10_p"], 1)[1]}
        with blas_limit(1):
            return ClassLoci(
                **merged,
                sets=[sets[place] for place in order],
                selection=selection,
                tests=Tests(**tests),
                dominance_significance=np.fmax.reduce([loci.dominance_significance for loci in each]),
                inflation=float(np.median([loci.inflation for loci in each])),
                regions=regions(self.cohort, self.genome, selection.leads, self.grm.threads),
                passed_over=passed_over(self.cohort, selection, self.grm.threads),
                classes_of_tests=names[best].tolist(),
                classes_of_leads=np.repeat(names, [len(loci.leads) for loci in each])[order].tolist(),
            )

    def gene_tests(self, genes: Sequence[Ints]) -> pd.DataFrame:
        """Each gene has the tests of the class with the least p."""
        each = self._in_turn(lambda setup: setup.gene_tests(genes))
        table = pd.concat(each, keys=list(self.each), names=["class", "place"]).reset_index()
        table = table.sort_values(["place", "p"]).drop_duplicates("place").set_index("place")
        p = table[["p_burden", "p_skat", "p"]]
        return table.assign(**-np.expm1(len(each) * np.log1p(-p)))

    def predictor(self, selection: Selection, seed: int) -> tuple[Weights, Validated]:
        """The mixture's weights are the classes' mean. The second result is the last class's."""
        assert isinstance(selection, ClassSelection)
        cohort = self.cohort
        self._validated: list[Validated] = []
        predictors = []
        for setup, own in zip(self.each.values(), selection.each, strict=True):
            predictor, validated = setup.predictor(own, seed)
            setup.for_prediction.release()
            predictors.append(validated.predictor(self.grm, _as_it_is(cohort), predictor.mixture))
            self._validated.append(validated)
        index = np.unique(np.concatenate([each.index for each in predictors]))
        covariates = len(cohort.covariates)
        of_scores = np.zeros((len(predictors), covariates + len(index)))
        for row, each in zip(of_scores, predictors, strict=True):
            row[np.append(np.arange(covariates), covariates + np.searchsorted(index, each.index))] = (
                each.model.coefficients
            )
        scores = np.array([each.out_of_fold for each in self._validated])
        calibration = cohort.trait.calibrate(cohort.covariates, scores, cohort.y)
        of_covariates, slopes = np.hsplit(calibration.coefficients, [covariates])
        coefficients = slopes @ of_scores
        coefficients[:, :covariates] += of_covariates
        model = Regression(calibration.intercept + slopes @ [each.model.intercept for each in predictors], coefficients)
        mixture = {name: float(np.mean([each.mixture[name] for each in predictors])) for name in predictors[0].mixture}
        return Weights(model, index, cohort.moments(index, self.grm.threads).means, mixture=mixture), validated

    def variance(
        self, selection: Selection, validated: Validated, structure: Sequence[int] = (), prevalence: float | None = None
    ) -> Variance:
        """Return shares of the summed variance that the covariates leave of the classes' indicators."""
        assert isinstance(selection, ClassSelection)
        parts = []
        for setup, own, folds in zip(self.each.values(), selection.each, self._validated, strict=True):
            parts.append(vars(setup.variance(own, folds, structure)))
            setup.for_tests.release()
        weights = np.array([unexplained(setup.cohort)[0] for setup in self.each.values()])
        return Variance(
            **{name: _mean_share([part[name] for part in parts], weights) for name in parts[0] if parts[0][name]}
        )


def _as_it_is(cohort: Cohort) -> Regression:
    """Return the calibration that leaves a score unchanged."""
    return Regression(0.0, np.append(np.zeros(len(cohort.covariates)), 1))


def setup_class(cohort: Cohort) -> type[Setup]:
    return ClassSetup if cohort.trait.family == "multinomial" else Setup
