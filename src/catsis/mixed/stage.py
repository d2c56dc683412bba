"""The stage `mixed`, for one cohort. The workflow and the estimators both call it."""

import logging
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from catsis.cohort.cohort import Cohort
from catsis.mixed.components import Trainer
from catsis.mixed.credible import CredibleSet, credible_sets
from catsis.mixed.kinship import Kinship
from catsis.mixed.loci import Loci, find_loci, fixed_rows
from catsis.mixed.predictor import Predictor, fit_predictor
from catsis.mixed.reml import LinearProblem, ratio_of
from catsis.mixed.whitening import Gls, Whitener
from catsis.settings import MixedSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mixed:
    loci: Loci
    sets: list[CredibleSet]
    """One for each pick."""
    predictor: Predictor


def map_loci(cohort: Cohort, kinship: Kinship, settings: MixedSettings, threads: int) -> tuple[Loci, list[CredibleSet]]:
    problem = LinearProblem.of(cohort)
    with threadpool_limits(1):
        loci = find_loci(cohort, kinship, problem, settings.q, threads)
        whitener = Whitener.of(kinship.matrix, problem.weights, ratio_of(loci.background), threads)
        gls = Gls(whitener, fixed_rows(cohort), problem.y)
        return loci, credible_sets(cohort, gls, loci.picks, loci.usable, threads)


def mixed(cohort: Cohort, kinship: Kinship, settings: MixedSettings, threads: int) -> Mixed:
    loci, sets = map_loci(cohort, kinship, settings, threads)
    logger.info(
        "Heritability %.2f. Loci: %s, of which %s with a credible set.",
        loci.variance.heritability.share,
        len(loci.picks),
        sum(len(each.predictors) > 0 for each in sets),
    )
    trainer = Trainer(
        cohort=cohort,
        kinship=kinship,
        problem=LinearProblem.of(cohort),
        fixed=fixed_rows(cohort),
        heritability=loci.variance.heritability.share,
        background=loci.background,
        threshold=settings.q / max(loci.usable, 1),
        threads=threads,
    )
    with threadpool_limits(1):
        return Mixed(loci, sets, fit_predictor(trainer, loci.picks, settings.seed))
