"""The stage `mixed`, for one cohort. The workflow and the estimators both call it."""

import logging
from dataclasses import dataclass

from threadpoolctl import threadpool_limits

from catsis.cohort.cohort import Cohort
from catsis.mixed.components import Trainer
from catsis.mixed.genome import Genome
from catsis.mixed.kinship import Kinship
from catsis.mixed.mapping import Loci, map_loci
from catsis.mixed.predictor import Predictor, fit_predictor
from catsis.mixed.reml import Start
from catsis.mixed.solver import NO_PICKS, Solver, fixed_rows
from catsis.settings import MixedSettings

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Mixed:
    loci: Loci
    predictor: Predictor


def _remark(loci: Loci, kinship: Kinship, settings: MixedSettings) -> None:
    if loci.division.fallback:
        level = logging.WARNING if settings.loco else logging.INFO
        logger.log(level, "mixed.loco: no chromosome is left out of the kinship, as %s.", loci.division.fallback)
    if not len(kinship.predictors):
        logger.warning("No predictor is common enough for a kinship, so the model does not allow for relatives.")
    narrowed = sum(len(each.predictors) > 0 for each in loci.sets)
    logger.info("Loci: %s, of which %s with a credible set.", len(loci.picks), narrowed)


def _trainer(cohort: Cohort, kinship: Kinship, loci: Loci, threads: int) -> Trainer:
    """The predictor learns from every sample, under the whole kinship, and so leaves the other picks to that."""
    solver = Solver(cohort, kinship, threads)
    variance = loci.variance
    return Trainer(
        cohort=cohort,
        kinship=kinship,
        problem=solver.problem,
        fixed=fixed_rows(cohort),
        heritability=solver.linear(NO_PICKS, Start(variance.heritability.share)).share,
        background=solver.linear(loci.picks[loci.stands_out], Start(variance.background.share)).share,
        threshold=loci.rule.limit(0),
        threads=threads,
    )


def mixed(cohort: Cohort, kinship: Kinship, genome: Genome, settings: MixedSettings, threads: int) -> Mixed:
    with threadpool_limits(1):
        loci = map_loci(cohort, kinship, genome, settings, threads)
        _remark(loci, kinship, settings)
        return Mixed(loci, fit_predictor(_trainer(cohort, kinship, loci, threads), loci.picks, settings.seed))
