"""`catsis init --responses`: each trait is read as a run would read it."""

import logging
from collections.abc import Sequence
from pathlib import Path

from catsis.cli.init.request import InitRequest, Stop
from catsis.cohort.roster import Roster, enrol
from catsis.errors import CatsisError
from catsis.io.store.store import Store
from catsis.io.tables.samples import Samples
from catsis.runner.columns import ALL, Columns
from catsis.settings.questions import Question

logger = logging.getLogger(__name__)


def enrol_study(request: InitRequest, paths: Sequence[Path], store: Store) -> tuple[InitRequest, Roster]:
    """Return the request with its traits by name, and the largest roster. `all` leaves out those that fail."""
    columns = Columns(request.config, paths)
    rosters = {}
    problems = []
    read: dict[Path, Samples] = {}
    for name in columns.traits:
        config = columns.config_of(name)
        logging.disable(logging.INFO)  # a line for each trait follows
        try:
            rosters[name] = enrol(store, config.cohort, config.tables, config.filters, read=read)
        except CatsisError as error:
            if isinstance(error, Question) and error.has_guess:
                raise
            problems.append(str(error))
        finally:
            logging.disable(logging.NOTSET)
    for name, roster in rosters.items():
        trait = roster.cohort.trait
        logger.info("Trait %r: %s, %s.", name, trait.name, trait.reader.describe(roster.cohort.y, roster.response))
    if not rosters:
        raise CatsisError("\n".join(dict.fromkeys(problems)))
    responses = list(dict.fromkeys(columns.traits[name][0] for name in rosters))
    levels = list(dict.fromkeys(columns.traits[name][1] for name in rosters))
    found = request if request.settings.response else request.choosing(responses=responses)
    if request.settings.by and set(levels) != {level for _, level in columns.traits.values()}:
        found = found.guessing("cohort.levels", levels)
    if problems and not request.settings.by and request.settings.responses != [ALL]:
        raise Stop("\n".join(problems), [("Without those", found)])
    for problem in dict.fromkeys(problems):
        logger.warning("Left out of the study: %s", problem)
    return found, max(rosters.values(), key=lambda each: each.cohort.n)
