"""Combinations of settings that have no meaning."""

from collections import Counter
from collections.abc import Iterator

from catsis.config.model import Config
from catsis.settings import WITHOUT_KERNELS
from catsis.settings.cohort import CohortSettings


def _in_cohort(cohort: CohortSettings) -> Iterator[str]:
    for key in ("categorical", "continuous"):
        odd = {name.casefold() for name in getattr(cohort, key)} - {name.casefold() for name in cohort.covariates}
        if odd:
            yield f"cohort.{key} names {odd.pop()!r}. Add it to cohort.covariates too"
    twice = {name.casefold() for name in cohort.categorical} & {name.casefold() for name in cohort.continuous}
    if twice:
        yield f"{twice.pop()!r} is in both cohort.categorical and cohort.continuous. Remove it from one"
    if cohort.response and cohort.responses:
        yield "cohort.response and cohort.responses are both set. Remove one"
    repeated = [name for name, count in Counter(cohort.responses).items() if count > 1]
    if repeated:
        yield f"cohort.responses lists {repeated[0]!r} twice. List each once"
    for key in ("environment", "blocks"):
        if getattr(cohort, key) and not cohort.has_records:
            yield f"cohort.{key} is for repeated records. Set cohort.replicates: mean"
    if cohort.levels and not cohort.by:
        yield "cohort.levels are those of a column. Name it in cohort.by"
    if cohort.by and not cohort.phenotypes:
        yield "cohort.by names a column of a table of records. Give that in cohort.phenotypes"
    both = set(cohort.case) & set(cohort.control)
    if both:
        yield f"{both.pop()!r} is in both cohort.case and cohort.control. Remove it from one"
    if (cohort.case or cohort.control) and cohort.trait not in ("auto", "binary", "survival"):
        yield f"a {cohort.trait} trait has no cases. Remove cohort.case and cohort.control"
    if cohort.event and (cohort.kind != "survival" or cohort.responses):
        yield "cohort.event is for one survival time. Set cohort.trait: survival or, in a study, list TIME+EVENT"
    if cohort.prevalence and (cohort.is_study or cohort.kind not in (None, "binary")):
        yield "cohort.prevalence is that of one binary trait. Remove it, or analyse that trait by itself"
    if cohort.classes and cohort.kind != "ordinal":
        yield "cohort.classes is the order of an ordinal trait's grades. Remove it, or set cohort.trait: ordinal"
    if len({name.casefold() for name in cohort.classes}) < len(cohort.classes):
        yield "cohort.classes lists a grade twice. List each once"


def conflicts(config: Config) -> Iterator[str]:
    """Yield each problem, with its fix."""
    cohort = config.cohort
    screen = config.screen
    search = config.search
    select = config.select
    compared = screen.statistic != "cat-sis"
    named = f"screen.statistic: {screen.statistic}"
    yield from _in_cohort(cohort)
    if compared and screen.strategy != "single":
        yield (f"{named} has no {screen.strategy} form. Set screen.strategy: single")
    if compared and (cohort.covariates or cohort.components or cohort.condition_on):
        yield (
            f"{named} cannot adjust for covariates. Set screen.statistic: cat-sis, "
            "or remove cohort.covariates, cohort.components and cohort.condition_on"
        )
    if config.mixed.enabled and config.mixed.nonadditive and not cohort.is_study and cohort.kind in WITHOUT_KERNELS:
        yield f"the non-additive predictor does not take a {cohort.kind} trait. Set mixed.nonadditive: false"
    if screen.strategy != "two-round" and search.p1 != "auto":
        yield (f"screen.strategy: {screen.strategy} has no p1. Set search.p1: auto, or screen.strategy: two-round")
    if screen.strategy == "forward" and (select.rule != "top" or select.size != "auto"):
        yield (
            "screen.strategy: forward chooses its own size. Set select.rule: top and select.size: auto; screen.size "
            "caps it"
        )
    if select.rule == "threshold" and select.threshold is None:
        yield ("select.rule: threshold needs select.threshold. Set it")
    if select.rule != "threshold" and select.threshold is not None:
        yield ("select.threshold is unused. Set select.rule: threshold")
    if select.rule != "top" and select.size != "auto":
        yield (f"select.rule: {select.rule} chooses the size. Set select.size: auto")
    if search.p1 != "auto" and screen.size != "auto" and search.p1 > screen.size:
        yield ("search.p1 is larger than screen.size. Lower search.p1")
    if not cohort.predictors and cohort.responses:
        yield ("cohort.responses is set without cohort.predictors, and the demo has one trait. Set cohort.predictors")
    if not cohort.predictors and cohort.phenotypes:
        yield (
            "cohort.phenotypes is set without cohort.predictors, which would analyse the demo. Set cohort.predictors"
        )
    if config.evaluate.folds == 1:
        yield "evaluate.folds: 1 leaves nothing to train on. Set it to 0, or to 2 or more"
