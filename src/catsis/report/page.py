"""The HTML page. It has no scripts, loads nothing, and holds nothing about any one sample."""

import base64
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from catsis.io.writing.whole_files import whole, write_text
from catsis.parallel import in_forks
from catsis.report import prose
from catsis.report.facts import Facts
from catsis.report.figures import FIGURES
from catsis.report.methods import methods
from catsis.report.style import save_figure
from catsis.results.loading import Results


def write_page(page: Path, template: str, **values: Any) -> None:
    html = prose.TEMPLATES.get_template(template).render(values)
    write_text(page, html.encode(errors="backslashreplace").decode())  # a file's name need not be UTF-8


def embedded(drawers: Mapping[str, Callable[[], Figure | None]], folder: Path, processes: int = 1) -> dict[str, str]:
    """Save the named figures in that folder, and return each one's PNG in base 64."""

    def save(name: str) -> None:
        if figure := drawers[name]():
            save_figure(figure, folder / name)

    in_forks(save, list(drawers), processes)
    return {path.stem: base64.b64encode(path.read_bytes()).decode() for path in folder.glob("*.png")}


def write_report(results: Results, page: Path, figures: Path, threads: int = 1) -> None:
    facts = Facts(results)
    with whole(figures) as scratch:
        images = embedded({name: partial(draw, facts) for name, draw in FIGURES.items()}, scratch, min(threads, 2))
    words = {say.__name__: say(facts) for say in (prose.verdict, prose.cautions_on_loci, prose.cautions, methods)}
    write_page(page, "page.html", images=images, **words, **prose.context(facts))
