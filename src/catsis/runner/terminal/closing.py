"""The tables and remarks that a run ends with."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill

from rich.console import Console
from rich.table import Table as Grid
from rich.text import Text

from catsis.report import prose
from catsis.report.facts import Facts
from catsis.report.study import study_terms, trait_rows
from catsis.results.loading import Results
from catsis.results.study import Study
from catsis.runner.stages import STUDY

MOST_LOCI = 10
LINE_WIDTH = 100
LOCI_COLUMNS = ("Class", "Position", "Region", "Frequency", "p", "Test", "95% credible set", "Nearest gene")
FIGURE = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?%?|NA|")
TONES = {"good": "bold green", "mixed": "bold yellow", "bad": "bold red"}


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    leading: int | None = None
    """The row to stress."""

    def draw(self, console: Console) -> None:
        grid = Grid(box=None, padding=(0, 0, 0, 2))
        for place, heading in enumerate(self.header):
            is_figures = all(FIGURE.fullmatch(row[place]) for row in self.rows)
            grid.add_column(Text(heading), justify="right" if is_figures else "left", overflow="fold")
        for place, row in enumerate(self.rows):
            grid.add_row(*map(Text, row), style="bold" if place == self.leading else None)
        console.print(Text(f"{self.title}:", "bold"), grid)


@dataclass(frozen=True)
class Remark:
    text: str
    style: str = ""

    def draw(self, console: Console) -> None:
        lines = fill(self.text, min(console.width, LINE_WIDTH), break_long_words=False, break_on_hyphens=False)
        console.print(Text(lines, self.style), soft_wrap=True)


Piece = Table | Remark


def _summary(facts: Facts) -> Iterator[Piece]:
    columns = facts.presentation.summary_columns
    header = ["method", "alpha", "size", *(each.terminal_heading for each in columns), "least AIC"]
    rows = []
    for method, row in facts.summary.items():
        figures = [each.text(row[each.column]) for each in columns]
        rows.append([method, f"{row['alpha']:g}", str(row["model_size"]), *figures, "*" if row["recommended"] else ""])
    title = "The paper's table. It flatters, as the same samples chose the predictors"
    yield Table(title, header, rows, leading=list(facts.summary).index(facts.results.recommended))
    if facts.empty_models:
        yield Remark(facts.presentation.empty_hint)


def _loci(facts: Facts) -> Iterator[Piece]:
    found = facts.findings
    if found is None:
        return
    explained = f"{prose.sentence('explained', facts)}"
    if facts.notes["mixed"]["fallback"] and facts.is_genetic:
        explained += f" {prose.sentence('loco', facts)}"
    if genes := prose.sentence("genes", facts):
        explained += f" {genes}"
    headline = f"{prose.sentence('headline', facts)}"
    if not found.loci:
        yield Remark(f"{headline}. {explained}")
        return
    header = [facts.terms.lead.capitalize(), *(name for name in LOCI_COLUMNS if name in found.table)]
    title = f"{headline}. The first {MOST_LOCI}" if len(found.loci) > MOST_LOCI else headline
    yield Table(title, [name.lower() for name in header], found.table[header][:MOST_LOCI].to_numpy().tolist())
    yield Remark(explained)


def _heldout(facts: Facts) -> Iterator[Piece]:
    accuracy = facts.presentation.accuracy
    columns = facts.presentation.heldout_columns
    header = ["method", accuracy.terminal_heading, "95% from", "to", *(each.terminal_heading for each in columns)]
    rows = []
    for method, row in facts.heldout.items():
        interval = [accuracy.text(row[accuracy.column + suffix]) for suffix in ("", "_low", "_high")]
        rows.append([method, *interval, *(each.text(row[each.column]) for each in columns)])
    yield Table("On held-out samples", header, rows, leading=list(facts.heldout).index(facts.results.default_method))
    verdict = prose.verdict(facts)
    yield Remark(f"{verdict.headline}.", TONES[verdict.tone])
    for say in (prose.against_paper, prose.against_mixed, prose.adjustment, prose.relatives):
        if text := say(facts):
            yield Remark(text)


def _study(study: Study) -> Iterator[Piece]:
    terms = study_terms(study)
    header = ["trait", "kind", "samples", terms.heritability, terms.loci, "held out (95% interval)"]
    rows = trait_rows(study)
    if study:
        done = [[row["trait"], *row["cells"].values()] for row in rows if row["trait"] in study]
        yield Table("The study", header, done)
    for row in rows:
        if row["trait"] not in study:
            yield Remark(f"{row['trait']} could not be analysed: {row['status']}", TONES["bad"])


def pieces(results: Path, stages: Sequence[str]) -> Iterator[Piece]:
    """Yield what there is to say of the stages that are up to date."""
    if STUDY in stages:
        yield from _study(Study(results))
    elif "summary" in stages:
        facts = Facts(Results(results))
        yield from _summary(facts)
        if "mixed" in stages or "evaluate" in stages:
            yield from _loci(facts)
        if "evaluate" in stages and facts.heldout:
            yield from _heldout(facts)
        if facts.scale:
            yield Remark(f"These figures are on {facts.scale}.")


def draw_closing(results: Path, stages: Sequence[str], console: Console) -> None:
    console.print()
    for piece in pieces(results, stages):
        piece.draw(console)
        console.print()
    console.print(Text(f"Results: {results.absolute()}"), soft_wrap=True)
    if "report" in stages or STUDY in stages:
        console.print(Text(f"Report:  {results.absolute() / 'report.html'}"), soft_wrap=True)
