"""HapMap text, as TASSEL and GAPIT use it: eleven columns that describe a variant, then calls of one or two letters."""

import re
from dataclasses import dataclass
from functools import lru_cache

from catsis.errors import CatsisError, some
from catsis.files.formats.allele_pairs import UNCALLED, Pairs, pair_blocks
from catsis.files.formats.variant_rows import VariantLine, VariantRows, mapped, open_headed
from catsis.files.labels import Label
from catsis.files.store.source import ReadTask, Source
from catsis.files.tables.cell_values import TableOptions, clean, is_missing
from catsis.files.tables.samples import bare_name
from catsis.files.tables.spelt_genotypes import HETEROZYGOTES
from catsis.files.tables.variant_columns import chromosome, known_position

DESCRIBING = 11
LISTED = re.compile(r"[ACGTBID+-](/[ACGTBID+-])*")
NO_CALL = "NX0.?-"
INVALID = b"\xff"
EXPECTED = "a call such as AG or NN, or A, R or N"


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
        of_two=_table(single | {"I": "I", "D": "D"}),
        first_of_one=_table({letter: pair[0] for letter, pair in pairs.items()}),
        second_of_one=_table({letter: pair[1] for letter, pair in pairs.items()}),
    )


def _plain_alleles(rows: VariantRows, line: VariantLine, alphabet: _Alphabet) -> tuple[bytes, bytes] | None:
    samples = len(rows.samples.ids)
    letters = rows.letters(line, 2, samples)
    if letters and "NA" not in line.calls:
        return letters[0].translate(alphabet.of_two), letters[1].translate(alphabet.of_two)
    letters = rows.letters(line, 1, samples)
    if letters:
        return letters[0].translate(alphabet.first_of_one), letters[0].translate(alphabet.second_of_one)
    return None


def _call(cell: str, alphabet: _Alphabet, options: TableOptions) -> bytes:
    word = clean(cell)
    is_deletion = word in ("-", "--") and b"-" in alphabet.listed
    if is_missing(word, options) and not is_deletion:
        return 2 * UNCALLED
    letters = (word[::2] if len(word) == 3 and word[1] in "/|" else word).encode()
    if len(letters) == 1:
        return letters.translate(alphabet.first_of_one) + letters.translate(alphabet.second_of_one)
    return letters.translate(alphabet.of_two) if len(letters) == 2 else 2 * INVALID


def _pairs(rows: VariantRows, line: VariantLine, options: TableOptions) -> Pairs:
    name, alleles, chrom, pos = line.leading[:4]
    label = Label(name, chromosome(chrom), known_position(pos, rows.path, line.number))
    alphabet = _alphabet(alleles)
    plain = _plain_alleles(rows, line, alphabet)
    is_overruled = any(word in line.calls for word in options.missing)
    if plain and not is_overruled and INVALID not in plain[0] and INVALID not in plain[1]:
        return Pairs(label, *plain, alphabet.listed)
    cells = rows.cells(line)
    calls = {cell: _call(cell, alphabet, options) for cell in set(cells)}
    both = b"".join(map(calls.__getitem__, cells))
    if INVALID in both:
        sample = both.index(INVALID) // 2
        raise rows.bad_call(line, sample, cells[sample], EXPECTED)
    if len(cells[-1]) == 1 and cells[-1] not in NO_CALL and {len(cell) for cell in cells[:-1]} == {2}:
        raise rows.bad_call(line, len(cells) - 1, cells[-1], "a whole call of two letters")
    return Pairs(label, both[::2], both[1::2], alphabet.listed)


def read_hapmap(task: ReadTask) -> Source:
    (number, names), rows = open_headed(task, DESCRIBING)
    if bare_name(names[1]) != "alleles" or not bare_name(names[DESCRIBING - 1]).startswith("qc"):
        raise CatsisError(
            f"{task.path}, line {number}: starts with {some(names, DESCRIBING)}, not with HapMap's eleven columns "
            "(rs#, alleles, chrom, pos, strand, assembly#, center, protLSID, assayLSID, panelLSID, QCcode). "
            "Restore them; NA will do as their values, after pos."
        )
    variants = (_pairs(rows, line, task.request.options) for line in rows.lines)
    return Source(rows.samples, mapped(pair_blocks(variants, len(rows.samples.ids)), task))
