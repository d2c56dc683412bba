"""A study's summary where some traits failed. Its rule cannot run then, as it lacks their files."""

from collections.abc import Iterable
from pathlib import Path

from catsis.runner.planning.plan import Plan
from catsis.runner.planning.steps import STUDY
from catsis.runner.terminal.console import causes


def sum_up_the_rest(plan: Plan, until: Iterable[str | None], since: float) -> bool:
    """Return whether a trait failed. After an interruption, or a failed conversion, none has."""
    reasons = {each.name: " ".join(causes(each.folder.path, since)) for each in plan.traits}
    if not any(reasons.values()):
        return False
    from catsis.report.study import write_study

    for each in plan.traits:
        if not reasons[each.name] and not all(Path(target).exists() for target in each.targets(until)):
            reasons[each.name] = "its jobs did not finish. Repeat the run."
    write_study(plan.folder.path, plan.settings[STUDY]["folders"], reasons)
    return True
