"""HapMap text, as TASSEL and GAPIT use it: eleven columns that describe a variant, then calls of one or two letters."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import lru_cache

from catsis.io.formats.allele_pairs import UNCALLED, Pairs, pair_blocks
from catsis.io.formats.predictor_table import read_table
from catsis.io.formats.variant_rows import VariantLine, VariantRows, mapped, open_fixed
from catsis.io.labels import Label
from catsis.io.store.source import ReadTask, Source
from catsis.io.tables.cell_values import TableOptions, bare_name, clean, is_missing
from catsis.io.tables.positions import Positions
from catsis.io.tables.spelt_genotypes import HETEROZYGOTES
from catsis.io.tables.variant_columns import chromosome

COLUMNS = "rs# alleles chrom pos strand assembly# center protLSID assayLSID panelLSID QCcode"
LISTED = re.compile(r"[ACGTBID+-](/[ACGTBID+-])*")
NO_CALL = "NX0.?-"
INVALID = b"\xff"
EXPECTED = "a call such as AG or NN, or A, R or N"
FOREIGN = 0.2
"""With this share of other calls, such as numbers or AAAG, the file is read as any table is."""


@dataclass(frozen=True)
class _Alphabet:
    """Tables for `bytes.translate`, from a letter to an allele."""

    listed: bytes
    of_two: bytes
    first_of_one: bytes
    second_of_one: bytes


def _table(meanings: dict[str, str]) -> bytes:
    return bytes(ord(meanings.get(chr(code).upper(), "\xff")) if code < 128 else 0xFF for code in range(256))


@lru_cache(maxsize=1024)
def _alphabet(alleles: str) -> _Alphabet:
    """A dash is a deletion where the variant lists it, and elsewhere no call. TASSEL's 0 is its heterozygote."""
    listed = list(dict.fromkeys(alleles.upper().split("/"))) if LISTED.fullmatch(alleles.upper()) else []
    single = dict.fromkeys(NO_CALL, UNCALLED.decode()) | {allele: allele for allele in ("+", *"ACGT", *listed)}
    pairs = {letter: allele + allele for letter, allele in single.items()} | HETEROZYGOTES
    if len(listed) == 2 and {"+", "-"} & set(listed):
        pairs["0"] = "".join(listed)
    return _Alphabet(
        listed="".join(listed).encode(),
        of_two=_table(single | {"I": "I", "D": "D", "B": "B"}),
        first_of_one=_table({letter: pair[0] for letter, pair in pairs.items()}),
        second_of_one=_table({letter: pair[1] for letter, pair in pairs.items()}),
    )


def _plain_alleles(rows: VariantRows, calls: str, alphabet: _Alphabet) -> tuple[bytes, bytes] | None:
    samples = len(rows.samples.ids)
    if (letters := rows.letters(calls, 2, samples)) and "NA" not in calls:
        return letters[0].translate(alphabet.of_two), letters[1].translate(alphabet.of_two)
    if letters := rows.letters(calls, 1, samples):
        return letters[0].translate(alphabet.first_of_one), letters[0].translate(alphabet.second_of_one)
    return None


def _call(cell: str, alphabet: _Alphabet, options: TableOptions) -> bytes | None:
    word = clean(cell)
    is_deletion = word in ("-", "--") and b"-" in alphabet.listed
    if is_missing(word, options) and not is_deletion:
        return 2 * UNCALLED
    letters = (word[::2] if len(word) == 3 and word[1] in "/|" else word).encode()
    if len(letters) == 1:
        call = letters.translate(alphabet.first_of_one) + letters.translate(alphabet.second_of_one)
    else:
        call = letters.translate(alphabet.of_two)
    return call if len(call) == 2 and INVALID not in call else None


def _pairs(rows: VariantRows, line: VariantLine, positions: Positions, options: TableOptions) -> Pairs:
    name, alleles, chrom, pos = line.leading[:4]
    label = Label(name, chromosome(chrom), positions.known(pos, line.number))
    alphabet = _alphabet(alleles)
    plain = _plain_alleles(rows, line.calls, alphabet)
    is_overruled = any(word in line.calls for word in options.missing)
    if plain and not is_overruled and INVALID not in plain[0] and INVALID not in plain[1]:
        return Pairs(label, *plain, alphabet.listed)
    cells = rows.cells(line)
    both = b"".join(rows.read(line, cells, lambda cell: _call(cell, alphabet, options), EXPECTED))
    if len(cells[-1]) == 1 and cells[-1] not in NO_CALL and {len(cell) for cell in cells[:-1]} == {2}:
        raise rows.bad_call(line, len(cells) - 1, cells[-1], "a whole call of two letters")
    return Pairs(label, both[::2], both[1::2], alphabet.listed)


def _is_header(names: list[str]) -> bool:
    return len(names) > 10 and bare_name(clean(names[1])) == "alleles" and bare_name(clean(names[10])).startswith("qc")


def _has_foreign_calls(rows: VariantRows, options: TableOptions) -> bool:
    tally: Counter[bytes | None] = Counter()
    for line in rows.head:
        for cell, count in Counter(rows.cells(line)).items():
            tally[_call(cell, _alphabet(line.leading[1]), options)] += count
    del tally[2 * UNCALLED]
    return tally[None] > max(FOREIGN * tally.total(), 1)


def read_hapmap(task: ReadTask) -> Source:
    options = task.options
    rows = open_fixed(task, COLUMNS.split(), _is_header, "NA will do as the values of those after pos.")
    if _has_foreign_calls(rows, options):
        request = replace(task.request, options=task.request.options.changed(samples="columns"))
        return read_table(replace(task, request=request))
    positions = Positions.judged(task.path, [line.leading[3] for line in rows.head], None, options)
    variants = (_pairs(rows, line, positions, options) for line in rows.lines)
    return Source(rows.samples, mapped(pair_blocks(variants, len(rows.samples.ids)), task))
