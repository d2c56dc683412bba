"""Calls that spell every copy, in any two letters and at any ploidy: BR, AAAB, A/A/A/G or 0/0/0/1.

One column of such words could be anything, so the table must show that they are calls.
"""

import re
from collections import Counter
from collections.abc import Collection, Mapping
from functools import lru_cache

from catsis.io.tables.cell_values import TableOptions, fold, is_missing, plain
from catsis.io.tables.spelt_genotypes import BASES, MOST_WORDS, NEARLY_ALL, UNCALLED, Call, look_like_genotypes

MOST_COPIES = 12
SEPARATED = re.compile(r"[A-Z0-9.]([/|][A-Z0-9.])+")
BLANK = re.compile(r"0+|[-?.]+")


@lru_cache(maxsize=4096)
def _alleles(word: str) -> Call | None:
    text = plain(word).upper()
    if SEPARATED.fullmatch(text):
        return tuple(text[::2])
    return tuple(text) if text.isascii() and text.isalpha() and 1 < len(text) <= MOST_COPIES else None


def read_words(
    counts: Mapping[str, int], options: TableOptions, copies: int, n_is_allele: bool
) -> dict[str, Call | None]:
    """Return each word's alleles, None if it is missing, leaving out the words that are no such call."""
    no_allele = {"."} if n_is_allele else {".", "N"}
    calls: dict[str, Call | None] = {}
    tally: Counter[str] = Counter()
    for word, count in counts.items():
        call = _alleles(word)
        is_uncalled = fold(word) in UNCALLED and not (n_is_allele and call == ("N", "N"))
        is_partial = call is not None and len(call) == copies and not no_allele.isdisjoint(call)
        if is_missing(word, options) or is_uncalled or is_partial or BLANK.fullmatch(word):
            calls[word] = None
        elif call and len(call) == copies:
            calls[word] = call
            tally.update(dict.fromkeys(call, count))
    known = tally.keys() if tally.keys() <= BASES else {allele for allele, _ in tally.most_common(2)}
    return {word: call for word, call in calls.items() if set(call or ()) <= known}


def share_called(counts: Mapping[str, int], calls: Mapping[str, Call | None]) -> float:
    """Of the cells that are not missing."""
    called = sum(counts[word] for word, call in calls.items() if call)
    return called / max(called + sum(count for word, count in counts.items() if word not in calls), 1)


def copies_in(words: Collection[str], options: TableOptions) -> int | None:
    """Return the length of the first word that is not missing, if that could be a call."""
    first = next((word for word in words if not is_missing(word, options) and not BLANK.fullmatch(word)), "")
    call = _alleles(first)
    return len(call) if call and len(set(call)) <= 2 else None


class WordSurvey:
    def __init__(self, options: TableOptions) -> None:
        self.options = options
        self.columns: Counter[int | None] = Counter()
        """By the copies that they show; None for any other column of text."""
        self.with_n = 0

    def add(self, counts: Mapping[str, int]) -> None:
        copies = copies_in(counts, self.options) if len(counts) <= MOST_WORDS else None
        if copies is None or (copies == 2 and look_like_genotypes(counts, self.options)):
            self.columns[None] += 1
            return
        has_n = any(call and "N" in call and not set(call) <= {*BASES, "N"} for call in map(_alleles, counts))
        calls = read_words(counts, self.options, copies, has_n)
        genotypes = {tuple(sorted(call)) for call in calls.values() if call}
        if len(genotypes) == 1:  # a constant column shows nothing either way
            return
        are_calls = len(set().union(*genotypes)) == 2 and share_called(counts, calls) >= NEARLY_ALL
        self.columns[copies if are_calls else None] += 1
        if are_calls and any("N" in call for call in genotypes):
            self.with_n += 1

    def copies(self) -> int | None:
        """Return the ploidy, if most columns hold such words."""
        for copies, count in self.columns.most_common(1):
            if count >= 2 and 2 * count > self.columns.total():
                return copies
        return None

    def n_is_allele(self) -> bool:
        return 2 * self.with_n > self.columns[self.copies()]
