"""A study's summary where some traits failed. Its rule cannot run then, as it lacks their files."""

from collections.abc import Callable

from catsis.runner.plan import Plan
from catsis.runner.study import StudyPlan
from catsis.runner.terminal.console import causes


def sum_up_the_rest(plan: Plan, is_finished: Callable[[Plan], bool], since: float) -> bool:
    """Return whether a trait failed. After an interruption, or a failed conversion, none has."""
    reasons = {each.name: " ".join(causes(each.folder.path, since)) for each in plan.traits}
    if not isinstance(plan, StudyPlan) or not any(reasons.values()):
        return False
    from catsis.runner.summing_up import sum_up

    for each in plan.traits:
        if not reasons[each.name] and not is_finished(each):
            reasons[each.name] = "its jobs did not finish. Repeat the run."
    sum_up(plan.folder.path, plan.trait_folders, reasons, plan.config.mixed.enabled)
    return True
