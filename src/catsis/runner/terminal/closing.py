"""What a run says at its end: first as data, then as plain text."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill

from catsis.report import prose
from catsis.report.facts import Facts
from catsis.report.study import study_terms, trait_rows
from catsis.results.loading import Results
from catsis.results.study import Study
from catsis.runner.stages import STUDY
from catsis.wording import aligned

MOST_LOCI = 10
LINE_WIDTH = 100
LOCI_COLUMNS = ("Class", "Position", "Region", "Frequency", "p", "95% credible set", "Nearest gene")


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    leading: int | None = None
    """The row to stress."""


@dataclass(frozen=True)
class Remark:
    text: str
    tone: str | None = None
    """A verdict's tone: good, mixed or bad."""


Piece = Table | Remark


@dataclass(frozen=True)
class Closing:
    pieces: list[Piece]
    results: Path
    report: Path | None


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
    yield Remark(f"{verdict.headline}.", verdict.tone)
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
            yield Remark(f"{row['trait']} could not be analysed: {row['status']}", "bad")


def _pieces(results: Path, stages: Sequence[str]) -> Iterator[Piece]:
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


def closing(results: Path, stages: Sequence[str]) -> Closing:
    """Gather what there is to say of the stages that are up to date."""
    report = results.absolute() / "report.html" if "report" in stages or STUDY in stages else None
    return Closing(list(_pieces(results, stages)), results.absolute(), report)


def _plain(piece: Piece) -> str:
    if isinstance(piece, Table):
        return f"{piece.title}:\n{aligned([piece.header, *piece.rows])}"
    return fill(piece.text, LINE_WIDTH, break_long_words=False, break_on_hyphens=False)


def closing_text(results: Path, stages: Sequence[str]) -> str:
    said = closing(results, stages)
    lines = [""]
    for piece in said.pieces:
        lines += [_plain(piece), ""]
    lines.append(f"Results: {said.results}")
    if said.report:
        lines.append(f"Report:  {said.report}")
    return "\n".join(lines)
