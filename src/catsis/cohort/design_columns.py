"""Which columns of a table of phenotypes describe its design, and so are never traits."""

import re
from collections import Counter

import numpy as np

from catsis.arrays import Ints, numbered
from catsis.io.tables.cell_values import TableOptions, any_number, bare_name, is_missing
from catsis.io.tables.samples import Samples

NUMBERED = r"(db)?(id|no|nr|num|number|name|code)?"
TRIAL = re.compile(rf"(env|environ|environment|trial|experiment|exp){NUMBERED}")
ENVIRONMENT = re.compile(rf"(study|trial)?({TRIAL.pattern}|(study|year|season|loc|location|site){NUMBERED})")
BLOCK = re.compile(rf"(rep|replicate|replication|(i|sub)?block|blk|row|col|column|range){NUMBERED}")
DESIGN = re.compile(
    rf"{ENVIRONMENT.pattern}|{BLOCK.pattern}|(family|fam|plot|entry|set|batch|plate|fold){NUMBERED}"
    r"|gr(ou)?p\d+|.*dbid|entrytype|timestamp|person"
)
TRAIT_NAMES = re.compile(rf"(trait|(observation)?variable|character|measure){NUMBERED}")
"""Of a column that says which trait a record is."""
MEASURED = re.compile(r".*(colou?r|score|rating|disease|severity|reaction|lodging|habit|shape)")
FEWEST_ROWS = 20
FULL_LEVEL = 5
"""Rows."""
BALANCED = 0.25
"""Of the chi-square that chance gives a table of lines by levels."""
UNEVEN = 0.5
"""The coefficient of variation of the levels' sizes. That of a bell-shaped trait's is larger."""
ALIKE = 0.6
"""The share of a design's cells that have its usual number of plots, at the least."""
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
    are_codes = np.mean(np.diff(np.unique(numbers)) == 1) >= MOSTLY or counts.mean() >= FULL_LEVEL
    return bool(are_codes and chdtr(len(counts) - 1, chisq) < TOO_EVEN)


def _come_in_runs(levels: Ints, lines: Ints) -> bool:
    agree = (levels[1:] == levels[:-1])[lines[1:] != lines[:-1]]
    return len(agree) >= FEWEST_ROWS and bool(agree.mean() > IN_RUNS + (1 - IN_RUNS) * _chance(levels))


def _cross_the_lines(levels: Ints, lines: Ints) -> bool:
    """A line's records are spread over the levels on purpose, where those of a trait agree at least by chance."""

    def pairs(groups: Ints) -> float:
        counts = np.bincount(groups)
        return float(counts @ (counts - 1) / 2)

    expected = _chance(levels) * pairs(lines)
    sizes = np.bincount(levels)
    is_flat = bool(sizes.std() < UNEVEN * sizes.mean())  # days to heading, too, differ between a line's trials
    return is_flat and expected >= FEWEST_ROWS and pairs(numbered(lines, levels)) < expected / 2


def _sizes(levels: Ints) -> Ints:
    """Return, for each row, the number of rows in its level."""
    return np.bincount(levels)[levels]


def _are_balanced(levels: Ints, lines: Ints) -> bool:
    """Most lines have the same counts in the levels, as they have in replicates, whatever the codes and the order."""
    is_repeated = _sizes(lines) > 1
    levels = numbered(levels[is_repeated])
    lines = numbered(lines[is_repeated])
    degrees = lines.max(initial=0) * levels.max(initial=0)
    chisq = len(lines) * (np.sum(_sizes(numbered(lines, levels)) / (_sizes(lines) * _sizes(levels))) - 1)
    return bool(degrees >= FEWEST_ROWS and chisq < BALANCED * degrees)


def seems_measured(name: str, levels: Ints, lines: Ints) -> bool:
    """Tell a trait in words, such as a flower's colour, from a site or a treatment.

    A design gives a line its full number of plots in each level that it is in. A trait only divides a line's plots.
    """
    if MEASURED.fullmatch(bare_name(name)):
        return True
    if _come_in_runs(levels, lines) or _cross_the_lines(levels, lines) or _are_balanced(levels, lines):
        return False
    _, firsts, plots = np.unique(numbered(lines, levels), return_index=True, return_counts=True)
    of_divided = plots[plots < _sizes(lines)[firsts]]
    usual = np.bincount(of_divided, minlength=1).argmax()
    return bool(usual < np.median(plots) or np.mean(of_divided == usual) < ALIKE)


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
    signs = (_come_in_runs, _cross_the_lines, _are_balanced)
    return _count_up_evenly(numbers, levels) or any(sign(levels, lines) for sign in signs)


def is_label_column(table: Samples, name: str, options: TableOptions) -> bool:
    """Tell whether it holds text or a layout, and so is no other trait's measure."""
    words = Counter(word for word in table.columns[name] if not is_missing(word, options))
    texts = sum(count for word, count in words.items() if any_number(word) is None)
    return 2 * texts > words.total() or is_layout(table, name, options)
