"""The HTML page. It has no scripts, loads nothing, and holds nothing about any one sample."""

import base64
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from catsis.io.writing.whole_files import whole, write_text
from catsis.report import prose
from catsis.report.facts import Facts
from catsis.report.figures import FIGURES
from catsis.report.methods import methods
from catsis.report.style import save_figure
from catsis.results.loading import Results


def write_page(page: Path, template: str, **values: Any) -> None:
    html = prose.TEMPLATES.get_template(template).render(values)
    write_text(page, html.encode(errors="backslashreplace").decode())  # a file's name need not be UTF-8


def embedded(figures: Iterable[tuple[str, Figure | None]], folder: Path) -> dict[str, str]:
    """Save the named figures in that folder, and return each one's PNG in base 64."""
    images = {}
    for name, figure in figures:
        if figure:
            save_figure(figure, folder / name)
            images[name] = base64.b64encode((folder / f"{name}.png").read_bytes()).decode()
    return images


def write_report(results: Results, page: Path, figures: Path) -> None:
    facts = Facts(results)
    with whole(figures) as scratch:
        images = embedded(((name, draw(facts)) for name, draw in FIGURES.items()), scratch)
    words = {say.__name__: say(facts) for say in (prose.verdict, prose.cautions_on_loci, prose.cautions, methods)}
    write_page(page, "page.html", images=images, **words, **prose.context(facts))
