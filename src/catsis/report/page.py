"""The HTML page. It has no scripts, loads nothing, and holds nothing about any one sample."""

import base64
from pathlib import Path
from typing import Any

import jinja2

from catsis.io.writing.whole_files import whole, write_text
from catsis.report import prose
from catsis.report.facts import LABELS, Facts
from catsis.report.figures import FIGURES
from catsis.report.findings import p_text
from catsis.report.methods import methods
from catsis.report.style import save_figure
from catsis.results.loading import load_run
from catsis.settings import METHODS


def _show(value: float | None, spec: str) -> str:
    return "-" if value is None else format(value, spec)


def write_page(page: Path, template: str, **values: Any) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("catsis", "report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["show"] = _show
    environment.filters["p_text"] = p_text
    html = environment.get_template(template).render(**values)
    write_text(page, html.encode(errors="backslashreplace").decode())  # a file's name need not be UTF-8


def _draw(facts: Facts, folder: Path) -> dict[str, str]:
    images = {}
    with whole(folder) as scratch:
        for name, draw in FIGURES.items():
            figure = draw(facts)
            if figure:
                save_figure(figure, scratch / name)
                images[name] = base64.b64encode((scratch / f"{name}.png").read_bytes()).decode()
    return images


def write_report(page: Path, figures: Path) -> None:
    """Report on the results folder that holds `page`."""
    results = load_run(page.parent)
    facts = Facts(results)
    recommended_first = sorted(METHODS, key=lambda method: method != results.recommended)
    write_page(
        page,
        "page.html",
        facts=facts,
        shown=facts.presentation,
        notes=facts.notes,
        labels=LABELS,
        files=[Path(file["path"]).name for file in facts.notes["convert"]["files"]],
        verdict=prose.verdict(facts),
        against_paper=prose.against_paper(facts),
        against_mixed=prose.against_mixed(facts),
        pairs=None if results.interactions is None else results.interactions.to_dict("records"),
        adjustment=prose.adjustment(facts),
        relatives=prose.relatives(facts),
        found=facts.findings,
        kinship=prose.kinship(facts) if facts.findings else None,
        cautions_on_loci=prose.cautions_on_loci(facts),
        cautions=prose.cautions(facts),
        methods=methods(facts),
        summary=results.summary.to_dict("records"),
        heldout=None if results.heldout is None else results.heldout.to_dict("records"),
        predictors={method: facts.predictors(method) for method in recommended_first},
        images=_draw(facts, figures),
    )
