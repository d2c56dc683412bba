"""The report's methods paragraph, whose words are in `methods.html`."""

from jinja2.filters import do_striptags

from catsis.cohort.common import RARE_SHARE
from catsis.config.load import resolve
from catsis.lmm.credible import COVERAGE, PURITY
from catsis.report import prose
from catsis.report.facts import Facts
from catsis.stats.estimates import fold_dependence


def methods(facts: Facts) -> str:
    config = resolve([facts.config], "run.json")
    constants = {"rare_share": RARE_SHARE, "coverage": COVERAGE, "purity": PURITY, "fold_dependence": fold_dependence}
    values = prose.context(facts) | constants | {"only_folds_race": config.in_folds.search.grid != config.search.grid}
    return do_striptags(prose.TEMPLATES.get_template("methods.html").render(values))
