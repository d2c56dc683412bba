"""Which columns of a table of phenotypes describe its design, and so are never traits."""

import re
from collections import Counter

import numpy as np

from catsis.arrays import Ints, numbered
from catsis.io.tables.cell_values import TableOptions, any_number, bare_name, is_missing
from catsis.io.tables.samples import Samples

NUMBERED = r"(db)?(id|no|nr|num|number|name|code)?"
ENVIRONMENT = re.compile(
    rf"(study|trial)?(env|environ|environment|trial|study|experiment|exp|year|season|loc|location|site){NUMBERED}"
)
BLOCK = re.compile(rf"(rep|replicate|replication|(i|sub)?block|blk|row|col|column|range){NUMBERED}")
DESIGN = re.compile(
    rf"{ENVIRONMENT.pattern}|{BLOCK.pattern}|(family|fam|plot|entry|set|batch|plate|fold){NUMBERED}"
    r"|gr(ou)?p\d+|.*dbid|entrytype|timestamp|person"
)
TRAIT_NAMES = re.compile(rf"(trait|(observation)?variable|character|measure){NUMBERED}")
"""Of a column that says which trait a record is."""
FEWEST_ROWS = 20
MOSTLY = 0.8
TOO_EVEN = 0.001
IN_RUNS = 0.85
"""How far from chance towards always the neighbouring rows agree."""


def _chance(levels: Ints) -> float:
    """Return how often two rows agree."""
    return float(np.square(np.bincount(levels) / len(levels)).sum())


def _count_up_evenly(numbers: Ints, levels: Ints) -> bool:
    """Plots, rows and IDs count up, and fill their levels more evenly than any measure would."""
    from scipy.special import chdtr

    counts = np.bincount(levels)
    chisq = np.square(counts - counts.mean()).sum() / counts.mean()
    return bool(np.mean(np.diff(np.unique(numbers)) == 1) >= MOSTLY and chdtr(len(counts) - 1, chisq) < TOO_EVEN)


def _come_in_runs(levels: Ints, lines: Ints) -> bool:
    agree = (levels[1:] == levels[:-1])[lines[1:] != lines[:-1]]
    return len(agree) >= FEWEST_ROWS and bool(agree.mean() > IN_RUNS + (1 - IN_RUNS) * _chance(levels))


def _cross_the_lines(levels: Ints, lines: Ints) -> bool:
    """A line's records are spread over the levels on purpose, where those of a trait agree at least by chance."""

    def pairs(groups: Ints) -> float:
        counts = np.bincount(groups)
        return float(counts @ (counts - 1) / 2)

    expected = _chance(levels) * pairs(lines)
    return expected >= FEWEST_ROWS and pairs(numbered(lines, levels)) < expected / 2


def is_layout(table: Samples, name: str, options: TableOptions) -> bool:
    """Tell it by its name, or by whole numbers that were laid out and not measured."""
    if DESIGN.fullmatch(bare_name(name)):
        return True
    cells = table.columns[name]
    meaning = {word: any_number(word) for word in set(cells) if not is_missing(word, options)}
    rows = [row for row, word in enumerate(cells) if word in meaning]
    if not table.ids or len(rows) < FEWEST_ROWS or any(value is None or value % 1 for value in meaning.values()):
        return False
    numbers = np.array([meaning[cells[row]] for row in rows])
    levels = numbered(numbers)
    lines = numbered(np.array(table.labels())[rows])
    if not levels.any():
        return False
    if numbered(lines, levels).max() == lines.max():  # one number for each line
        return bool(levels.max() == lines.max()) and (lines.max() < len(rows) / 2 or _count_up_evenly(numbers, levels))
    return _count_up_evenly(numbers, levels) or _come_in_runs(levels, lines) or _cross_the_lines(levels, lines)


def is_label_column(table: Samples, name: str, options: TableOptions) -> bool:
    """Tell whether it holds text or a layout, and so is no other trait's measure."""
    words = Counter(word for word in table.columns[name] if not is_missing(word, options))
    texts = sum(count for word, count in words.items() if any_number(word) is None)
    return 2 * texts > words.total() or is_layout(table, name, options)
