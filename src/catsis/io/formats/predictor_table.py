"""Tables of categorical predictors: CSV, TSV, xlsx and Parquet."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeVar

import numpy as np

from catsis.arrays import Floats, Ints
from catsis.errors import CatsisError, suggestion
from catsis.io.allele_scale import AlleleScale
from catsis.io.labels import NA, Label
from catsis.io.store.source import BLOCK_CELLS, Block, ReadRequest, ReadTask, Source
from catsis.io.tables.cell_values import BadCell, fold
from catsis.io.tables.coded_columns import CodedColumn, CodedPredictor, Remarks
from catsis.io.tables.column_coding import code_as_trained, code_column
from catsis.io.tables.layout import read_layout
from catsis.io.tables.samples import find_column, grid_samples, sid_column
from catsis.io.tables.survey import Column, commonest_first, survey_columns
from catsis.io.tables.totals import total_columns
from catsis.io.tables.variant_map import VariantMap
from catsis.io.tables.word_grid import WordGrid
from catsis.parallel import spans
from catsis.settings.questions import Answer

Setting = TypeVar("Setting")
FEW_WORDS = 4096
MEANINGS = {"indicators": "categories", "number": "numbers", "presence": "a mark for present"}


def read_table(task: ReadTask) -> Source:
    request = task.request
    options = task.options
    wanted = None if request.trained is None else _trained_columns(request).keys()
    layout = read_layout(task.path, request.options, task.scratch, wanted)
    grid = layout.grid
    ids = layout.ids
    position = {name: index for index, name in enumerate(grid.header)}
    set_aside = [find_column(name, grid.header) for name in request.set_aside]
    described = {position[name] for name in set_aside if name}.union(layout.phenotypes)
    ignored = _by_column(grid, dict.fromkeys(options.ignore), "tables.ignore", task.only_table)
    passed_over = {
        *ids,
        *layout.row_names,
        sid_column(grid, ids[1]),
        *described,
        *(position.get(name) for name in ignored),
    }
    columns = [index for index in range(len(grid.header)) if index not in passed_over]
    family = [] if ids[0] is None else [ids[0]]
    samples = grid_samples(grid, ids, [*sorted(described), *family])
    samples = replace(samples, types={grid.header[index]: "trait" for index in layout.phenotypes})
    header = [grid.header[index] for index in sorted({*columns[:5000], *columns[-5000:]})]
    kinds = _by_column(grid, options.kinds, "tables.kinds", task.only_table)
    scales = _by_column(grid, options.column_levels, "tables.column_levels", task.only_table)
    summaries: set[int] = set()
    if request.trained is None:
        kept = {position[name] for name, own in (kinds | scales).items() if name in position and own != "auto"}
        summaries = total_columns(grid, columns, sorted(described), kept)
    table = _Predictors(grid, set(columns) - summaries, kinds, scales)
    return Source(samples, _blocks(table, layout.sites, task), header=header)


class _Tallied(NamedTuple):
    position: int
    column: Column
    code_of: dict[str, int]
    """By word."""
    codes: Ints
    """By sample."""


@dataclass(frozen=True)
class _Predictors:
    """The columns of a table that hold predictors."""

    grid: WordGrid
    positions: set[int]
    kinds: Mapping[str, str]
    scales: Mapping[str, Mapping[str, float]]

    def tallied(self, span: slice) -> Iterator[_Tallied]:
        for position, codes in enumerate(self.grid.columns(span.start, span.stop), span.start):
            if position in self.positions:
                name = self.grid.header[position]
                distinct, tallies = _distinct(codes, len(self.grid.words))
                code_of = {self.grid.words[code]: code for code in distinct.tolist()}
                counts = commonest_first(zip(code_of, tallies.tolist(), strict=True))
                column = Column(name, counts, self.kinds.get(name, self.kinds.get("*")), self.scales.get(name))
                yield _Tallied(position, column, code_of, codes)


def _placed(error: BadCell, grid: WordGrid, position: int) -> CatsisError:
    line = grid.line(grid.text(position).index(error.word), position)
    name = grid.header[position]
    answers = {kind: Answer(f"If the column holds {MEANINGS[kind]}", "tables.kinds", {name: kind}) for kind in MEANINGS}
    answers["id"] = Answer.for_file("If it holds the samples' IDs", grid.path, id=name)
    answers["ignore"] = Answer("Only if it is no predictor", "tables.ignore", [name])
    return error.placed(grid.path, f"line {line}", name or position + 1, *(answers[kind] for kind in error.kinds))


def _distinct(codes: Ints, words: int) -> tuple[Ints, Ints]:
    """As np.unique with the counts, but without sorting where the table has few words."""
    if words > FEW_WORDS:
        return np.unique(codes, return_counts=True)
    tallies = np.bincount(codes)
    distinct = tallies.nonzero()[0]
    return distinct, tallies[distinct]


def _by_column(grid: WordGrid, setting: Mapping[str, Setting], key: str, required: bool) -> dict[str, Setting]:
    """Respell a setting's columns as the header does."""
    found = {}
    for name, value in setting.items():
        column = name if name == "*" else find_column(name, grid.header)
        if column:
            found[column] = value
        elif required:
            raise CatsisError(f"{grid.path}: no column {name!r} ({key}). {suggestion(name, grid.header)}")
    return found


