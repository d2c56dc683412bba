"""PLINK's tped and tfam: a line for each variant, with two alleles for each sample."""

import re

from catsis.errors import CatsisError
from catsis.io.formats.allele_pairs import UNCALLED, Pairs, pair_blocks
from catsis.io.formats.registry import companions
from catsis.io.formats.variant_rows import VariantLine, VariantRows
from catsis.io.labels import NA, Label
from catsis.io.store.source import ReadTask, Source
from catsis.io.tables.positions import PLINK_BP, plink_positions
from catsis.io.tables.sample_files import read_pedigree
from catsis.io.text import read_lines

DESCRIBING = 4
NO_ALLELE = ("0", ".", "N")
LETTER_CODES = bytes.maketrans("".join(NO_ALLELE).encode(), UNCALLED * len(NO_ALLELE))
USUAL_LETTERS = b"ACGTBID12340.N"
ALLELE = re.compile(r"[\w*+.-]+|<.+>|.*[\[\]].*", re.ASCII)
MOST_ALLELES = 255


def _spelt_out(rows: VariantRows, line: VariantLine, label: Label) -> Pairs:
    """Read alleles of any length, or calls such as AG for A G."""
    cells = line.calls.split()
    if len(cells) == len(rows.samples.ids) and all(len(cell) == 2 for cell in cells):
        cells = list("".join(cells))
    rows.check_width(line, cells, each=2)
    names = [name for name in dict.fromkeys(cells) if name not in NO_ALLELE]
    for name in names:
        if not ALLELE.fullmatch(name):
            raise rows.bad_call(line, cells.index(name) // 2, name, "an allele")
    if len(names) > MOST_ALLELES:
        raise CatsisError(f"{rows.path}, line {line.number}: over {MOST_ALLELES} alleles. Check that it is a tped.")
    code_of = dict.fromkeys(NO_ALLELE, 0) | {name: code for code, name in enumerate(names, 1)}
    both = bytes(map(code_of.__getitem__, cells))
    return Pairs(label, both[::2], both[1::2], names=[NA, *names])


def _pairs(rows: VariantRows, line: VariantLine, pos: str) -> Pairs:
    label = Label(line.leading[1], line.leading[0], pos)
    letters = rows.letters(line.calls, 1, 2 * len(rows.samples.ids))
    if not letters or letters[0].translate(None, USUAL_LETTERS):
        return _spelt_out(rows, line, label)
    both = letters[0].translate(LETTER_CODES)
    return Pairs(label, both[::2], both[1::2])


def read_tped(task: ReadTask) -> Source:
    path = task.path
    (tfam,) = companions(path)
    samples = read_pedigree(tfam, task.request.options)
    lines = (each for each in read_lines(path, task.options.encoding) if not each[1].startswith("#"))
    rows = VariantRows(path, samples, lines, " ", DESCRIBING)
    position = plink_positions(path, [line.leading for line in rows.head], PLINK_BP)
    variants = (_pairs(rows, line, position(line.leading, line.number)) for line in rows.lines)
    return Source(samples, pair_blocks(variants, len(samples.ids)))
