"""The settings that only the cohort can show to be wrong."""

from catsis.cohort.cohort import Cohort
from catsis.config.model import Config
from catsis.mixed.limits import check_nonadditive, check_size
from catsis.screening.marginal import check_statistic
from catsis.settings import NONADDITIVE


def check_suited(config: Config, cohort: Cohort) -> None:
    """Refuse settings that do not suit the trait, or so many samples."""
    check_statistic(cohort, config.screen.statistic)
    cohort.trait.measure_name(config.fit.measure)
    if config.mixed.enabled:
        check_size(cohort.n, config.mixed.max_samples)
    if config.mixed.runs(NONADDITIVE):
        check_nonadditive(cohort.n)
