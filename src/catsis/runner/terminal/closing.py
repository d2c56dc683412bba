"""What a run says at its end: first as data, then as plain text."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from textwrap import fill

from catsis.cohort.transforms import TRANSFORMS
from catsis.io.writing.tsv import read_result
from catsis.io.writing.whole_files import read_json
from catsis.report import prose
from catsis.report.facts import Facts
from catsis.report.findings import Findings
from catsis.report.study import trait_lines
from catsis.results.loading import load_run
from catsis.results.study import read_traits
from catsis.runner.stages import STUDY
from catsis.traits import recorded_trait
from catsis.traits.presentation import Presentation
from catsis.wording import aligned

MOST_LOCI = 10
LINE_WIDTH = 100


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
    """That of a verdict."""


Piece = Table | Remark


@dataclass(frozen=True)
class Closing:
    pieces: list[Piece]
    results: Path
    report: Path | None


def _summary(path: Path, shown: Presentation) -> list[Piece]:
    summary = read_result(path)
    columns = shown.summary_columns
    header = ["method", "alpha", "size", *(each.terminal_heading for each in columns), "least AIC"]
    rows = []
    for row in summary.to_dict("records"):
        figures = [each.text(row[each.column]) for each in columns]
        mark = "*" if row["recommended"] else ""
        rows.append([row["method"], f"{row['alpha']:g}", str(row["model_size"]), *figures, mark])
    title = "The paper's table. It flatters, as the same samples chose the predictors"
    pieces: list[Piece] = [Table(title, header, rows, leading=int(summary["recommended"].argmax()))]
    if (summary["model_size"] == 0).any():
        pieces.append(Remark(shown.empty_hint))
    return pieces


def _loci_table(findings: Findings) -> Table:
    loci = findings.loci[:MOST_LOCI]
    columns = {"pick": [locus.pick.predictor for locus in loci]}
    if findings.has_places:
        columns["position"] = [locus.pick.place for locus in loci]
    if findings.peaks < len(findings.loci):
        columns["region"] = [str(locus.region) for locus in loci]
    if findings.has_frequencies:
        columns["frequency"] = [locus.frequency_text for locus in loci]
    columns["p"] = [locus.p_text for locus in loci]
    columns["credible set"] = [locus.set_text for locus in loci]
    if findings.has_genes:
        columns["nearest gene"] = [locus.gene_text for locus in loci]
    title = findings.headline
    if len(findings.loci) > MOST_LOCI:
        title += f". The first {MOST_LOCI}"
    return Table(title, list(columns), [list(row) for row in zip(*columns.values(), strict=True)])


def _loci(facts: Facts) -> list[Piece]:
    findings = facts.findings
    if findings is None:
        return []
    explained = findings.explained(facts.whole)
    if facts.notes["mixed"]["fallback"]:
        explained += f" {prose.kinship(facts)}"
    if not findings.loci:
        return [Remark(f"{findings.headline}. {explained}")]
    return [_loci_table(findings), Remark(explained)]


def _heldout(facts: Facts) -> list[Piece]:
    heldout = facts.results.heldout
    if heldout is None:
        return []
    accuracy = facts.presentation.accuracy
    columns = facts.presentation.heldout_columns
    header = ["method", accuracy.terminal_heading, "95% from", "to", *(each.terminal_heading for each in columns)]
    rows = []
    for row in heldout.to_dict("records"):
        interval = [accuracy.text(row[accuracy.column + suffix]) for suffix in ("", "_low", "_high")]
        figures = [each.text(row[each.column]) for each in columns]
        rows.append([row["method"], *interval, *figures])
    table = Table("On held-out samples", header, rows, leading=list(heldout["method"]).index(facts.leading_method))
    verdict = prose.verdict(facts)
    texts = (prose.against_paper(facts), prose.against_mixed(facts), prose.adjustment(facts), prose.relatives(facts))
    remarks = [Remark(text) for text in texts if text]
    return [table, Remark(f"{verdict.headline}.", verdict.tone), *remarks]


def _study(results: Path) -> list[Piece]:
    rows = trait_lines(read_traits(results))
    failed = [Remark(f"{row.name} could not be analysed: {row.failure}", "bad") for row in rows if row.failure]
    done = [
        [row.name, row.kind, row.samples, row.heritability, row.loci, row.accuracy] for row in rows if not row.failure
    ]
    header = ["trait", "kind", "samples", "heritability", "loci", "held out (95% interval)"]
    return [Table("The study", header, done), *failed] if done else [*failed]


def _pieces(results: Path, stages: Sequence[str]) -> list[Piece]:
    if STUDY in stages:
        return _study(results)
    if "summary" not in stages:
        return []
    cohort = read_json(results / "ingest/cohort.json")
    pieces = _summary(results / "summary.tsv", recorded_trait(cohort).presentation)
    if "mixed" in stages or "evaluate" in stages:
        facts = Facts(load_run(results))
        pieces += _loci(facts)
        if "evaluate" in stages:
            pieces += _heldout(facts)
    scale = TRANSFORMS[cohort.get("transform", "none")].scale
    if scale:
        pieces.append(Remark(f"These figures are on {scale}."))
    return pieces


def closing(results: Path, stages: Sequence[str]) -> Closing:
    """Gather what there is to say of the stages that are up to date."""
    report = results.absolute() / "report.html" if "report" in stages or STUDY in stages else None
    return Closing(_pieces(results, stages), results.absolute(), report)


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