def _trained_columns(request: ReadRequest) -> dict[str, list[dict[str, Any]]]:
    wanted = defaultdict(list)
    for predictor in request.trained or ():
        coding = predictor.get("coding") or {}
        column = coding.get("column") or predictor["id"]
        wanted[fold(column)].append(predictor)
    return wanted


def _described(reading: CodedColumn, site: Label | None) -> list[Label]:
    """Give a column's predictors its place and, if they are counts of an unnamed allele, its alleles."""
    if site is None:
        return [each.label for each in reading.predictors]
    labels = []
    for each in reading.predictors:
        label = each.label._replace(chrom=site.chrom, pos=site.pos)
        is_unnamed = label.effect_allele == label.other_allele == NA != site.effect_allele
        scale = reading.allele_scale
        if is_unnamed and scale and not any(score < scale.none or score > scale.full for score in each.scores.values()):
            label = site._replace(predictor=label.predictor)
        labels.append(label)
    return labels


def _blocks(table: _Predictors, sites: Sequence[Label], task: ReadTask) -> Iterator[Block]:
    request = task.request
    variant_map = VariantMap(request.options)
    trained = _trained_columns(request)
    grid = table.grid
    parts = spans(len(grid.header), BLOCK_CELLS // (4 * grid.height))
    columns = (each.column for span in parts for each in table.tallied(span) if each.column.name)
    has_model = request.trained is not None
    survey = survey_columns(
        columns, task.options, grid.semicolons, request.ploidy, request.trained_scale, grid.path, has_model
    )
    remarks = Remarks()
    score_of_code = np.empty(len(grid.words))
    for span in parts:
        predictors: list[CodedPredictor] = []
        labels: list[Label] = []
        scores: list[Floats] = []
        scales: Counter[AlleleScale] = Counter()
        for position, column, code_of, codes in table.tallied(span):
            if (has_model and fold(column.name) not in trained) or not (column.name or any(code_of)):
                continue
            try:
                if not column.name:
                    raise BadCell(max(code_of), "values without a name in the header. Name or remove the column.")
                if has_model:
                    reading = code_as_trained(column, trained[fold(column.name)], survey)
                else:
                    reading = code_column(column, survey)
            except BadCell as error:
                raise _placed(error, grid, position) from None
            remarks.add(column.name, reading)
            predictors += reading.predictors
            site = variant_map.site(column.name) or (sites[position] if sites else None)
            labels += _described(reading, site)
            if reading.allele_scale:
                scales[reading.allele_scale] += len(reading.predictors)
            for coded in reading.predictors:
                score_of_code.put(list(code_of.values()), [coded.scores[word] for word in code_of])
                scores.append(score_of_code.take(codes))
        if predictors:
            codings = {row: each.coding for row, each in enumerate(predictors) if each.coding}
            yield replace(Block.of_scores(labels, np.array(scores), codings), scales=scales)
    remarks.warn(grid.path)
    variant_map.tell(grid.path)
    if not trained:
        remarks.tell_kinds(grid.path)
